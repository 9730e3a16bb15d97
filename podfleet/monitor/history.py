"""A run's measures over time, from its statuses however far apart they are."""

from collections.abc import Iterator
from math import nan
from typing import NamedTuple

import numpy as np

from podfleet.monitor.raster import Floats
from protocol.warehouse import Measures, Status

MAX_SAMPLES = 800
_SHORTEST_WINDOW_S = 120.0
"""Units come one by one, so a rate over less than this is mostly noise."""
_WINDOWS = 25


class _Sample(NamedTuple):
    """Sums since the run began, and then counts of the moment."""

    time_s: float
    units: float
    orders: float
    turnover_s: float
    backlog: float = nan
    late: float = nan


class Curves(NamedTuple):
    """For equal steps from the run's start until now. NaN stands for what is not known."""

    units_per_hour: Floats
    orders_per_hour: Floats
    turnover_s: Floats
    backlog: Floats
    late: Floats


class History:
    """The time before the first status is filled in with the means of its periods."""

    def __init__(self) -> None:
        self._samples: list[_Sample] = []
        self._spacing_s = 1.0

    def add(self, status: Status) -> None:
        sums, samples = _sums(status.measures), self._samples
        # A dispatcher that resumes from its journal may go back a little.
        while samples and samples[-1].time_s >= sums.time_s:
            samples.pop()
        if not samples:
            samples += sorted(each for each in _earlier(status) if each.time_s < sums.time_s)
        elif len(samples) > 2 and samples[-2].time_s - samples[-3].time_s < self._spacing_s:
            del samples[-2]
        samples.append(sums._replace(backlog=status.backlog, late=status.late_orders))
        while len(samples) > MAX_SAMPLES:
            self._spacing_s = 2 * max(self._spacing_s, sums.time_s / MAX_SAMPLES)
            samples[:] = [*samples[:-1:2], samples[-1]]

    def curves(self, steps: int) -> Curves:
        """Each rate is over a window that ends with its step."""
        if len(self._samples) < 2:
            return Curves(*np.full((len(Curves._fields), steps), nan))
        times_s, units, orders, turnover_s, backlog, late = np.array(self._samples).T
        ends_s = np.linspace(0, times_s[-1], steps + 1)[1:]
        window_s = max(times_s[-1] / min(max(steps, 1), _WINDOWS), _SHORTEST_WINDOW_S)
        starts_s = np.maximum(ends_s - window_s, times_s[0])

        def gain(sums: Floats) -> Floats:
            gains: Floats = np.interp(ends_s, times_s, sums) - np.interp(starts_s, times_s, sums)
            return gains

        hours, completed = (ends_s - starts_s) / 3600, gain(orders)
        return Curves(
            _ratio(gain(units), hours),
            _ratio(completed, hours),
            _ratio(gain(turnover_s), completed),
            np.interp(ends_s, times_s, backlog),
            np.interp(ends_s, times_s, late),
        )


def _sums(done: Measures) -> _Sample:
    orders = done.orders_completed
    return _Sample(done.duration_s, done.units_picked, orders, done.turnover_s * orders)


def _earlier(status: Status) -> Iterator[_Sample]:
    """The sums at the start of each period. The oldest periods may have been forgotten."""
    _, units, orders, turnover_s, *_ = _sums(status.measures)
    for period in reversed(status.periods):
        own = _sums(period.measures)
        units, orders = units - own.units, orders - own.orders
        turnover_s -= own.turnover_s
        if period.start_s > 0:
            yield _Sample(period.start_s, units, orders, turnover_s)
    yield _Sample(0.0, 0, 0, 0.0)


def _ratio(parts: Floats, wholes: Floats) -> Floats:
    known = wholes > 1e-9
    return np.where(known, parts / np.where(known, wholes, 1), nan)
