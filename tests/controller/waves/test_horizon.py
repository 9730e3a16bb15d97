from collections import Counter
from itertools import permutations, product
from random import Random

import numpy as np
import pytest

from controller.waves.bound import Bound, perfect_information
from controller.waves.horizon import by_wave, in_sequence, lay_out, robots_of
from controller.waves.overlaps import PAUSE, robots_for
from controller.waves.problem import WavePlan
from controller.waves.sequencing import SEQUENCES, fewest_robots
from controller.waves.sizing import fleet_for, pickers_for
from controller.waves.stockouts import with_stockouts
from tests.controller.waves.mixed_waves import awkward, visit, wave_of


def horizon_of(times, travel_s, rule="fifo", **options):
    """For each wave, each station's visit times. Travel is a number, or a function for it."""
    waves, plans = [], []
    for stations in times:
        visits = {
            name: [visit(f"{name}{n}", ("o", "x", time)) for n, time in enumerate(each)]
            for name, each in stations.items()
        }
        pods = {one.pod: {"x": one.units} for each in visits.values() for one in each}
        travel = [[travel_s()] for _ in pods] if callable(travel_s) and pods else travel_s
        waves.append(wave_of({}, pods, stations=stations, travel_s=travel, setup_s=0, unit_s=1))
        plans.append(WavePlan(visits))
    return lay_out(waves, plans, rule, **options)


def random_times(random, waves, most):
    return [
        {
            name: [random.choice([1, 2, 2, 3, 5, 9]) for _ in range(random.randint(least, most))]
            for name, least in (("a", 1), ("b", 0))
        }
        for _ in range(waves)
    ]


def fewest_by_brute_force(stops):
    ways = [
        [
            [(pause_s, PAUSE), *way]
            for way in set(permutations((s.time_s, s.travel_s) for s in wave))
        ]
        for pause_s, wave in by_wave(stops)
    ]
    return min(robots_for(each for wave in way for each in wave) for way in product(*ways))


def test_a_wave_starts_when_the_last_pick_of_the_one_before_ends():
    horizon = horizon_of([{"a": [4, 3], "b": [2]}, {"a": [1], "b": [5]}], travel_s=2)
    assert {
        station: [(stop.wave, stop.start_s, stop.end_s) for stop in stops]
        for station, stops in horizon.timelines.items()
    } == {"a": [(0, 0, 4), (0, 4, 7), (1, 7, 8)], "b": [(0, 0, 2), (1, 7, 12)]}
    assert (horizon.pod_visits, horizon.completion_time_s, horizon.robots_required) == (5, 12, 4)


def test_a_horizon_with_nothing_to_pick_needs_nothing():
    horizon = horizon_of([{"a": []}], 5, "fewest-robots", fatigue=0.1)
    assert (horizon.pod_visits, horizon.completion_time_s, horizon.robots_required) == (0, 0, 0)
    assert perfect_information([]) == Bound(0, exact=True)


@pytest.mark.parametrize("seed", range(15))
def test_rules_keep_the_time_and_fewest_robots_is_best_by_a_direct_count(seed):
    times, found = random_times(Random(seed), waves=3, most=8), {}
    for rule in SEQUENCES:
        travel = Random(seed)
        horizon = horizon_of(times, lambda travel=travel: travel.randint(3, 7), rule)
        assert horizon.completion_time_s == sum(max(map(sum, wave.values())) for wave in times)
        found[rule] = sum(
            max(
                sum(s.start_s - s.travel_s < moment < s.end_s + s.travel_s for s in stops)
                for moment in np.arange(-7.5, horizon.completion_time_s).tolist()
            )
            for stops in horizon.timelines.values()
        )
        assert horizon.robots_required == found[rule]
    assert found["fewest-robots"] == min(found.values())


def test_fewest_robots_gives_way_to_a_rule_whose_waves_join_better():
    times = [{"a": [2, 1, 9]}, {"a": [2, 1]}]
    plain = horizon_of(times, 4)
    assert robots_of(in_sequence(plain.timelines["a"], fewest_robots)) > plain.robots_required
    assert horizon_of(times, 4, "fewest-robots").robots_required == plain.robots_required


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_equals_brute_force(seed):
    random = Random(seed)
    waves, most = random.choice([(1, 7), (2, 4), (3, 3)])
    horizon = horizon_of(random_times(random, waves, most), random.choice([0, 1, 2.5, 4, 7]))
    for stops in horizon.timelines.values():
        assert perfect_information(stops) == Bound(fewest_by_brute_force(stops), exact=True)


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_holds_when_travel_differs(seed):
    random = Random(seed)
    stops = horizon_of(random_times(random, 2, 4), lambda: random.randint(3, 6)).timelines["a"]
    bound, fewest = perfect_information(stops), fewest_by_brute_force(stops)
    assert bound.robots == fewest if bound.exact else 1 <= bound.robots <= fewest


def test_a_bound_that_the_solver_cannot_settle_is_not_called_exact(monkeypatch):
    stops = horizon_of([{"a": range(9, 1, -1)}], 5).timelines["a"]
    assert perfect_information(stops) == Bound(3, exact=True)
    monkeypatch.setattr("controller.waves.solver.WORK", 0)
    assert perfect_information(stops) == Bound(3, exact=False)


def test_pickers_tire_through_a_wave_and_start_the_next_one_fresh():
    stops = horizon_of([{"a": [3600, 100]}, {"a": [100]}], 5, fatigue=0.1).timelines["a"]
    assert [stop.end_s for stop in stops] == pytest.approx([3600, 3710, 3810])


def test_random_travel_follows_the_seed_and_the_pod_whatever_the_rule():
    def travels(rule, seed):
        horizon = horizon_of([{"a": range(1, 50)}], 10, rule, travel_spread=0.2, seed=seed)
        return {stop.pod: stop.travel_s for stop in horizon.timelines["a"]}

    drawn = travels("fifo", 1)
    assert drawn == travels("lpt-spt", 1) != travels("fifo", 2)
    assert 8 <= min(drawn.values()) < 9 < 11 < max(drawn.values()) <= 12


@pytest.mark.parametrize("seed", range(15))
def test_after_stockouts_each_unit_is_either_covered_or_short(seed):
    def total(units):
        return sum(map(Counter, units.values()), Counter())

    wave = awkward(seed)
    left, short = with_stockouts(wave, 0.4, seed)
    assert Counter(short) == total(wave.orders) - total(left.pods)
    assert total(left.orders) + Counter(short) == total(wave.orders)
    rows = [list(wave.pods).index(pod) for pod in left.pods]
    assert np.array_equal(left.travel_s, wave.travel_s[rows])
    assert np.array_equal(left.between_s(), wave.between_s()[rows][:, rows])
    assert with_stockouts(wave, 0)[1] == {}
    assert with_stockouts(wave, 1)[1] == total(wave.orders)


def test_sizing():
    assert pickers_for(600, {2: 2600, 12: 450, 10: 600, 8: 670}) == 10
    assert pickers_for(400, {12: 450}) is None
    assert fleet_for(range(100, 0, -1)) == 95
    assert fleet_for([7, 9, 8]) == 9
