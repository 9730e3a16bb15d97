"""The storage rules of Rimélé et al. (2021) and our learned one: on the model, and with traffic."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from statistics import fmean
from typing import NamedTuple

from podfleet.model.running import DEFAULT_HORIZON_S, run_model, start_model
from podfleet.running import run_simulation
from podfleet.scenario import Scenario, load_scenario
from podfleet.setup import prepare
from podfleet.sweep.estimates import Estimate, estimate
from podfleet.sweep.workers import Workers, in_parallel

PUBLISHED_RULES = ("random", "nearest", "turnover-class", "shortest-leg")
RULES = (*PUBLISHED_RULES, "learned")
FLOOR_SKEWS = (0.4, 0.7, 1.0)

_TRAVEL_S = {
    0.4: (46.85, 44.74, 39.87, 41.51),
    0.5: (50.52, 48.08, 44.40, 44.81),
    0.6: (52.67, 50.00, 47.92, 46.79),
    0.7: (53.79, 51.15, 50.63, 47.85),
    0.8: (54.26, 51.70, 52.62, 48.30),
    0.9: (54.59, 51.92, 54.39, 48.60),
    1.0: (54.69, 51.98, 55.60, 48.68),
}
"""The paper's Table 1, for `PUBLISHED_RULES`."""
_CYCLE_S = {
    0.4: (55.60, 53.51, 50.06, 50.77),
    0.5: (58.65, 56.11, 53.43, 53.20),
    0.6: (60.50, 57.63, 56.23, 54.69),
    0.7: (61.46, 58.64, 58.54, 55.55),
    0.8: (61.86, 59.12, 60.29, 55.94),
    0.9: (62.18, 59.29, 61.90, 56.20),
    1.0: (62.26, 59.33, 62.97, 56.25),
}
"""Its Table 2."""
SKEWS = tuple(_TRAVEL_S)


@dataclass(frozen=True, slots=True)
class Figure:
    """Seconds for an order, and the share by which that is less than with `random`."""

    seconds: Estimate
    gain: Estimate
    published_s: float | None = None
    published_gain: float | None = None


@dataclass(frozen=True, slots=True)
class Row:
    skew: float
    rule: str
    travel: Figure
    cycle: Figure
    learned_saves_s: Estimate
    """The travel that `learned` saves beside this rule, seed by seed."""


@dataclass(frozen=True, slots=True)
class Study:
    seeds: tuple[int, ...]
    model: tuple[Row, ...]
    floor_seeds: tuple[int, ...]
    floor_duration_s: float
    floor: tuple[Row, ...]
    """On the emulator."""
    floor_model: tuple[Row, ...]
    """The model, with the emulator's seeds and duration."""
    failures: tuple[str, ...]


class _Run(NamedTuple):
    scenario: Scenario
    rule: str
    duration_s: float
    has_traffic: bool


class _Times(NamedTuple):
    travel_s: float
    cycle_s: float
    failures: tuple[str, ...]


def run_count(skews: Sequence[float], seeds: int, floor_seeds: int) -> int:
    return len(RULES) * (len(skews) * seeds + 2 * len(_floor_skews(skews)) * floor_seeds)


def study(
    skews: Sequence[float],
    seeds: Sequence[int],
    floor_seeds: Sequence[int],
    floor_duration_s: float,
    overrides: Sequence[str],
    *,
    workers: Workers,
    on_done: Callable[[int], object],
) -> Study:
    def part(
        skews: Sequence[float], seeds: Sequence[int], duration_s: float, has_traffic: bool
    ) -> list[_Run]:
        keys = ([*overrides, f"stock.skew={s}", f"seed={n}"] for s, n in product(skews, seeds))
        scenarios = [load_scenario("rimele", each) for each in keys]
        return [_Run(each, rule, duration_s, has_traffic) for each in scenarios for rule in RULES]

    parts = [
        part(skews, seeds, DEFAULT_HORIZON_S, False),
        *(part(_floor_skews(skews), floor_seeds, floor_duration_s, on) for on in (True, False)),
    ]
    runs = [run for each in parts for run in each]
    # Bad input is refused here and now, not by a worker.
    start_model(prepare(runs[0].scenario, virtual=True), max(DEFAULT_HORIZON_S, floor_duration_s))
    times = in_parallel(_run, runs, workers, on_done)
    left = iter(times)
    model, floor, floor_model = (
        _rows([(run, next(left)) for run in each], is_published=each is parts[0] and not overrides)
        for each in parts
    )
    failures = tuple(
        f"{run.rule}, skew {run.scenario.stock.skew}, seed {run.scenario.seed}: {failure}"
        for run, found in zip(runs, times, strict=True)
        for failure in found.failures
    )
    return Study(
        tuple(seeds), model, tuple(floor_seeds), floor_duration_s, floor, floor_model, failures
    )


def _floor_skews(skews: Sequence[float]) -> Sequence[float]:
    return FLOOR_SKEWS if tuple(skews) == SKEWS else skews


def _run(run: _Run) -> _Times:
    setup = prepare(run.scenario, policy=[f"storage={run.rule}"], virtual=True)
    if not run.has_traffic:
        modelled = run_model(setup, run.duration_s)
        return _Times(modelled.travel_s, modelled.cycle_s, modelled.alerts)
    result, robots = run_simulation(setup, duration_s=run.duration_s), setup.site.robots
    for_each_order = len(robots) / max(result.orders_completed, 1)
    # Driving, at the robots' speed. Their waiting shows in the cycle.
    driving_s = result.distance_per_robot_m / fmean(spec.limits.speed for spec in robots)
    return _Times(driving_s * for_each_order, result.duration_s * for_each_order, result.failures)


def _rows(runs: Sequence[tuple[_Run, _Times]], *, is_published: bool) -> tuple[Row, ...]:
    travel_s: dict[float, dict[str, list[float]]] = {}
    cycle_s: dict[float, dict[str, list[float]]] = {}
    for run, times in runs:
        for table, seconds in ((travel_s, times.travel_s), (cycle_s, times.cycle_s)):
            by_rule = table.setdefault(run.scenario.stock.skew or 1.0, {})
            by_rule.setdefault(run.rule, []).append(seconds)
    return tuple(
        Row(
            skew,
            rule,
            _figure(rule, travel, _TRAVEL_S.get(skew) if is_published else None),
            _figure(rule, cycle_s[skew], _CYCLE_S.get(skew) if is_published else None),
            estimate([a - b for a, b in zip(travel[rule], travel["learned"], strict=True)]),
        )
        for skew, travel in travel_s.items()
        for rule in RULES
    )


def _figure(
    rule: str, seconds: Mapping[str, Sequence[float]], published: Sequence[float] | None
) -> Figure:
    pairs = zip(seconds[rule], seconds["random"], strict=True)
    ours = estimate(seconds[rule]), estimate([1 - a / b if b else 0.0 for a, b in pairs])
    if published is None or rule not in PUBLISHED_RULES:
        return Figure(*ours)
    published_s = published[PUBLISHED_RULES.index(rule)]
    return Figure(*ours, published_s, 1 - published_s / published[0])
