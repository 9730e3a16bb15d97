"""How many robots a sequence of visits holds at once."""

from collections.abc import Iterable, Iterator, Sequence
from math import inf

Visits = Sequence[tuple[float, float]]
"""Back to back at one station: the time of each, and its one-way travel."""
PAUSE = -inf
"""As the travel of a visit, it marks a time in which the picker waits and no robot is held."""
TOUCHING_S = 1e-6
"""Spans that overlap by less only touch: sums of times are not exact."""


def most_at_once(spans: Iterable[tuple[float, float]]) -> int:
    """The largest number of spans (start, end) that overlap. One may start as another ends."""
    kept = [(start, end - TOUCHING_S) for start, end in spans if start < end - TOUCHING_S]
    ends = sorted(end for _, end in kept)
    most = ended = 0
    for started, start in enumerate(sorted(start for start, _ in kept), 1):
        while ends[ended] <= start:
            ended += 1
        if started - ended > most:
            most = started - ended
    return most


def robots_for(visits: Iterable[tuple[float, float]]) -> int:
    """The robots that keep one picker busy with visits (time, one-way travel), back to back."""
    return most_at_once(spans_of(visits))


def spans_of(visits: Iterable[tuple[float, float]]) -> Iterator[tuple[float, float]]:
    """When each visit holds a robot."""
    now = 0.0
    for time_s, travel_s in visits:
        yield now - travel_s, now + time_s + travel_s
        now += time_s
