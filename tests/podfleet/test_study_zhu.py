import json
from statistics import fmean

import pytest
from typer import Typer
from typer.testing import CliRunner

from controller.waves.greedy import greedy
from controller.waves.problem import Effort, WavePlan
from controller.waves.timing import timetable
from podfleet.cli.study_zhu import zhu
from podfleet.errors import RunError
from podfleet.scenario import load_scenario
from podfleet.studies import zhu as studies

SMALL = ["waves.size=6", "waves.spread=0"]


def printed(*arguments):
    app = Typer()
    app.command()(zhu)
    return CliRunner().invoke(app, list(arguments), catch_exceptions=False).stdout


def test_an_instance_has_the_papers_distances():
    wave = studies.instance(load_scenario("zhu", ["seed=101"]))
    to_station_m, between_m = (wave.travel_s - 1) * 1.3, wave.between_s() * 1.3
    assert 1 <= to_station_m.min() < 2 < 29 < to_station_m.max() <= 30
    assert 9 < between_m.max() <= 10
    assert (between_m == between_m.T).all()
    assert not between_m.diagonal().any()


def test_a_search_has_converged_with_nearly_all_of_its_gain():
    found = studies.convergence("any", [[200, 150, 104, 101, 100], [7, 7]])
    assert (found.iterations.mean, found.most_iterations) == (2, 3)
    assert found.curve == (103.5, 78.5, 55.5, 54, 53.5)


def test_a_full_instance_meets_the_papers_figure_and_beats_greedy():
    lines = printed("--seeds", "1", "--seed", "101", "--set", "robots.count=3").splitlines()
    rows = {line.split()[0]: line.split()[1:] for line in lines if line}
    assert rows["Paper"][:6] == ["0.976", "±", "0.003", "2865", "±", "85"]
    assert float(rows["ga-aco"][0]) <= 0.97
    assert int(rows["ga-aco"][1]) < int(rows["greedy"][1])
    assert lines[-9].split()[::4] == ["orders:", "pods:", "robots:"]
    assert (lines[-8].count("|*"), lines[-3][-1]) == (3, "*"), "each curve falls from the top"


def test_the_json_has_the_means_of_the_methods_own_plans():
    found = json.loads(printed("--seeds", "2", "--json", *(f"--set={each}" for each in SMALL)))
    waves = [studies.instance(load_scenario("zhu", [*SMALL, f"seed={seed}"])) for seed in (1, 2)]
    rows = {row["name"]: row for row in found["methods"]}
    assert list(rows) == ["ga-aco", "greedy", "particle-swarm", "linear-assignment"]
    plain_s = fmean(timetable(wave, greedy(wave, Effort())).finish_s for wave in waves)
    assert rows["greedy"]["finish_s"]["mean"] == plain_s
    ours_s = found["convergence"][-1]["curve"][-1]
    assert rows["ga-aco"]["sooner_than_greedy_s"]["mean"] == pytest.approx(plain_s - ours_s)
    assert found["published"] is None, "nothing is published for other instances"


def test_a_faulty_plan_fails_the_study(monkeypatch):
    monkeypatch.setitem(studies.METHODS, "ga-aco", lambda wave, effort: WavePlan({}))
    with pytest.raises(RunError, match="ga-aco made a faulty plan with seed 4: station"):
        studies.measure(load_scenario("zhu", [*SMALL, "seed=4"]))
