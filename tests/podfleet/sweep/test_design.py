"""Which runs a sweep makes, and what it refuses before making any."""

import sys
from collections import Counter
from pathlib import Path

import pytest

from podfleet.errors import InputError
from podfleet.studies.merschformann_scenarios import warehouses
from podfleet.sweep.factors import key_factors
from podfleet.sweep.workers import pack, parcel


@pytest.mark.parametrize(
    ("listed", "values"),
    [
        ("4, 8", ("4", "8")),
        ("[4, 12],[1,2]", ("[4, 12]", "[1,2]")),
        ('"a,b.txt",Jo\'s.txt,c.txt', ('"a,b.txt"', "Jo's.txt", "c.txt")),
        (r'"a\",b",{x="}",y=2}', (r'"a\",b"', '{x="}",y=2}')),
    ],
)
def test_values_are_split_outside_quotes_and_brackets(listed, values):
    assert key_factors([f"any.key={listed}"])[0].values == values


def test_merschformanns_second_phase_has_360_scenarios_with_robots_by_the_station():
    scenarios = [each.scenario for each in warehouses([], 1, 1, 3600, []).combinations]
    fleets = Counter((each.stations.pick, each.robots.count) for each in scenarios)
    assert fleets == {(n, n * robots): 12 for n in range(1, 7) for robots in range(2, 7)}
    assert len({(s.stock.skus, s.orders.size, s.orders.returns) for s in scenarios}) == 12
    with pytest.raises(InputError, match=r"varies robots\.count itself"):
        warehouses([], 1, 1, 3600, ["robots.count=3"])


HUNDRED_AND_ONE = ",".join(map(str, range(1, 102)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--policy storage=random,neerest", "no storage rule 'neerest'. Did you mean nearest"),
        ("--policy greedy --policy speed", "To compare, write 'greedy,speed'"),
        ("--policy storage=fixed --policy greedy", "give it first"),
        ("--policy greedy,storage=fixed", "list sets, like greedy,speed, or the rules of one"),
        ("--policy replenish-pod=nearest", "do not go together"),
        ("--set policy.storage=fixed,fxed", "no storage rule 'fxed'"),
        ("--set robots.count=2,many", "robots.count=many"),
        ("--set robots.count=2,", "a value is missing"),
        ("--set robots.count=2,2", "a value is there twice"),
        ("--set robots.count", "write KEY=VALUES"),
        ("--set robots.count=90", "robots"),
        ("--set seed=1,2", "use --seeds"),
        ("--set duration=1m,2m --duration 3m", "Leave one out"),
        (f"--seed {2**63 - 1}", "the last seed"),
        (f"--seeds 1000 --set stock.skus={HUNDRED_AND_ONE}", "101,000 runs, and a sweep has at"),
        ("--rank speed", "Choose from: units_per_hour"),
        ("--orders missing.csv", "missing.csv: cannot read"),
        ("--policies missing", "missing is not a folder"),
        ("--scheduler ftp://127.0.0.1:1", "takes tcp://HOST:PORT"),
        ("--scheduler tls://127.0.0.1:1", "needs certificates"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(sweep, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        sweep("lab", *options.split())
    assert not list(tmp_path.iterdir())


def test_a_scenario_that_cannot_be_laid_out_is_refused_before_any_run(sweep, tmp_path):
    with pytest.raises(InputError, match=r"with robots\.count=90: the map in"):
        sweep("lab", "--set", "robots.count=2,90", "--jobs", 1, "--output", tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_a_scheduler_needs_the_extra(sweep, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "podfleet.sweep.workers.cluster", raising=False)
    with pytest.raises(InputError, match=r"--scheduler needs distributed.*\[dask\]"):
        sweep("lab", "--scheduler", "tcp://127.0.0.1:1", "--output", tmp_path)


def test_a_folder_is_sent_without_what_is_hidden_and_up_to_a_limit(tmp_path, monkeypatch):
    for name in ("a.py", "data/b.csv", ".env", ".git/config", "__pycache__/a.pyc", "out/runs.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)
    sent = pack(Path(), lambda path: path.name == "out").files
    assert [place.split("/", 2)[2] for place in sent] == ["a.py", "data/b.csv"]
    monkeypatch.setattr(parcel, "MAX_FILES", 2)
    with pytest.raises(InputError, match="in a folder of their own"):
        pack(tmp_path)
