"""Axes with round ticks."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import ceil, floor, log10

_MOST_STEPS = 6
"""More labels than this would touch on a phone."""
_CLOCK_STEPS_S = (
    *(n * unit_s for unit_s in (1, 60) for n in (1, 2, 5, 10, 15, 30)),
    *(n * 3600 for n in (1, 2, 3, 6, 12, 24)),
)
_SLACK = 1e-9


@dataclass(frozen=True, slots=True)
class Axis:
    title: str
    low: float
    high: float
    step: float
    unit: float = 1.0
    """What a label of 1 stands for."""

    def share(self, value: float) -> float:
        """How far along the axis a value is, from 0 to 1."""
        return min(max((value - self.low) / (self.high - self.low), 0.0), 1.0)

    def ticks(self) -> Iterator[tuple[float, str]]:
        first, last = ceil(self.low / self.step - _SLACK), floor(self.high / self.step + _SLACK)
        for value in (number * self.step for number in range(first, last + 1)):
            yield value, f"{value / self.unit:,.10g}".replace("-", "−")


def round_step(least: float) -> float:
    """The first of 1, 2, 5, 10, 20, … or their tenths that is at least so large."""
    power = 10.0 ** floor(log10(least))
    return next(power * n for n in (1, 2, 5, 10) if power * n >= least * (1 - _SLACK))


def clock_step(least_s: float) -> float:
    """The same for a time, where a quarter of an hour is round and 200 s is not."""
    days_s = 86_400 * round_step(max(least_s / 86_400, 1))
    return next((step_s for step_s in _CLOCK_STEPS_S if step_s >= least_s), days_s)


def amounts(title: str, most: float) -> Axis:
    """From zero to a round number that is at least `most`."""
    step = max(round_step(max(most, 1) / 5), 1)
    return Axis(title, 0, step * max(ceil(most / step - _SLACK), 1), step)


def percentages(title: str) -> Axis:
    return Axis(f"{title} (%)", 0, 1, 0.25, 0.01)


def lengths(title: str, low: float, high: float, *, steps: int = _MOST_STEPS) -> Axis:
    return Axis(title, low, high, round_step((high - low) / steps))


def times(title: str, low_s: float, high_s: float) -> Axis:
    """In seconds, minutes or hours, whichever makes whole numbers of its ticks."""
    high_s = max(high_s, low_s + 1)
    step_s = clock_step((high_s - low_s) / _MOST_STEPS)
    name, unit_s = next(u for u in (("h", 3600), ("min", 60), ("s", 1)) if step_s >= u[1])
    return Axis(f"{title} ({name})", low_s, high_s, step_s, unit_s)


def round_levels(least: float, most: float, levels: int) -> list[float]:
    """So many of 1, 2, 5, 10, …, rising evenly from about `least` to the last below `most`."""
    powers = (10.0**exponent for exponent in count(ceil(log10(most)), -1))
    falling = (n * power for power in powers for n in (5, 2, 1) if n * power < most)
    ladder = [next(falling) for _ in range(levels)]
    while ladder[-1] > 2 * least:
        ladder.append(next(falling))
    return [ladder[round(n * (len(ladder) - 1) / (levels - 1))] for n in reversed(range(levels))]
