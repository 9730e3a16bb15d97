"""A comparison for `ga_aco`: linear assignment gives each order the one to follow it.

Each order keeps the greedy plan's sequence of lines. The assignment saves as many visits as it can
between one order's last line and the next one's first. It leaves rings of orders, which are opened
where least is lost and laid end to end. The pods are then chosen exactly.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from controller.waves.lineup import stations_of
from controller.waves.parts import Parts, parts_of
from controller.waves.problem import Effort, Wave, WavePlan
from controller.waves.timing import Floats, Ints
from controller.waves.walks import cheapest_walk, step_costs

# Orders assigned at once, since the matrix grows with the square.
_BLOCK = 1000


def linear_assignment(wave: Wave, effort: Effort) -> WavePlan:
    """Draws nothing at random."""
    parts = parts_of(wave)
    if not parts:
        return parts.greedy
    orders = np.arange(parts.order[-1] + 1)
    rank = np.empty_like(orders)
    for block in np.split(orders, range(_BLOCK, len(orders), _BLOCK)):
        savings = _savings(parts, block)
        _, follower = linear_sum_assignment(savings, maximize=True)
        rank[block[list(_open_rings(follower, savings))]] = block
    lineup = np.argsort(rank[parts.order], kind="stable")
    stations = stations_of(parts, lineup)
    return parts.plan(lineup, stations, cheapest_walk(step_costs(parts, lineup, stations)))


def _savings(parts: Parts, orders: Ints) -> Floats:
    """1 where a pod can stay from the row's order for the column's, and otherwise 0."""
    firsts = parts.choices[np.searchsorted(parts.order, orders)]
    lasts = parts.choices[np.searchsorted(parts.order, orders, side="right") - 1]
    savings = np.zeros((len(orders), len(orders)))
    for pods in lasts.T:
        savings[(pods[:, None, None] == firsts).any(axis=2) & (pods >= 0)[:, None]] = 1
    np.fill_diagonal(savings, -1)
    return savings


def _open_rings(follower: Ints, savings: Floats) -> Iterator[int]:
    placed: set[int] = set()
    for start in range(len(follower)):
        ring, order = [], start
        while order not in placed:
            placed.add(order)
            ring.append(order)
            order = int(follower[order])
        if ring:
            cut = int(savings[ring, follower[ring]].argmin()) + 1
            yield from ring[cut:] + ring[:cut]
