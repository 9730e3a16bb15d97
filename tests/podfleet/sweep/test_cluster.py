"""A real Dask scheduler and two worker processes, on loopback."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest

from podfleet.errors import InputError
from tests.brokers import free_port
from tests.podfleet.sweep.own_things import (
    SOUND,
    held_processes,
    pretend_version,
    write_own_things,
)
from tests.processes import PATIENCE_S, environment, eventually

ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextmanager
def dask(folder, program, *arguments):
    """All that it and its children write stays in the folder."""
    with (folder / f"{program}.log").open("a") as log:
        process = subprocess.Popen(
            [sys.executable, "-m", f"distributed.cli.dask_{program}", *arguments, *ON_LOOPBACK],
            cwd=folder,
            env=environment(GATE=str(folder), TMPDIR=str(folder)),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_rows_of_a_local_sweep(
    sweep, swept, tmp_path, monkeypatch
):
    home, away, port = write_own_things(tmp_path / "home"), tmp_path / "away", free_port()
    away.mkdir()
    monkeypatch.chdir(home)
    address = f"tcp://127.0.0.1:{port}"
    on_cluster = (*SOUND, "--scheduler", address, "--output", tmp_path / "cluster")
    with ThreadPoolExecutor(1) as thread, ExitStack() as stack:
        stack.enter_context(dask(away, "scheduler", "--port", str(port)))
        with monkeypatch.context() as patch:
            patch.syspath_prepend(pretend_version(tmp_path / "newer", "99.0"))
            with pytest.raises(InputError, match=r"has podfleet .*Install podfleet 99\.0 there"):
                sweep(*on_cluster)

        sweeping = thread.submit(sweep, *on_cluster)
        eventually(lambda: (tmp_path / "cluster/sweep.jsonl").exists() or sweeping.done())
        home.rename(tmp_path / "out-of-reach")
        options = (address, "--no-nanny", "--nthreads", "1")
        workers = {stack.enter_context(dask(away, "worker", *options)).pid for _ in range(2)}
        victim, _ = eventually(lambda: held_processes(away))[0]
        eventually(lambda: (away / "worker.log").read_text().count("Registered to") == 2)
        assert victim in workers
        os.kill(victim, signal.SIGKILL)
        (away / "open").touch()
        assert sweeping.result(PATIENCE_S).exit_code == 0
        eventually(lambda: not list(away.glob("podfleet-worker-*")))

    assert workers <= {parent for parent, _ in held_processes(away)}
    for name in ("runs.csv", "ranking.csv", "means.csv", "report.html"):
        assert (tmp_path / "cluster" / name).read_text() == (swept / "sweep" / name).read_text()
