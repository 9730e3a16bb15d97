"""The figures, tables and page, from outcomes that are known."""

import re
from xml.etree.ElementTree import fromstring

import pytest

from podfleet.sweep.design import design
from podfleet.sweep.factors import key_factors, rule_factors
from podfleet.sweep.page import page
from podfleet.sweep.ranking import Run, findings
from podfleet.sweep.tables import write_tables
from podfleet.sweep.trial import Outcome, Shared
from tests.podfleet.sweep.own_things import rows_of

T_FOR_THREE = 4.3027


def found_for(wanted, key, measure):
    """`measure` gives a run's figure from its values and its seed, or None if it failed."""
    runs = [
        Run(each.values, seed, Outcome(failures=("no",)) if got is None else Outcome({key: got}))
        for each in wanted.combinations
        for seed in wanted.seeds
        for got in [measure(each.values, seed)]
    ]
    return findings(wanted, runs, key)


def lab(policy, *overrides):
    factors = rule_factors([policy]), key_factors(overrides)
    return design("lab", *factors, Shared(), seeds=3, first_seed=1)


def test_pairing_by_seed_tells_apart_what_the_intervals_do_not():
    scores = {"greedy": (100, 200, 300), "speed": (109, 210, 311), "random": (None, 400, None)}
    wanted = lab("greedy,speed,random")
    found = found_for(wanted, "turnover_s", lambda values, seed: scores[values["policy"]][seed - 1])
    best, second, last = found.ranking
    assert (best.values, best.from_best) == ({"policy": "greedy"}, None), "less is better here"
    assert best.measure.margin == pytest.approx(T_FOR_THREE * 100 / 3**0.5, rel=1e-4)
    assert second.from_best.mean == 10
    assert second.from_best.margin == pytest.approx(T_FOR_THREE / 3**0.5, rel=1e-4)
    assert (last.runs, last.from_best.mean, last.from_best.margin) == (1, 200, None)


def test_a_mean_counts_each_seed_once_and_the_plot_shows_it():
    wanted = lab("greedy,speed", "robots.count=1,2,3")
    found = found_for(wanted, "pile_on", lambda values, n: 10 * int(values["robots.count"]) + n)
    greedy = found.means[0]
    assert (greedy.value, greedy.runs, greedy.measure.mean) == ("greedy", 9, 22)
    assert greedy.measure.margin == pytest.approx(T_FOR_THREE / 3**0.5, rel=1e-4)
    chart = fromstring(re.search("<figure>.*</figure>", page(found).decode())[0])
    heights = {text.text: text.get("y") for text in chart.iterfind(".//text[@class='y']")}
    low, high = (float(heights[label].rstrip("%")) for label in ("10", "30"))
    points = chart.findall(".//circle[@class='point series-1']")
    drawn = [10 + 20 * (float(each.get("cy")[:-1]) - low) / (high - low) for each in points]
    assert drawn == pytest.approx([12, 22, 32], abs=0.01)


def test_a_users_values_stay_text(tmp_path):
    wanted = lab("greedy", "floor.layout==1+1,<script>x</script>")
    found = found_for(wanted, "pile_on", lambda values, seed: 1.0)
    write_tables(found, tmp_path)
    for name, column in (("runs", "floor.layout"), ("ranking", "floor.layout"), ("means", "value")):
        assert rows_of(tmp_path / f"{name}.csv")[0][column] == "'=1+1"
    assert b"<script" not in page(found)
    assert b"&lt;script&gt;x" in page(found)


def test_a_sweep_in_which_every_run_failed_still_has_its_files(tmp_path):
    found = found_for(lab("greedy,speed", "robots.count=1,2"), "pile_on", lambda *_: None)
    write_tables(found, tmp_path)
    assert [row["failed"] for row in rows_of(tmp_path / "runs.csv")] == ["true"] * 12
    assert b"12 of 12 runs failed" in page(found)


def test_completing_no_order_is_not_the_quickest_turnover():
    wanted = lab("greedy,speed")
    measures = [{"orders_completed": count, "turnover_s": 30.0 * count} for count in (0, 5)]
    runs = [
        Run(each.values, 1, Outcome(measured))
        for each, measured in zip(wanted.combinations, measures, strict=True)
    ]
    ranking = findings(wanted, runs, "turnover_s").ranking
    assert [place.values["policy"] for place in ranking] == ["speed", "greedy"]
