"""The first stage's problem: which station picks each order, and in what sequence.

A line-up is one sequence of all the parts, in which each order's parts stay together. It is cut
between orders into a stretch for each station, of about equal work. Its cost is the fewest visits
that serve it, plus the imbalance that is left.
"""

import numpy as np
from numpy.typing import NDArray

from controller.waves.parts import Parts
from controller.waves.timing import Floats, Ints


def judge(parts: Parts, lineups: Ints) -> tuple[Floats, Ints]:
    """Each row's cost, and the station at each of its places."""
    rows, count = len(lineups), len(parts.wave.stations)
    fresh = _needs_new_pod(parts.choices[lineups.T]).T
    # With no times at all, visits are the work.
    setup_s = parts.wave.setup_s or float(not parts.wave.unit_s)
    work_s = fresh * setup_s + parts.pick_s[lineups]
    done_s = work_s.cumsum(axis=1)
    first, last = order_spans(parts, lineups)
    middle_s = (
        np.take_along_axis(done_s - work_s, first, 1) + np.take_along_axis(done_s, last, 1)
    ) / 2
    stations = np.minimum((middle_s * count / done_s[:, -1:]).astype(np.intp), count - 1)
    fresh[:, 1:] |= stations[:, 1:] != stations[:, :-1]
    cells = (stations + count * np.arange(rows)[:, None]).ravel()
    load_s = np.bincount(cells, work_s.ravel(), rows * count).reshape(rows, count)
    visits = fresh.sum(axis=1)
    # The busiest station's lead over the mean, in visits.
    imbalance = (load_s.max(axis=1) / load_s.mean(axis=1) - 1) * visits / count
    return visits + imbalance, stations


def stations_of(parts: Parts, lineup: Ints) -> Ints:
    stations: Ints = judge(parts, lineup[None])[1][0]
    return stations


def fewest_visits(parts: Parts, lineup: Ints) -> int:
    """At a single station."""
    return int(_needs_new_pod(parts.choices[lineup[:, None]]).sum())


def order_spans(parts: Parts, lineups: Ints) -> tuple[Ints, Ints]:
    """For each place, where its order begins and ends."""
    orders = parts.order[lineups]
    begins = np.diff(orders, axis=1, prepend=-1) != 0
    first = np.maximum.accumulate(begins * np.arange(len(parts)), axis=1)
    return first, first + np.bincount(parts.order)[orders] - 1


def _needs_new_pod(choices: Ints) -> NDArray[np.bool_]:
    """By place and row. Keeping a visit going as long as any pod can gives the fewest visits."""
    # A set of a part's choices is a number, a bit for each. `onward` turns the choices that can
    # still serve the visit at one place into those that can at the next.
    places, rows, width = choices.shape
    onward = np.zeros((places, rows, 1), np.uint8)
    for choice in range(width):
        pod = choices[:-1, :, choice]
        bits = np.zeros((places, rows), np.uint8)
        for other in range(width):
            bits[1:] |= ((choices[1:, :, other] == pod) & (pod >= 0)).view(np.uint8) << other
        onward = np.concatenate([onward, onward | bits[:, :, None]], axis=2)
    fresh = np.empty((places, rows), np.bool_)
    every = np.arange(rows)
    serving = np.zeros(rows, np.uint8)
    for place in range(places):
        serving = onward[place][every, serving]
        np.equal(serving, 0, out=fresh[place])
        serving[fresh[place]] = 2**width - 1
    return fresh
