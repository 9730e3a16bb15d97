"""Successive waves on one time line, as planned: without traffic, and with robots enough.

A wave starts for all pickers when the last pick of the wave before it ends. Time 0 is the start
of the first picks, so the first robots set out before it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from random import Random

from controller.waves.overlaps import PAUSE, most_at_once
from controller.waves.problem import Pick, Wave, WavePlan
from controller.waves.sequencing import SEQUENCES, SequenceRule, fewest_robots


@dataclass(frozen=True, slots=True)
class Stop:
    """A pod at a station."""

    pod: str
    wave: int
    """From 0."""
    start_s: float
    end_s: float
    travel_s: float
    """One way."""
    picks: tuple[Pick, ...]

    @property
    def time_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def span(self) -> tuple[float, float]:
        """When it holds a robot."""
        return self.start_s - self.travel_s, self.end_s + self.travel_s


@dataclass(frozen=True, slots=True)
class Horizon:
    timelines: dict[str, list[Stop]]
    """By station, in sequence."""

    @property
    def pod_visits(self) -> int:
        return sum(map(len, self.timelines.values()))

    @property
    def completion_time_s(self) -> float:
        return max((stops[-1].end_s for stops in self.timelines.values() if stops), default=0.0)

    @property
    def robots_required(self) -> int:
        """Each picker has robots of its own."""
        return sum(map(robots_of, self.timelines.values()))


def robots_of(stops: Sequence[Stop]) -> int:
    return most_at_once(stop.span for stop in stops)


def lay_out(
    waves: Sequence[Wave],
    plans: Sequence[WavePlan],
    sequence: str = "fifo",
    *,
    fatigue: float = 0.0,
    travel_spread: float = 0.0,
    seed: int = 1,
) -> Horizon:
    """The plans one after the other, with each picker's visits put in sequence by a rule.

    The rule sees the planned times. Then a visit takes longer by the share `fatigue` for each
    hour since its wave began, and its travel differs by up to the share `travel_spread`.
    """
    planned = _as_planned(waves, plans)
    timelines = {
        station: _best_sequence(stops, SEQUENCES[sequence]) for station, stops in planned.items()
    }
    if fatigue or travel_spread:
        timelines = _disturbed(timelines, len(waves), fatigue, travel_spread, seed)
    return Horizon(timelines)


def by_wave(stops: Sequence[Stop]) -> Iterator[tuple[float, list[Stop]]]:
    """One picker's stops wave by wave, each wave with the pause before it."""
    free_s = 0.0
    for wave in dict.fromkeys(stop.wave for stop in stops):
        group = [stop for stop in stops if stop.wave == wave]
        yield group[0].start_s - free_s, group
        free_s = group[-1].end_s


def in_sequence(stops: Sequence[Stop], rule: SequenceRule) -> list[Stop]:
    """One picker's stops, with each wave put in sequence knowing nothing of the next."""
    timeline: list[Stop] = []
    before: list[tuple[float, float]] = []
    for pause_s, group in by_wave(stops):
        before.append((pause_s, PAUSE))
        now = group[0].start_s
        for index in rule([s.time_s for s in group], [s.travel_s for s in group], before):
            stop = group[index]
            timeline.append(replace(stop, start_s=now, end_s=now + stop.time_s))
            before.append((stop.time_s, stop.travel_s))
            now += stop.time_s
    return timeline


def _best_sequence(stops: Sequence[Stop], rule: SequenceRule) -> list[Stop]:
    # The best sequence of one wave may join badly to the next, so the search gives way to any
    # plain rule that does better over the whole horizon.
    rivals = [other for other in SEQUENCES.values() if other is not rule]
    rules = [rule, *rivals] if rule is fewest_robots else [rule]
    return min((in_sequence(stops, each) for each in rules), key=robots_of)


def _as_planned(waves: Sequence[Wave], plans: Sequence[WavePlan]) -> dict[str, list[Stop]]:
    timelines: dict[str, list[Stop]] = {}
    end_s = 0.0
    for number, (wave, plan) in enumerate(zip(waves, plans, strict=True)):
        rows, start_s = {pod: row for row, pod in enumerate(wave.pods)}, end_s
        for column, station in enumerate(wave.stations):
            stops, now = timelines.setdefault(station, []), start_s
            for visit in plan.visits[station]:
                time_s = wave.setup_s + wave.unit_s * visit.units
                travel_s = float(wave.travel_s[rows[visit.pod], column])
                stops.append(Stop(visit.pod, number, now, now + time_s, travel_s, visit.picks))
                now += time_s
            end_s = max(end_s, now)
    return timelines


def _disturbed(
    timelines: dict[str, list[Stop]], waves: int, fatigue: float, travel_spread: float, seed: int
) -> dict[str, list[Stop]]:
    disturbed: dict[str, list[Stop]] = {station: [] for station in timelines}
    end_s = 0.0
    for wave in range(waves):
        start_s = end_s
        for station, stops in timelines.items():
            now = start_s
            for stop in stops:
                if stop.wave != wave:
                    continue
                time_s = stop.time_s * (1 + fatigue * (now - start_s) / 3600)
                # A pod's draw does not depend on its place, so that rules meet the same luck.
                luck = Random(f"{seed} {wave} {stop.pod}").uniform(-1, 1)
                travel_s = stop.travel_s * (1 + travel_spread * luck)
                disturbed[station].append(
                    replace(stop, start_s=now, end_s=now + time_s, travel_s=travel_s)
                )
                now += time_s
            end_s = max(end_s, now)
    return disturbed
