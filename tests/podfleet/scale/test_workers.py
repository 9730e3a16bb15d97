"""A fleet that is large enough for `run` to use more processes."""

import json
import os
import signal
import subprocess
import termios
from pathlib import Path

from podfleet.workers.team import LARGE_FLEET
from tests.broker.test_embedded import descendants, is_running
from tests.podfleet.monitor.test_terminal import ENTER, LEAVE, USUAL, Terminal
from tests.podfleet.test_cli import REFEREE_KEYS, RESULT_KEYS
from tests.podfleet.test_live import outside_client, status_of
from tests.processes import PODFLEET, environment, eventually, started

FLEET = f"""
version = 1
robots.count = {LARGE_FLEET}
floor = {{ block_rows = 9, block_columns = 5, hall_width = 2 }}
pods.count = 100
stock.skus = 30
orders.backlog = 20
replenishment.enabled = false
faults.script = [{{ kind = "fatal-error", target = "r7", at = "1s" }}]
"""


def run_of(folder, broker):
    (folder / "fleet.toml").write_text(FLEET)
    return "run", str(folder / "fleet.toml"), "--broker", broker.url


def workers(process):
    named = {Path(f"/proc/{pid}/cmdline").read_text(): pid for pid in descendants(process.pid)}
    return {words.partition("podfleet: ")[2].rstrip("\0"): pid for words, pid in named.items()}


def test_it_picks_acts_out_its_script_and_ends_at_ctrl_c_like_a_small_one(embedded, tmp_path):
    options = ["--speed", 10, "--state", "state", "--record", "run.mcap", "--json"]
    with (
        outside_client(embedded, "podfleet/v1/main/verdict") as (_, verdicts),
        started(tmp_path, *run_of(tmp_path, embedded), *options) as run,
    ):
        eventually(lambda: (status_of(embedded) or {}).get("units_picked"))
        children = workers(run.process)
        assert run.interrupt() == 0
    result = json.loads(run.stdout)
    assert result.keys() >= RESULT_KEYS | REFEREE_KEYS
    assert any("r7" in alert and "driveError" in alert for alert in result["alerts"])
    assert "the referee" in children
    assert verdicts
    assert " units " in run.stderr
    assert not any(map(is_running, children.values()))


def test_the_run_fails_and_says_why_when_a_worker_dies(embedded, tmp_path):
    with started(tmp_path, *run_of(tmp_path, embedded)) as run:
        eventually(lambda: status_of(embedded))
        children = workers(run.process)
        os.kill(children["the robots"], signal.SIGKILL)
        assert run.wait() == 1
    assert "podfleet: the process of the robots was killed by signal 9" in run.stderr
    assert not any(map(is_running, children.values()))


def test_no_worker_outlives_a_killed_run_and_the_console_restores_the_terminal(embedded, tmp_path):
    terminal = Terminal()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal.line)
    variables = environment(**USUAL, PYTHONUTF8="1")
    with subprocess.Popen([PODFLEET, *run_of(tmp_path, embedded)], env=variables, **streams) as run:
        try:
            terminal.wait_for(f"{LARGE_FLEET} robots")
            children = workers(run)
        finally:
            run.kill()
    assert children.keys() == {"the referee", "the robots", "the console"}
    while LEAVE not in terminal.output:
        terminal.output += os.read(terminal.keyboard, 2**16)
    eventually(lambda: not any(map(is_running, children.values())))
    assert terminal.output.count(ENTER) == 1
    assert termios.tcgetattr(terminal.line) == terminal.modes
    os.close(terminal.keyboard)
    os.close(terminal.line)
