"""The perfect-information bound: the fewest robots if all waves were known before sequencing any.

With one-way travel t, r robots suffice when 2t pass between the end of each visit and the start
of the r-th after it. Numbers of robots are ruled out by counting, and then by an integer program.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, combinations_with_replacement
from math import inf

from controller.waves.horizon import Stop, by_wave, robots_of
from controller.waves.overlaps import TOUCHING_S
from controller.waves.solver import Program

Waves = Sequence[tuple[float, Sequence[float]]]
"""One picker's waves: the pause before each, and its visits' times."""


@dataclass(frozen=True, slots=True)
class Bound:
    robots: int
    """No sequence needs fewer."""
    exact: bool
    """Some sequence is known to need just these."""


def perfect_information(stops: Sequence[Stop]) -> Bound:
    """For one picker, whose pods stay in their waves. The better the stops' sequence, the quicker.

    Where travel differs, all visits count with the shortest, so the bound holds but is loose.
    """
    known = robots_of(stops)
    travels_s = {stop.travel_s for stop in stops}
    trip_s = 2 * min(travels_s, default=0.0)
    waves = [(pause_s, [stop.time_s for stop in group]) for pause_s, group in by_wave(stops)]
    for robots in range(1, known):
        if _too_few(waves, trip_s, robots):
            continue
        solution = _program(waves, trip_s, robots).solve()
        if solution.bound < inf:
            return Bound(robots, exact=solution.values is not None and len(travels_s) == 1)
    return Bound(known, exact=True)


def _too_few(waves: Waves, trip_s: float, robots: int) -> bool:
    """Whether some run of waves lacks the time to fill its windows, laid side by side."""
    window, need_s = robots - 1, trip_s - TOUCHING_S
    if not window:
        return (
            any(
                len(times_s) > 1 or (number and pause_s < trip_s - TOUCHING_S)
                for number, (pause_s, times_s) in enumerate(waves)
            )
            and need_s > 0
        )
    for first, last in combinations_with_replacement(range(len(waves)), 2):
        times_s = sorted(time_s for _, each in waves[first : last + 1] for time_s in each)
        # The horizon's first and last visits lie in no window, nor need those next to the pauses
        # at the run's two ends.
        windows = (len(times_s) - 2) // window
        if windows <= 0:
            continue
        # A visit's time beyond what fills a window with the shortest others is of no use.
        enough_s = max(need_s - (window - 1) * times_s[0], times_s[0])
        filled_s = sum(min(time_s, enough_s) for time_s in times_s[-windows * window :])
        # A pause between two windows counts for both.
        paused_s = sum(pause_s for pause_s, _ in waves[first + 1 : last + 1])
        if filled_s + 2 * paused_s < windows * need_s:
            return True
    return False


def _program(waves: Waves, trip_s: float, robots: int) -> Program:
    """Any solution is a sequence for that many robots: a time for each place in each wave."""
    program, pauses_s = Program(), []
    places: list[dict[int, float]] = []
    shortest_s = min(min(times_s) for _, times_s in waves)
    enough_s = max(trip_s - (robots - 2) * shortest_s, shortest_s)
    for pause_s, times_s in waves:
        counts = Counter(min(round(time_s, 7), enough_s) for time_s in times_s)
        rows = [{program.variable(1): time_s for time_s in counts} for _ in times_s]
        for row in rows:
            program.require(((column, 1) for column in row), low=1, high=1)
        for columns, count in zip(zip(*rows, strict=True), counts.values(), strict=True):
            program.require(((column, 1) for column in columns), low=count, high=count)
        places += rows
        pauses_s += [pause_s] + [0.0] * (len(rows) - 1)
    paused_s = list(accumulate(pauses_s))
    for at in range(len(places) - robots):
        between = (term for place in places[at + 1 : at + robots] for term in place.items())
        program.require(between, low=trip_s - (paused_s[at + robots] - paused_s[at]) - TOUCHING_S)
    return program
