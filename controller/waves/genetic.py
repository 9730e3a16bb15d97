"""The first search of Zhu et al.: a genetic algorithm over line-ups of the orders."""

import numpy as np
from numpy.random import Generator

from controller.waves.lineup import judge, order_spans
from controller.waves.parts import Parts
from controller.waves.problem import Effort
from controller.waves.searching import crowd_for, iterations_for
from controller.waves.timing import Ints

POPULATION = 100
CROSSOVER = 0.5
# A line-up that costs one visit more has e to the minus this of the other's share of the wheel.
PRESSURE = 6.0


def evolve(parts: Parts, effort: Effort, random: Generator) -> tuple[Ints, list[float]]:
    """The best line-up, and its cost after each generation. Starts from the greedy plan's."""
    best, size = np.arange(len(parts)), crowd_for(len(parts), POPULATION)
    population = np.tile(best, (size, 1))
    costs = np.repeat(judge(parts, best[None])[0], size)
    partners = _Partners(parts)
    curve = []
    for _ in range(iterations_for(len(parts), effort)):
        fitness = np.exp(PRESSURE * (costs.min() - costs))
        population = population[random.choice(size, size, p=fitness / fitness.sum())]
        _cross(parts, population, best, random)
        population = _mutate(parts, population, partners, random)
        # The best survives, in the last row, so that an equal child takes over from it.
        population[-1] = best
        costs, _ = judge(parts, population)
        best = population[costs.argmin()].copy()
        curve.append(float(costs.min()))
    return best, curve


class _Partners:
    """Draws pairs of parts that one pod can serve."""

    def __init__(self, parts: Parts) -> None:
        part, choice = np.nonzero(parts.choices >= 0)
        pods = parts.choices[part, choice]
        by_pod = np.argsort(pods, kind="stable")
        self._part, pods = part[by_pod], pods[by_pod]
        self._first = np.searchsorted(pods, pods)
        self._count = np.bincount(pods)[pods]
        shared = np.flatnonzero(self._count > 1)
        self._entries = shared if len(shared) else np.arange(len(pods))

    def draw(self, size: int, random: Generator) -> tuple[Ints, Ints]:
        one = random.choice(self._entries, size)
        first, count = self._first[one], self._count[one]
        other = first + (one - first + random.integers(1, np.maximum(count, 2))) % count
        return self._part[one], self._part[other]


def _cross(parts: Parts, population: Ints, best: Ints, random: Generator) -> None:
    """Some line-ups take one order's sequence of lines from the best."""
    rows = len(population)
    order = np.where(random.random(rows) < CROSSOVER, random.choice(parts.order, rows), -1)[:, None]
    donors = np.broadcast_to(best, population.shape)
    population[parts.order[population] == order] = donors[parts.order[best] == order]


def _mutate(parts: Parts, population: Ints, partners: _Partners, random: Generator) -> Ints:
    """Brings two parts that could share a visit together, in each line-up.

    Each goes to the end of its order, and the stretch after the one up to the other is reversed.
    A stretch needs the same visits in either direction, so only its two ends change the cost.
    """
    rows, places = np.arange(len(population)), np.arange(len(parts))
    # Mirrored half of the time, so that the starts of orders meet as often as their ends.
    mirror = random.random(len(rows)) < 0.5
    population = np.where(mirror[:, None], population[:, ::-1], population)
    found = [
        (population == part[:, None]).argmax(axis=1) for part in partners.draw(len(rows), random)
    ]
    early, late = np.minimum(*found), np.maximum(*found)
    _, last = order_spans(parts, population)
    early_end, late_end = last[rows, early], last[rows, late]
    apart = early_end != late_end
    for start, end in (
        (np.where(apart, early, early + 1), np.where(apart, early_end, late)),
        (late, np.where(apart, late_end, late)),
        (early_end + 1, late_end),
    ):
        inside = (start[:, None] <= places) & (places <= end[:, None])
        source = np.where(inside, (start + end)[:, None] - places, places)
        population = np.take_along_axis(population, source, axis=1)
    return np.where(mirror[:, None], population[:, ::-1], population)
