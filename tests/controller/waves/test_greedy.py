from dataclasses import replace

import pytest

from controller.waves.greedy import greedy
from controller.waves.problem import Effort
from tests.controller.waves.mixed_waves import awkward, wave_of


def pods_at(wave):
    wave = replace(wave, between_s=lambda: pytest.fail("too costly for a fallback"))
    visits = greedy(wave, Effort()).visits
    return ["".join(visit.pod for visit in visits[station]) for station in wave.stations]


def test_the_nearer_of_two_equal_pods_is_taken():
    assert pods_at(
        wave_of({"o": {"x": 1}}, {"p": {"x": 1}, "q": {"x": 1}}, travel_s=[[9], [4]])
    ) == ["q"]


def test_a_pod_with_two_lines_is_worth_a_longer_trip():
    pods = {"p": {"x": 1}, "q": {"y": 1}, "r": {"x": 1, "y": 1}}
    for orders in {"o": {"x": 1, "y": 1}}, {"o": {"x": 1}, "later": {"y": 1}}:
        assert pods_at(wave_of(orders, pods, travel_s=[[4], [4], [8]])) == ["r"]


def test_an_order_that_the_standing_pod_fills_goes_before_an_older_one():
    orders = {"first": {"x": 1}, "second": {"y": 1}, "third": {"x": 1}}
    assert pods_at(wave_of(orders, {"p": {"x": 2}, "q": {"y": 1}})) == ["pq"]


def test_the_station_with_least_work_takes_the_next_order():
    orders = {"large": {"x": 30}, "small": {"y": 1}, "next": {"z": 1}}
    pods = {"p": {"x": 30}, "q": {"y": 1}, "r": {"z": 1}}
    assert pods_at(wave_of(orders, pods, stations="ab", unit_s=2)) == ["p", "qr"]


def test_a_line_larger_than_any_pod_takes_the_fullest_pods():
    pods = {"p": {"x": 1}, "q": {"x": 4}, "r": {"x": 6}}
    assert pods_at(wave_of({"o": {"x": 10}}, pods)) == ["rq"]


def test_no_pod_comes_twice_for_one_order():
    for seed in range(40):
        calls = [
            (visit.pod, order)
            for visits in greedy(awkward(seed), Effort()).visits.values()
            for visit in visits
            for order in {pick.order for pick in visit.picks}
        ]
        assert len(calls) == len(set(calls)), seed


def test_a_pod_is_not_sent_to_two_stations_for_what_one_visit_gives():
    orders = {name: {"x": 1} for name in "1234"}
    assert pods_at(wave_of(orders, {"p": {"x": 4}}, stations="ab", unit_s=1)) == ["p", ""]


def test_a_run_on_one_sku_is_shared_by_the_stations_each_with_its_own_pod():
    orders = {f"o{n}": {"x": 1} for n in range(40)}
    wave = wave_of(orders, {"p": {"x": 40}, "q": {"x": 40}}, stations="ab", unit_s=10)
    assert pods_at(wave) == ["p", "q"]
