import signal
import threading
from collections import Counter
from dataclasses import replace
from itertools import combinations, product
from random import Random

import highspy
import numpy as np
import pytest

from controller.waves.check import faults
from controller.waves.horizon import lay_out
from controller.waves.problem import Effort
from controller.waves.programs import ips, select, sps
from tests.controller.waves.mixed_waves import awkward, wave_of


def random_wave(seed, pods=5, skus=3, per_pod=2, most=4, stations="ab"):
    random = Random(seed)
    stock = {
        f"p{pod}": {
            f"s{sku}": random.randint(1, most) for sku in random.sample(range(skus), per_pod)
        }
        for pod in range(pods)
    }
    held = Counter()
    for units in stock.values():
        held.update(units)
    orders = {sku: {sku: random.randint(1, min(units, most + 1))} for sku, units in held.items()}
    setup_s, unit_s = random.choice([(120, 60), (1, 5), (5.45, 8), (10, 0), (0, 3), (2**0.5, 1)])
    return wave_of(orders, stock, stations=stations, setup_s=setup_s, unit_s=unit_s)


def largest_load_s(wave, plan):
    return lay_out([wave], [plan]).completion_time_s


def fewest_pods_by_brute_force(wave):
    demand = sum(map(Counter, wave.orders.values()), Counter())
    return next(
        count
        for count in range(len(wave.pods) + 1)
        for pods in combinations(wave.pods.values(), count)
        if sum(map(Counter, pods), Counter()) >= demand
    )


def least_load_by_brute_force(wave):
    """Every way to draw the units from the pods, and every way to hand the pods out."""
    draws = [
        [
            units
            for units in product(*(range(held.get(sku, 0) + 1) for held in wave.pods.values()))
            if sum(units) == lines[sku]
        ]
        for sku, lines in wave.orders.items()
    ]
    totals = {tuple(sorted(map(sum, zip(*way, strict=True)))) for way in product(*draws)}
    units, pickers = np.array(sorted(totals)), range(len(wave.stations))
    times_s = (units > 0) * wave.setup_s + units * wave.unit_s
    owners = np.array(list(product(pickers, repeat=len(wave.pods))))
    return np.max([times_s @ (owners == picker).T for picker in pickers], axis=0).min()


@pytest.mark.parametrize("seed", range(30))
def test_sps_takes_as_few_pods_as_brute_force(seed):
    wave = random_wave(seed, pods=10, skus=8, per_pod=3, most=3)
    plan = sps(wave, Effort())
    assert not faults(wave, plan)
    assert sum(map(len, plan.visits.values())) == fewest_pods_by_brute_force(wave)
    assert plan.gap == 0


@pytest.mark.parametrize("seed", range(30))
def test_ips_finishes_as_soon_as_brute_force_and_proves_it(seed):
    wave = random_wave(seed, stations="abc"[: 2 + seed % 2])
    plan, least_s = (
        ips(wave, Effort(limit_s=60 if seed % 3 else None)),
        least_load_by_brute_force(wave),
    )
    assert not faults(wave, plan)
    assert largest_load_s(wave, plan) == pytest.approx(least_s)
    assert (plan.gap, plan.bound_s) == (0, pytest.approx(least_s))
    assert sps(wave, Effort()).bound_s <= least_s + 1e-6


def test_sps_gives_the_longest_pod_to_the_least_loaded_picker_and_ips_evens_them_out():
    stock = {f"p{n}": {f"s{n}": units} for n, units in enumerate([2, 3, 2, 3, 2])}
    wave = wave_of(stock, stock, stations="ab", setup_s=0, unit_s=1)
    plan = sps(wave, Effort())
    assert [[visit.units for visit in each] for each in plan.visits.values()] == [[3, 2, 2], [3, 2]]
    assert largest_load_s(wave, ips(wave, Effort())) == plan.bound_s == 6


def test_ips_fetches_another_pod_to_keep_a_picker_busy():
    wave = wave_of({"o": {"x": 10}}, {"p": {"x": 10}, "q": {"x": 10}}, stations="ab", unit_s=10)
    assert largest_load_s(wave, sps(wave, Effort())) == 110
    assert largest_load_s(wave, ips(wave, Effort())) == 60


@pytest.mark.parametrize("seed", range(12))
def test_awkward_waves_get_sound_plans_and_ips_is_never_worse(seed):
    wave = awkward(seed)
    cover = select(wave, Effort())
    sequential, integrated = sps(wave, Effort(), cover), ips(wave, Effort(limit_s=0.1), cover)
    assert not faults(wave, sequential) + faults(wave, integrated)
    assert integrated.bound_s - 1e-6 <= largest_load_s(wave, integrated)
    assert largest_load_s(wave, integrated) <= largest_load_s(wave, sequential)


@pytest.mark.parametrize("method", [sps, ips])
def test_an_empty_wave_has_an_empty_plan(method):
    plan = method(wave_of({}, {}, stations="ab"), Effort())
    assert (plan.visits, plan.gap, plan.bound_s) == ({"a": [], "b": []}, 0, 0)


@pytest.mark.parametrize("method", [sps, ips])
def test_one_unit_among_millions_is_not_lost(method):
    stock = {name: {"x": 10**7} for name in "pqr"} | {"s": {"x": 1}}
    wave = wave_of({"o": {"x": 2 * 10**7 + 1}}, stock, stations="ab", unit_s=1)
    assert not faults(wave, method(wave, Effort()))


@pytest.mark.parametrize(("method", "effort"), [(sps, Effort(limit_s=1e-9)), (ips, Effort())])
def test_a_wave_too_hard_to_solve_gets_a_sound_plan_and_a_gap(method, effort):
    wave = random_wave(1, pods=1400, skus=400, per_pod=20, stations="abcd")
    wave = replace(wave, setup_s=120, unit_s=1)
    plan = method(wave, effort)
    assert not faults(wave, plan)
    assert 0 < plan.gap < 1
    assert plan.bound_s < largest_load_s(wave, plan)


def test_counted_work_gives_the_same_plan_twice_though_it_stops_early(monkeypatch):
    monkeypatch.setattr("controller.waves.solver.MOST_STEPS", 5)
    wave = random_wave(2, pods=100, skus=50, per_pod=5)
    plan = sps(wave, Effort())
    assert plan.gap > 0
    assert sps(wave, Effort()) == plan


def test_a_wave_that_its_pods_cannot_cover_is_refused():
    with pytest.raises(ValueError, match="lack x"):
        sps(wave_of({"o": {"x": 2}}, {"p": {"x": 1}}), Effort())


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
@pytest.mark.parametrize("limit_s", [None, 60])
def test_ctrl_c_ends_a_solver_at_work(monkeypatch, limit_s):
    solvers, presses = [], iter([signal.SIGINT])

    def press(_):
        for key in presses:
            signal.pthread_kill(threading.main_thread().ident, key)

    class Watched(highspy.Highs):
        def __init__(self):
            super().__init__()
            self.cbMipInterrupt.subscribe(press)
            solvers.append(self)

    monkeypatch.setattr(highspy, "Highs", Watched)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            sps(random_wave(2, pods=400, skus=200, per_pod=6), Effort(limit_s=limit_s))
    finally:
        signal.signal(signal.SIGINT, before)
    assert solvers[0].getModelStatus() == highspy.HighsModelStatus.kInterrupt
