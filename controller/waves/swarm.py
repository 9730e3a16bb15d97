"""A comparison for `ga_aco`: its first two problems, each searched by a particle swarm."""

from collections.abc import Callable

import numpy as np
from msgspec.structs import replace
from numpy.random import Generator

from controller.waves.lineup import judge, stations_of
from controller.waves.parts import parts_of
from controller.waves.problem import Effort, Wave, WavePlan
from controller.waves.searching import crowd_for, iterations_for
from controller.waves.timing import Floats, Ints
from controller.waves.walks import step_costs, steps

PARTICLES = 100
INERTIA = 0.73
PULL = 1.5


def particle_swarm(wave: Wave, effort: Effort) -> WavePlan:
    """Like the genetic algorithm, it is given the greedy plan to start from."""
    parts = parts_of(wave)
    if not parts:
        return parts.greedy
    random = np.random.default_rng(effort.seed)
    orders, iterations = parts.order[-1] + 1, iterations_for(len(parts), effort)

    def lineups(keys: Floats) -> Ints:
        """Orders go by the first keys, and each order's parts by the rest."""
        rank = keys[:, :orders].argsort(axis=1, kind="stable").argsort(axis=1)
        return np.argsort(2 * rank[:, parts.order] + keys[:, orders:], axis=1, kind="stable")

    start = np.concatenate([np.linspace(0, 1, orders), np.linspace(0, 1, len(parts))])
    keys, orders_curve = _fly(
        lambda keys: judge(parts, lineups(keys))[0], start, iterations, random
    )
    lineup = lineups(keys[None])[0]
    stations = stations_of(parts, lineup)
    costs = step_costs(parts, lineup, stations)
    counts = (parts.choices[lineup] >= 0).sum(axis=1)

    def walks(keys: Floats) -> Ints:
        """A place's choices share the range of its key."""
        chosen: Ints = np.minimum((keys * counts).astype(np.intp), counts - 1)
        return chosen

    keys, pods_curve = _fly(
        lambda keys: costs[steps(walks(keys))].sum(axis=1), 0.5 / counts, iterations, random
    )
    plan = parts.plan(lineup, stations, walks(keys))
    return replace(plan, curves={"orders": orders_curve, "pods": pods_curve})


def _fly(
    cost: Callable[[Floats], Floats], start: Floats, iterations: int, random: Generator
) -> tuple[Floats, list[float]]:
    """The cheapest point found in the unit cube, and its cost after each iteration."""
    at = random.random((crowd_for(len(start), PARTICLES), len(start)))
    at[0] = start
    speed = np.zeros_like(at)
    own_best, own_cost = at.copy(), cost(at)
    curve = []
    for _ in range(iterations):
        own, common = PULL * random.random((2, *at.shape))
        speed = (
            INERTIA * speed + own * (own_best - at) + common * (own_best[own_cost.argmin()] - at)
        )
        at = np.clip(at + speed, 0, 1)
        costs = cost(at)
        better = costs <= own_cost
        own_best[better], own_cost[better] = at[better], costs[better]
        curve.append(float(own_cost.min()))
    return own_best[own_cost.argmin()], curve
