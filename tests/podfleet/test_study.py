from statistics import fmean

import pytest

import podfleet as api
from podfleet.sweep.estimates import estimate
from tests.processes import podfleet, result_of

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
