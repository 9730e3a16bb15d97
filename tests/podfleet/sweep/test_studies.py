"""Merschformann's two phases, from a folder in which every run is already done."""

import json

import pytest
from typer.testing import CliRunner

from podfleet.cli.app import app
from podfleet.studies.merschformann_rules import combinations
from podfleet.studies.merschformann_scenarios import warehouses
from podfleet.sweep.ranking import HIGHEST_FIRST, LOWEST_FIRST
from podfleet.sweep.store import header_of, opened
from podfleet.sweep.workers import pack


def studied(folder, design, score, *command):
    """The words of each printed line, and the JSON."""
    with opened(folder, header_of(design, pack(()))) as store:
        store.begin()
    measures = dict.fromkeys(HIGHEST_FIRST + LOWEST_FIRST, 1.0)
    with (folder / "sweep.jsonl").open("a") as file:
        for each in design.combinations:
            outcome = {"measures": measures | {"throughput_score": score(each.values)}}
            print(json.dumps({"values": each.values, "seed": 1, "outcome": outcome}), file=file)
    with opened(folder, header_of(design, pack(()))) as store:
        assert all(store.get(each.values, 1) for each in design.combinations), "or they would run"
    words = ["study", *command, "--output", str(folder)]
    text, data = (CliRunner().invoke(app, words + more).stdout for more in ([], ["--json"]))
    return [" ".join(line.split()) for line in text.splitlines()], json.loads(data)


def test_each_rules_mean_stands_beside_table_8(tmp_path):
    def score(values):
        return 0.9 if values["replenish-pod"] == "nearest" else 0.4

    lines, found = studied(tmp_path, combinations(1, 1, 3600.0, []), score, "merschformann-rules")
    assert (found["runs"], found["combinations_skipped"], len(found["rules"])) == (1620, 180, 24)
    assert "replenish-order random 50.0 53.7 -3.7 900" in lines
    assert "replenish-order best / worst 1.25 1.08" in lines
    # The paper's means for any one decision must come to its overall 55.6% (Table 7).
    for decision in {row["decision"] for row in found["rules"]}:
        rows = [row for row in found["rules"] if row["decision"] == decision]
        mean = sum(row["runs"] * row["published"] for row in rows) / 1620
        assert mean == pytest.approx(0.556, abs=0.001)


def test_each_fleets_mean_stands_beside_table_11(tmp_path):
    def score(values):
        return int(values["stations.pick"]) / 10 + int(values["robots_per_station"]) / 100

    design = warehouses(["greedy", "paper-best"], 1, 1, 3600.0, [])
    command = ("merschformann-scenarios", "--policy", "greedy,paper-best")
    lines, found = studied(tmp_path, design, score, *command)
    assert (found["runs"], len(found["fleets"])) == (720, 60)
    assert "paper-best 2 22 (43) 23 (68) 24 (81) 25 (89) 26 (93)" in lines
    assert "greedy 2 22 23 24 25 26" in lines
