"""What a sweep's runs say together. Runs that failed count for nothing."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from podfleet.sweep.design import Design, Values
from podfleet.sweep.estimates import Estimate, estimate
from podfleet.sweep.trial import Outcome

HIGHEST_FIRST = (
    *("units_per_hour", "orders_per_hour", "throughput_score"),
    *("units_picked", "orders_completed", "pile_on"),
)
LOWEST_FIRST = (
    *("duration_s", "turnover_s", "order_offset_s", "late_fraction"),
    *("distance_per_robot_m", "station_idle_fraction"),
)
_OF_ORDERS = ("turnover_s", "order_offset_s", "late_fraction")
"""These are 0 for a run that completes no order, which must not win by that."""


@dataclass(frozen=True, slots=True)
class Run:
    values: Values
    seed: int
    outcome: Outcome


@dataclass(frozen=True, slots=True)
class Place:
    values: Values
    runs: int
    measure: Estimate
    from_best: Estimate | None
    """Seed by seed. There is none for the best, or with no seed in common with it."""


@dataclass(frozen=True, slots=True)
class Mean:
    factor: str
    value: str
    runs: int
    measure: Estimate


@dataclass(frozen=True, slots=True)
class Findings:
    design: Design
    key: str
    """The measure."""
    runs: Sequence[Run]
    ranking: Sequence[Place]
    means: Sequence[Mean]

    @property
    def failed(self) -> list[Run]:
        return [run for run in self.runs if run.outcome.failures]

    @property
    def alerted(self) -> list[Run]:
        """Those that count, though they ended with an alert."""
        return [run for run in self.runs if run.outcome.alerts and not run.outcome.failures]

    def grouped(self, *factors: str) -> dict[tuple[str, ...], Estimate]:
        """The mean for each combination of these factors' values."""
        groups = _groups(self.runs, factors)
        return {values: _over_seeds(_by_seed(runs, self.key)) for values, runs in groups.items()}


def findings(design: Design, runs: Sequence[Run], key: str) -> Findings:
    means = []
    for factor in design.varied:
        groups = _groups(runs, [factor.name])
        means += [
            Mean(factor.name, value, len(group), _over_seeds(_by_seed(group, key)))
            for value in factor.values
            if (group := groups.get((value,)))
        ]
    combinations = _groups(runs, [factor.name for factor in design.varied])
    return Findings(design, key, runs, _ranking(combinations.values(), key), means)


def _ranking(combinations: Iterable[Sequence[Run]], key: str) -> list[Place]:
    def standing(runs: Sequence[Run]) -> tuple[bool, float]:
        is_idle = any(run.outcome.measures.get("orders_completed") == 0 for run in runs)
        mean = fmean(_by_seed(runs, key).values())
        return is_idle and key in _OF_ORDERS, -mean if key in HIGHEST_FIRST else mean

    scored = [(runs[0].values, _by_seed(runs, key)) for runs in sorted(combinations, key=standing)]
    places = []
    for values, by_seed in scored:
        best = scored[0][1]
        gaps = [value - best[seed] for seed, value in by_seed.items() if seed in best]
        from_best = estimate(gaps) if gaps and by_seed is not best else None
        places.append(Place(values, len(by_seed), _over_seeds(by_seed), from_best))
    return places


def _groups(runs: Iterable[Run], factors: Sequence[str]) -> dict[tuple[str, ...], list[Run]]:
    groups: dict[tuple[str, ...], list[Run]] = {}
    for run in runs:
        if not run.outcome.failures:
            groups.setdefault(tuple(run.values[name] for name in factors), []).append(run)
    return groups


def _by_seed(runs: Iterable[Run], key: str) -> dict[int, float]:
    """Runs with one seed meet the same demand, so together they are one observation."""
    values: dict[int, list[float]] = {}
    for run in runs:
        values.setdefault(run.seed, []).append(run.outcome.measures[key])
    return {seed: fmean(each) for seed, each in values.items()}


def _over_seeds(by_seed: Mapping[int, float]) -> Estimate:
    return estimate(list(by_seed.values()))
