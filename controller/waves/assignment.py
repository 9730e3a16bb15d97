"""A comparison for `ga_aco`: linear assignment gives each order the one to follow it.

Each order keeps the greedy plan's sequence of lines. The assignment saves as many visits as it can
between one order's last line and the next one's first. It leaves rings of orders, which are patched
into one. The pods are then chosen exactly.
"""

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
        rank[block[_one_line(follower, savings)]] = block
    lineup = np.argsort(rank[parts.order], kind="stable")
    stations = stations_of(parts, lineup)
    return parts.plan(lineup, stations, cheapest_walk(step_costs(parts, lineup, stations)))


def _savings(parts: Parts, orders: Ints) -> Floats:
    """About 1 where a pod can stay from the row's order for the column's, and otherwise 0."""
    firsts = parts.choices[np.searchsorted(parts.order, orders)]
    lasts = parts.choices[np.searchsorted(parts.order, orders, side="right") - 1]
    savings = np.zeros((len(orders), len(orders)))
    for pods in lasts.T:
        savings[(pods[:, None, None] == firsts).any(axis=2) & (pods >= 0)[:, None]] = 1
    # An order of one line cannot link with two different pods, so ties go to the greedy plan's.
    savings += 1e-4 * (lasts[:, :1] == firsts[:, 0])
    np.fill_diagonal(savings, 0)
    return savings


def _one_line(follower: Ints, savings: Floats) -> list[int]:
    """Each ring is patched into the first, and that is opened, always where least is lost."""
    joined = np.zeros(len(follower), np.bool_)
    joined[_ring(follower, 0)] = True
    while not joined.all():
        ours, theirs = np.flatnonzero(joined)[:, None], _ring(follower, int(joined.argmin()))
        gains = savings[ours, follower[theirs]] + savings[theirs, follower[ours]]
        gains -= savings[ours, follower[ours]] + savings[theirs, follower[theirs]]
        row, column = divmod(int(gains.argmax()), len(theirs))
        pair = [ours[row, 0], theirs[column]]
        follower[pair] = follower[pair[::-1]]
        joined[theirs] = True
    last = savings[np.arange(len(follower)), follower].argmin()
    return _ring(follower, int(follower[last]))


def _ring(follower: Ints, start: int) -> list[int]:
    ring = [start]
    while (order := int(follower[ring[-1]])) != start:
        ring.append(order)
    return ring
