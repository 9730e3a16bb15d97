from collections import defaultdict
from dataclasses import astuple
from itertools import pairwise

import pytest

from controller.waves.greedy import greedy
from controller.waves.problem import Effort, WavePlan
from controller.waves.timing import timetable
from tests.controller.waves.mixed_waves import awkward, visit, wave_of

ORDERS, PODS = {"o": {"x": 4}}, {"p": {"x": 4}, "q": {"x": 4}}
P, Q = visit("p", ("o", "x", 2)), visit("q", ("o", "x", 2))


def test_one_robot_fetches_waits_and_returns_each_pod():
    wave = wave_of(ORDERS, PODS, travel_s=[[5], [7]], between_s=3, robots=1, unit_s=1)
    found = timetable(wave, WavePlan({"a": [P, Q]}))
    assert list(map(astuple, found.visits["a"])) == [
        ("p", 0, 0, 10, 22, 27),
        ("q", 0, 27, 37, 49, 56),
    ]
    assert found.finish_s == 49


def test_a_second_robot_waits_for_the_picker():
    found = timetable(wave_of(ORDERS, PODS), WavePlan({"a": [P, Q]}))
    assert [(each.robot, each.start_s) for each in found.visits["a"]] == [(0, 10), (1, 20)]


def test_a_pod_goes_to_a_second_station_only_when_it_is_back():
    found = timetable(wave_of(ORDERS, PODS, stations="ab"), WavePlan({"a": [P], "b": [P]}))
    assert (found.visits["a"][0].stored_s, found.visits["b"][0].start_s) == (25, 30)


@pytest.mark.parametrize(("turns", "first"), [((), "a"), (("b", "a"), "b")])
def test_turns_say_which_station_gets_the_robot(turns, first):
    wave = wave_of(ORDERS, PODS, stations="ab", robots=1)
    assert timetable(wave, WavePlan({"a": [P], "b": [Q]}, turns=turns)).visits[first][0].sent_s == 0


@pytest.mark.parametrize("seed", range(30))
def test_no_picker_robot_or_pod_does_two_things_at_once(seed):
    wave = awkward(seed)
    plan = greedy(wave, Effort())
    found, spans = timetable(wave, plan), defaultdict(list)
    for column, station in enumerate(wave.stations):
        for planned, timed in zip(plan.visits[station], found.visits[station], strict=True):
            travel_s = wave.travel_s[list(wave.pods).index(planned.pod), column]
            assert timed.end_s - timed.start_s == pytest.approx(
                wave.setup_s + wave.unit_s * planned.units
            )
            assert timed.robot in range(wave.robots)
            spans[timed.robot].append((timed.sent_s, timed.stored_s))
            spans[planned.pod].append((timed.start_s - travel_s, timed.end_s + travel_s))
        assert all(a.end_s <= b.start_s for a, b in pairwise(found.visits[station]))
    assert all(a[1] <= b[0] + 1e-9 for each in spans.values() for a, b in pairwise(sorted(each)))
    assert found.finish_s == max(each.end_s for row in found.visits.values() for each in row)
