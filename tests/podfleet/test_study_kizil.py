import json
from dataclasses import asdict

import pytest

from podfleet.cli.study_kizil import kizil
from podfleet.errors import InputError
from podfleet.studies.kizil import Published, scenarios_for, study
from podfleet.sweep.workers import Workers
from tests.processes import result_of

SMALL = ["waves.size=60", "waves.count=2", "stock.skus=150", "pods.count=40", "floor.block_rows=6"]
SMALL += ["stations.pick=2", "robots.count=4"]


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr(
        "podfleet.studies.kizil.in_parallel", lambda work, inputs, *_: list(map(work, inputs))
    )


def test_a_horizon_of_the_papers_size_meets_its_figures():
    scenarios = scenarios_for([1], ["stock.layout=random"])
    found = study(scenarios, [10], 36_000, published=True, workers=Workers(1), on_done=print)
    (row,) = found.selection
    assert row.proven_waves == row.waves == 5
    assert 0 <= row.sps_over_ips == pytest.approx(row.sps_over_bound)
    assert found.mean_saved >= Published().saved[0]
    assert 0 <= found.mean_over_bound <= 0.05
    for each in found.sequencing:
        assert each.bound <= each.robots["fewest-robots"] == min(each.robots.values())
    plain, tired, uncertain, lacking = found.options
    assert plain.completion_time_s == row.completion_time_s < tired.completion_time_s
    assert uncertain.robots != plain.robots
    assert lacking.units_short > plain.units_short == 0
    assert (found.sizing[0].pickers, found.sizing[0].fleet_p95) == (10, plain.robots)
    assert json.loads(json.dumps(asdict(found)))["published"]["saved"] == [0.13, 0.28]


def test_the_tables_show_both_layouts_and_a_target_out_of_reach(capsys):
    kizil(seeds=1, pickers=[2], target="1m", overrides=SMALL)
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    for layout in ("random", "similar"):
        assert [layout, "more", "than", "studied", *"----"] in lines
        assert sum(line[:1] == [layout] for line in lines) == 1 + 4 + 4 + 1
    assert not any("Paper" in line for line in lines)


def test_an_ips_that_ran_out_of_time_is_not_called_proven(capsys):
    hurried = [*SMALL, "stock.layout=random", "waves.limit=1e-9", "waves.unit_s=47"]
    kizil(seeds=1, pickers=[3], overrides=hurried)
    shown = capsys.readouterr().out
    assert "120 s a visit and 47 s a unit" in shown
    assert "0 of 2" in shown
    assert "only the distance from the bound is a guarantee" in shown


@pytest.mark.parametrize("setup_s", [0, 1e-9])
def test_travel_cannot_be_given_in_setup_times_of_nothing(setup_s):
    with pytest.raises(InputError, match=r"waves\.setup_s"):
        kizil(seeds=1, overrides=[*SMALL, f"waves.setup_s={setup_s}"])


def test_a_bad_target_is_named():
    with pytest.raises(InputError, match="--target"):
        kizil(target="soon")


def test_the_command_prints_one_json_object():
    changes = [f"--set={change}" for change in [*SMALL, "stock.layout=random"]]
    found = result_of("study", "kizil", "--seeds=1", "--pickers=2", "--pickers=1", *changes)
    alone, two = found["selection"]
    assert (alone["pickers"], alone["sps_over_bound"], two["pickers"]) == (1, 0, 2)
    assert two["completion_time_s"] < alone["completion_time_s"]
    assert found["published"] is None
