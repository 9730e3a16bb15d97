"""`ga_aco`, its stages, and the methods that it is compared with."""

from collections import Counter
from dataclasses import replace
from itertools import groupby, permutations, product

import numpy as np
import pytest
from msgspec import structs

from controller.waves.assignment import linear_assignment
from controller.waves.check import faults
from controller.waves.colonies import choose_pods, choose_turns
from controller.waves.ga_aco import ga_aco
from controller.waves.genetic import evolve
from controller.waves.greedy import greedy
from controller.waves.lineup import fewest_visits, stations_of
from controller.waves.parts import parts_of
from controller.waves.problem import Effort, WavePlan
from controller.waves.searching import crowd_for, iterations_for
from controller.waves.swarm import particle_swarm
from controller.waves.timing import timetable
from controller.waves.walks import cheapest_walk, step_costs, steps
from tests.controller.waves.mixed_waves import awkward, plentiful, wave_of

METHODS = [greedy, ga_aco, particle_swarm, linear_assignment]
HASTY, BRIEF = Effort(limit_s=0.2), Effort(limit_s=2)


def visits_in(plan):
    return sum(map(len, plan.visits.values()))


def costs_of(parts):
    lineup = np.arange(len(parts))
    return step_costs(parts, lineup, stations_of(parts, lineup))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", METHODS)
def test_awkward_waves_get_sound_plans_that_pick_one_order_after_another(method):
    for seed in range(30):
        wave = awkward(seed)
        plan = method(wave, HASTY)
        assert faults(wave, plan) == [], seed
        picked = [
            order
            for visits in plan.visits.values()
            for order, _ in groupby(pick.order for visit in visits for pick in visit.picks)
        ]
        assert sorted(picked) == sorted(wave.orders), seed


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("orders", [{}, {"nothing": {}}])
def test_an_empty_wave_takes_no_time(method, orders):
    wave = wave_of(orders, {}, stations="ab")
    plan = method(wave, Effort())
    assert (plan.visits, timetable(wave, plan).finish_s) == ({"a": [], "b": []}, 0)


@pytest.mark.parametrize("method", [ga_aco, particle_swarm])
def test_one_seed_gives_one_plan(method):
    first, again, other = (method(plentiful(1), replace(HASTY, seed=seed)) for seed in (1, 1, 2))
    assert first == again
    assert method is particle_swarm or first != other


def test_the_times_between_pods_are_asked_for_once():
    wave, calls = plentiful(1), []
    ga_aco(replace(wave, between_s=lambda: calls.append(1) or wave.between_s()), HASTY)
    assert calls == [1]


def test_the_searches_beat_greedy_and_their_curves_end_at_the_plan():
    for seed in range(3):
        wave = plentiful(seed)
        plan, plain = ga_aco(wave, BRIEF), greedy(wave, BRIEF)
        assert plan.curves["orders"][-1] < visits_in(plain)
        assert timetable(wave, plan).finish_s < timetable(wave, plain).finish_s
        assert list(plan.curves) == ["orders", "pods", "robots"]
        assert all(np.diff(curve).max() <= 1e-9 for curve in plan.curves.values())
        assert plan.curves["robots"][-1] == timetable(wave, plan).finish_s


def test_the_searches_never_finish_later_than_greedy():
    for wave in map(awkward, range(30, 50)):
        ours, plain = (timetable(wave, method(wave, HASTY)) for method in (ga_aco, greedy))
        assert ours.finish_s <= plain.finish_s


def test_whatever_a_search_chooses_no_pod_is_overdrawn():
    for wave in map(awkward, range(40)):
        parts, offered = parts_of(wave), Counter()
        for pick, pods in zip(parts.picks, parts.choices, strict=True):
            offered.update(
                {(list(wave.pods)[pod], pick.sku): pick.units for pod in pods[pods >= 0]}
            )
        assert all(units <= wave.pods[pod][sku] for (pod, sku), units in offered.items())


