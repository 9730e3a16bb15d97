import os
import signal
import sys
from pathlib import Path
from statistics import fmean

import pytest

import podfleet as api
from podfleet.studies.trials import estimate
from tests.processes import eventually, podfleet, result_of, started

SMALL = {"floor.block_rows": 5, "floor.block_columns": 2, "stock.skus": 100}


def test_an_estimate_has_students_interval():
    found = estimate([1, 2, 3])
    assert (found.mean, found.margin) == (2, pytest.approx(4.303 / 3**0.5, abs=1e-3))
    assert estimate([5]).margin is None


def test_the_study_reports_the_mean_of_the_very_runs_that_simulate_makes():
    command = ["study", "merschformann", "--seeds", 2, "--duration", "5m", "--policy", "speed"]
    command += [word for key, value in SMALL.items() for word in ("--set", f"{key}={value}")]
    study = result_of(*command)
    scenarios = [api.load_scenario("merschformann", SMALL | {"seed": seed}) for seed in (1, 2)]
    score = fmean(
        api.simulate(s, duration="5m", policy="speed").throughput_score for s in scenarios
    )
    (row,) = study["sets"]
    assert (row["name"], row["throughput_score"]["mean"]) == ("speed", score)
    assert row["reference"] is None, "nothing is published for another warehouse"
    assert f"speed  {100 * score:.1f} ±" in podfleet(*command).stdout


def workers_of(study):
    children = Path(f"/proc/{study.process.pid}/task").glob("*/children")
    pids = [int(pid) for file in children for pid in file.read_text().split()]
    return [pid for pid in pids if b"spawn_main" in Path(f"/proc/{pid}/cmdline").read_bytes()]


@pytest.mark.skipif(sys.platform != "linux", reason="finds the workers through /proc")
@pytest.mark.parametrize(("victim", "status"), [("study", 130), ("worker", 1)])
def test_a_study_and_its_workers_end_together(tmp_path, victim, status):
    with started(tmp_path, "study", "merschformann", "--policy", "random", "--jobs", 1) as study:
        (worker,) = eventually(lambda: workers_of(study))
        eventually(lambda: "scipy" in Path(f"/proc/{worker}/maps").read_text())
        os.kill(worker if victim == "worker" else study.process.pid, signal.SIGTERM)
        assert study.wait() == status
    assert not Path(f"/proc/{worker}").exists()
