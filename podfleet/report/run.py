"""What a report shows of a run, read from its recording."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from msgspec import Struct, ValidationError, convert, field, structs

from podfleet.errors import InputError
from podfleet.recording import open_recording, recount
from podfleet.recording.comparing import differences, reported
from podfleet.recording.recounting import Pick
from podfleet.report.charts import Values
from podfleet.report.samples import Samples, intervals, ratio
from podfleet.words import printable
from protocol.floor import Role
from protocol.warehouse import Completion, Measures, Period, Site, WaveReport
from protocol.warehouse.message import Count, Real


class Judgement(Struct, frozen=True):
    """The referee's counts, under the keys of a result."""

    collisions: Count
    release_overlaps: Count
    longest_stall_s: Real
    stock_error: Count
    failures: tuple[str, ...] = ()

    @property
    def clean(self) -> bool:
        return not (self.collisions or self.release_overlaps or self.stock_error)


class _Period(Measures, frozen=True):
    start_s: Real
    policies: dict[str, str]


class _Result(Measures, frozen=True):
    """A recording is a user's file, so its result is checked like any input."""

    periods: tuple[_Period, ...]
    policies: dict[str, str]
    waves: tuple[WaveReport, ...] = ()
    alerts: tuple[str, ...] = ()
    failures: tuple[str, ...] = ()
    skipped: dict[str, Count] = field(default_factory=dict)


@dataclass(frozen=True, slots=True, kw_only=True)
class Run:
    file: str
    site: Site
    scenario: dict[str, Any]
    start_s: float
    end_s: float
    ending: Literal["finished", "no result", "cut off"]
    result: dict[str, Any]
    """The run's own, or else counted again from its events."""
    periods: list[dict[str, Any]]
    """As in a result, and with the early ones that a result has forgotten."""
    waves: list[WaveReport]
    """Likewise."""
    judgement: Judgement | None
    is_audited: bool
    """Whether the judgement is the final one, and not just the last that was heard."""
    differences: list[str]
    """Between the run's own result and the recount."""
    completions: list[Completion]
    picks: list[Pick]
    samples: Samples

    def units_by_interval(self) -> Values:
        return self._sums([pick[0] for pick in self.picks], [pick[4] for pick in self.picks])

    def orders_by_interval(self) -> Values:
        times_s = [order.completed_s for order in self.completions]
        return self._sums(times_s, [1] * len(times_s))

    def units_by(self, key: Literal["station", "sku"]) -> Counter[str]:
        sums: Counter[str] = Counter()
        for _, station, _, sku, units in self.picks:
            sums[sku if key == "sku" else station] += units
        return sums

    def stations(self) -> Iterator[tuple[str, int | None, float, float, float]]:
        """Name, units if it picks, share of time with a pod, and mean orders and robots."""
        floor, units, samples = self.site.floor, self.units_by("station"), self.samples
        means = ratio(samples.station_s, samples.covered_s)
        for station, (with_pod, orders, robots) in zip(floor.stations, means, strict=True):
            picked = units[station.name] if floor.kind(station) is Role.PICK else None
            yield station.name, picked, with_pod, orders, robots

    def _sums(self, times_s: list[float], counts: list[int]) -> Values:
        inner = self.samples.edges[1:-1]
        return np.bincount(np.searchsorted(inner, times_s), counts, len(inner) + 1).astype(float)


def read_run(path: Path) -> Run:
    with open_recording(path) as recording:
        samples = Samples(recording.site, intervals(recording.start_s, recording.end_s))
        for status in recording.statuses():
            samples.add(status)
        counted, own, rest = recount(recording), recording.result, reported(recording)
        try:
            result = convert((own or counted.to_dict()) | rest, _Result)
            judgement = convert(rest, Judgement) if "collisions" in rest else None
        except ValidationError as error:
            cause = printable(str(error))
            raise InputError(f"{path} is damaged: its result cannot be read: {cause}") from None
    periods = {start_s: _flat(period) for start_s, period in samples.periods.items()}
    periods |= {period.start_s: structs.asdict(period) for period in result.periods}
    waves = samples.waves | {wave.number: wave for wave in result.waves}
    return Run(
        file=path.name,
        site=recording.site,
        scenario=recording.scenario,
        start_s=recording.start_s,
        end_s=recording.end_s,
        ending="finished" if own else "no result" if recording.complete else "cut off",
        result=structs.asdict(result) | (structs.asdict(judgement) if judgement else {}),
        periods=[periods[start_s] for start_s in sorted(periods)],
        waves=[waves[number] for number in sorted(waves)],
        judgement=judgement,
        is_audited="collisions" in (own or ()),
        differences=list(differences(counted.to_dict(), own)),
        completions=counted.completions,
        picks=counted.picks,
        samples=samples,
    )


def _flat(period: Period) -> dict[str, Any]:
    measures = structs.asdict(period.measures)
    return measures | {"start_s": period.start_s, "policies": period.policies}