@pytest.mark.parametrize("seed", range(6))
def test_visits_and_the_cheapest_walk_equal_brute_force(seed):
    parts = parts_of(plentiful(seed, orders=3, skus=9, pods=7, stations=1))
    assert parts.choices.shape[1] == 3, "with stock to spare, each pod of a SKU is a choice"
    lineup, costs = np.arange(len(parts)), costs_of(parts)
    walks = np.array(list(product(range(3), repeat=len(parts))))
    changes = np.diff(parts.choices[lineup, walks], axis=1) != 0
    assert fewest_visits(parts, lineup) == 1 + changes.sum(axis=1).min()
    assert costs[steps(cheapest_walk(costs))].sum() == pytest.approx(
        costs[steps(walks)].sum(axis=1).min()
    )


def test_a_walk_costs_what_one_robot_takes_to_drive_it():
    wave = plentiful(1, stations=1, robots=1)
    parts = parts_of(wave)
    lineup, costs = np.arange(len(parts)), costs_of(parts)
    walk = cheapest_walk(costs)
    last = timetable(wave, parts.plan(lineup, 0 * lineup, walk)).visits["station0"][-1]
    assert costs[steps(walk)].sum() == pytest.approx(last.stored_s)


def test_evolution_finds_the_one_chain_through_shuffled_orders():
    orders = {f"o{n}": {f"s{n}": 1, f"s{n + 1}": 1} for n in (4, 1, 6, 3, 0, 7, 2, 5)}
    wave = wave_of(orders, {f"p{n}": {f"s{n}": 2} for n in range(9)})
    parts = parts_of(wave)
    lineup, curve = evolve(parts, BRIEF, np.random.default_rng(1))
    assert visits_in(parts.greedy) > fewest_visits(parts, lineup) == curve[-1] == 9


def test_linear_assignment_links_orders_that_greedy_leaves_apart():
    orders = {"1": {"b": 1, "c": 1}, "2": {"x": 1}, "3": {"a": 1, "d": 1}}
    pods = {"near": {"b": 1}, "far": {"b": 1, "d": 1}, "c": {"c": 1, "x": 1}, "a": {"a": 1}}
    wave = wave_of(orders, pods, travel_s=[[1], [9], [5], [5]])
    assert visits_in(greedy(wave, HASTY)) > visits_in(linear_assignment(wave, HASTY))


def test_the_first_colony_comes_within_a_percent_of_the_cheapest_walk():
    parts = parts_of(plentiful(2))
    # The greedy plan's pods go last, so that the colony starts from poor ones.
    costs = costs_of(replace(parts, choices=parts.choices[:, ::-1]))
    walk, curve = choose_pods(costs, BRIEF, np.random.default_rng(1))
    least = costs[steps(cheapest_walk(costs))].sum()
    assert curve[0] > 1.01 * least > curve[-1] == costs[steps(walk)].sum()


def test_the_second_colony_finds_the_best_turns_of_a_small_plan():
    wave = plentiful(3, orders=4)
    plan = WavePlan({name: visits[:3] for name, visits in greedy(wave, HASTY).visits.items()})
    every = set(permutations(name for name, visits in plan.visits.items() for _ in visits))
    soonest_s = min(timetable(wave, structs.replace(plan, turns=t)).finish_s for t in every)
    _, curve = choose_turns(wave, plan, BRIEF, np.random.default_rng(1))
    assert timetable(wave, plan).finish_s > soonest_s == curve[-1]


def test_work_and_memory_stay_level_as_waves_grow():
    assert iterations_for(3000, Effort()) * 3000 == iterations_for(1000, Effort()) * 1000
    assert crowd_for(30_000, 100) * 30_000 == crowd_for(3000, 100) * 3000
    assert iterations_for(1000, Effort(limit_s=2)) < iterations_for(1000, Effort()) / 5
