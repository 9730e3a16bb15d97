"""The search behind fewest-robots: spread long visits so that few robots are held at once.

With one travel time t, r robots suffice when any r - 1 visits in a row take 2t. A greedy pass
builds such a sequence; swaps, judged on each visit's own travel, then try for one robot fewer.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from itertools import accumulate
from math import ceil, inf
from operator import add, itemgetter

import numpy as np
from numpy.random import default_rng
from numpy.typing import NDArray

from controller.waves.overlaps import PAUSE, TOUCHING_S, Visits, robots_for, spans_of

GREEDY_PASSES = 3
SWAPS_A_ROUND = 48
ROUNDS = 24
WORK = 80_000
"""Visits placed by all the swaps that are tried."""


def spread(visits: Visits, before: Visits, rivals: Iterable[list[int]]) -> list[int]:
    """A sequence that, after `before`, needs no more robots than any of the rivals."""
    # Robots that earlier visits needed cannot be saved any more.
    floor = max(robots_for(before), 1)
    before = _within_reach(before, max(travel_s for _, travel_s in visits))

    def robots(order: list[int]) -> int:
        return max(floor, robots_for([*before, *(visits[index] for index in order)]))

    fewest, best = min(((robots(order), order) for order in rivals), key=itemgetter(0))
    busy_s = sum(time_s for time_s, _ in visits)
    on_average = 1 + 2 * sum(travel_s for _, travel_s in visits) / busy_s if busy_s else fewest
    first = max(floor, 2, min(ceil(on_average - TOUCHING_S), fewest))
    for aim in range(first, min(first + GREEDY_PASSES, fewest + 1)):
        order = _shortest_that_fits(visits, before, aim - 1)
        # It wins a tie, as it leaves the longest visits last, which helps the next wave.
        if (needs := robots(order)) <= fewest:
            best, fewest = order, needs
        if fewest <= aim:
            break
    swaps = _Swaps(visits, before)
    for aim in range(fewest - 1, floor - 1, -1):
        if (better := swaps.fit(best, aim)) is None:
            break
        best = better
    return best


def _within_reach(before: Visits, travel_s: float) -> Visits:
    """The end of `before`, from the first visit that can overlap with one that follows."""
    end_s = sum(time_s for time_s, _ in before)
    reaching = (at for at, (_, back_s) in enumerate(spans_of(before)) if back_s > end_s - travel_s)
    return before[next(reaching, len(before)) :]


def _shortest_that_fits(visits: Visits, before: Visits, window: int) -> list[int]:
    """Take the shortest visit with which the longest left could still fill each open window."""

    # A window is full when these add up to 0.
    def surplus(time_s: float, travel_s: float) -> float:
        return time_s - 2 * travel_s / window

    # No robot waits on a window that holds the very first visit.
    placed: list[float] = []
    for time_s, travel_s in before:
        if travel_s != PAUSE:
            placed.append(surplus(time_s, travel_s) if placed else inf)
        elif placed:
            placed[-1] += time_s
    left = sorted(range(len(visits)), key=lambda index: surplus(*visits[index]))
    sizes = [surplus(*visits[index]) for index in left]
    order = []
    if not placed:
        order.append(left.pop(0))
        placed.append(inf)
        del sizes[0]
    placed[:0] = [inf] * window
    while left:
        behind = list(accumulate(placed[:-window:-1], initial=0.0))
        ahead = accumulate(sizes[: -min(window, len(sizes)) : -1], initial=0.0)
        lacking = -min(map(add, reversed(behind), ahead))
        at = min(bisect_left(sizes, lacking - TOUCHING_S), len(sizes) - 1)
        placed.append(sizes.pop(at))
        order.append(left.pop(at))
    return order


class _Swaps:
    """A descent on the robot-seconds above a number of robots, many swaps at a time."""

    def __init__(self, visits: Visits, before: Visits) -> None:
        self._times_s, self._travel_s = np.array(visits, float).T
        self._start_s = sum(time_s for time_s, _ in before)
        held = [(out, back) for out, back in spans_of(before) if out < back]
        self._out_s, self._back_s = np.array(held, float).reshape(-1, 2).T
        self._rounds = min(ROUNDS, WORK // (SWAPS_A_ROUND * (len(visits) + len(held))))
        self._random = default_rng(0)

    def fit(self, start: Sequence[int], robots: int) -> list[int] | None:
        """A sequence for that many robots, if the work that is left finds one."""
        order, rows = np.array(start), np.arange(SWAPS_A_ROUND)
        excess, when_s = (values[0] for values in self._excess(order[None], robots))
        while excess.any() and self._rounds:
            self._rounds -= 1
            # One of each pair stands near a moment with too many robots.
            crowded_s = self._random.choice(when_s[excess > 0], SWAPS_A_ROUND)
            near = np.searchsorted(self._start_s + self._times_s[order].cumsum(), crowded_s)
            near += self._random.integers(-1, robots + 1, SWAPS_A_ROUND)
            one = near.clip(0, len(order) - 1)
            other = self._random.integers(len(order), size=SWAPS_A_ROUND)
            tried = np.tile(order, (SWAPS_A_ROUND, 1))
            tried[rows, one], tried[rows, other] = order[other], order[one]
            costs = self._excess(tried, robots)[0].sum(axis=1)
            ranked = costs.argsort(kind="stable")[: min((costs <= excess.sum()).sum(), 8)]
            if not ranked.size:
                continue
            # Swaps that help singly mostly help together.
            joined = np.tile(order, (len(ranked), 1))
            for at, row in enumerate(ranked):
                a, b = one[row], other[row]
                joined[at:, a], joined[at:, b] = joined[at, b], joined[at, a]
            excesses, whens_s = self._excess(joined, robots)
            chosen = excesses.sum(axis=1).argmin()
            order, excess, when_s = joined[chosen], excesses[chosen], whens_s[chosen]
        return None if excess.any() else order.tolist()

    def _excess(
        self, orders: NDArray[np.intp], robots: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """For each sequence, how much too soon each robot must set out again, and when."""
        times_s, travel_s = self._times_s[orders], self._travel_s[orders]
        ends_s = self._start_s + times_s.cumsum(axis=1)
        fixed = len(self._out_s)
        out_s, back_s = np.empty((2, len(orders), fixed + orders.shape[1]))
        out_s[:, :fixed], out_s[:, fixed:] = self._out_s, ends_s - times_s - travel_s
        back_s[:, :fixed], back_s[:, fixed:] = self._back_s, ends_s + travel_s
        out_s.sort()
        back_s.sort()
        excess = back_s[:, :-robots] - out_s[:, robots:] - TOUCHING_S
        return np.maximum(excess, 0.0), out_s[:, robots:]
