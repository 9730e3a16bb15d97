"""Sweeps on the local cores: their rows, their failures, and going on after an interruption."""

import json
import os
import shutil
import signal
import sys
from pathlib import Path

import pytest

from podfleet.errors import InputError
from podfleet.library import Library
from podfleet.running import run_simulation
from podfleet.scenario import load_scenario
from podfleet.setup import prepare
from tests.podfleet.sweep.own_things import (
    COMMAND,
    SOUND,
    held_processes,
    pretend_version,
    rows_of,
)
from tests.processes import eventually, started


@pytest.fixture
def again(swept, tmp_path, monkeypatch):
    """A copy of it, in another place."""
    monkeypatch.chdir(shutil.copytree(swept, tmp_path / "again"))
    return Path.cwd()


def test_each_row_is_the_run_that_simulate_makes(again):
    rows = rows_of(again / "sweep/runs.csv")
    assert [(row["pick-order"], row["seed"]) for row in rows] == [
        (rule, seed) for rule in ("sized", "held") for seed in "12"
    ]
    for row in rows:
        setup = prepare(
            load_scenario("site.toml", [f"seed={row['seed']}"]),
            policy=[f"pick-order={row['pick-order']}", "storage=trained"],
            library=Library(Path("rules")),
            orders=Path("orders.csv"),
            stock=Path("stock.csv"),
            virtual=True,
        )
        result = run_simulation(setup, duration_s=None)
        assert (float(row["duration_s"]), float(row["turnover_s"]), row["orders_completed"]) == (
            result.duration_s,
            result.turnover_s,
            "8",
        )


def test_a_finished_sweep_is_ranked_again_without_a_run(again, sweep):
    before = (again / "sweep/sweep.jsonl").read_bytes()
    found = json.loads(sweep(*SOUND, "--rank", "turnover_s", "--json").stdout)
    best = found["ranking"][0]
    rows = rows_of(again / "sweep/runs.csv")
    times = [
        float(r["turnover_s"]) for r in rows if r["pick-order"] == best["values"]["pick-order"]
    ]
    assert best["measure"]["mean"] == pytest.approx(sum(times) / 2)
    assert found["ranking"][1]["from_best"]["mean"] > 0
    assert f"{sum(times) / 2:.1f} ± " in sweep(*SOUND, "--rank", "turnover_s").stdout
    assert (again / "sweep/sweep.jsonl").read_bytes() == before


def test_a_line_cut_short_is_run_again_and_more_seeds_are_added(swept, again, sweep):
    journal = again / "sweep/sweep.jsonl"
    journal.write_bytes(whole := journal.read_bytes()[:-40])
    assert sweep(*SOUND, "--seeds", 3, "--jobs", 1).exit_code == 0
    assert journal.read_bytes().removeprefix(whole + b"\n").count(b"\n") == 3
    rows = rows_of(again / "sweep/runs.csv")
    assert [row for row in rows if row["seed"] != "3"] == rows_of(swept / "sweep/runs.csv")
    assert len(rows) == 6


def test_lines_whose_figures_are_damaged_are_run_again(swept, again, sweep):
    journal = again / "sweep/sweep.jsonl"
    header, *lines = map(json.loads, journal.read_text().splitlines())
    first, second, third = (line["outcome"]["measures"] for line in lines[:3])
    del first["units_per_hour"]
    second["units_per_hour"], third["units_per_hour"] = float("nan"), 10**400
    journal.write_text("".join(f"{json.dumps(line)}\n" for line in (header, *lines)))
    assert sweep(*SOUND, "--jobs", 1).exit_code == 0
    assert rows_of(again / "sweep/runs.csv") == rows_of(swept / "sweep/runs.csv")


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("rules/sign.txt", "-1", "1", "rules/sign.txt has changed since"),
        ("orders.csv", "o7", "o9", "orders.csv has changed since"),
        ("floor.txt", "WWWC", "WWWW", "floor.txt has changed since"),
        ("site.toml", "slots = 2", "slots = 3", "its scenario was different"),
        ("sweep/sweep.jsonl", '"version": 1', '"version": 2', "format 2.*Upgrade podfleet"),
        ("sweep/sweep.jsonl", '{"format', "format", "line 1: this is not a sweep"),
    ],
)
def test_a_sweep_does_not_go_on_with_changed_files(again, sweep, file, old, new, message):
    Path(file).write_text(Path(file).read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        sweep(*SOUND)


def test_a_folder_that_is_not_this_sweeps_is_left_alone(again, sweep, monkeypatch):
    with pytest.raises(InputError, match="holds another sweep: its --duration was different"):
        sweep(*SOUND, "--duration", "1m")
    with pytest.raises(InputError, match=r"orders\.csv is not a folder"):
        sweep(*SOUND, "--output", "orders.csv")
    monkeypatch.syspath_prepend(pretend_version(again / "newer", "99.0"))
    with pytest.raises(InputError, match=r"it was made by podfleet .*, and this is 99\.0"):
        sweep(*SOUND)
    (again / "sweep/sweep.jsonl").unlink()
    with pytest.raises(InputError, match=r"runs\.csv is not a sweep's"):
        sweep(*SOUND)


def test_a_run_that_raises_or_dies_is_a_failed_row_and_the_rest_go_on(swept, again, sweep):
    rules = "pick-order=raising,deadly,sized"
    done = sweep(*COMMAND, rules, "--seeds", 1, "--jobs", 1, "--output", "out", "--json")
    found, (raising, deadly, sized) = json.loads(done.stdout), rows_of(again / "out/runs.csv")
    assert (done.exit_code, found["runs_failed"]) == (1, 2)
    assert [place["values"] for place in found["ranking"]] == [{"pick-order": "sized"}]
    assert "failed at rules/mine.py, line " in raising["failures"]
    assert "ValueError: <b>no</b>;'=1+1" in raising["failures"]
    assert (deadly["failed"], deadly["units_picked"]) == ("true", "")
    assert "signal 9" in deadly["failures"]
    assert sized == rows_of(swept / "sweep/runs.csv")[0]
    assert "<b>" not in (again / "out/report.html").read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="looks for the workers in /proc")
def test_ctrl_c_keeps_what_is_done_and_a_killed_worker_is_replaced(again, sweep):
    command = (*COMMAND, "pick-order=sized,held", "--seeds", 1, "--jobs", 1, "--output", "out")
    with started(again, "sweep", *command, GATE=str(again)) as running:
        ((_, first),) = eventually(lambda: held_processes(again))
        with pytest.raises(InputError, match="another sweep is running in out"):
            sweep(*command)
        os.kill(first, signal.SIGKILL)
        eventually(lambda: len(held_processes(again)) == 2)
        assert running.interrupt() == 130
    assert "1 of 2 runs done" in running.stderr
    assert not any(Path(f"/proc/{pid}").exists() for _, pid in held_processes(again))
    assert rows_of(again / "out/runs.csv") == rows_of(again / "sweep/runs.csv")[:1]
    assert len((again / "out/sweep.jsonl").read_text().splitlines()) == 2
