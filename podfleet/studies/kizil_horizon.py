"""All that the study of Kizil et al. measures on one horizon."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from time import process_time

import numpy as np

from controller.waves.bound import perfect_information
from controller.waves.check import faults
from controller.waves.cover import Cover
from controller.waves.horizon import lay_out
from controller.waves.problem import Effort, Wave, WavePlan
from controller.waves.programs import ips, select, sps
from controller.waves.sequencing import SEQUENCES
from controller.waves.stockouts import with_stockouts
from podfleet.errors import RunError
from podfleet.planning import waves_of
from podfleet.scenario import Scenario

TRAVELS = (2.5, 3.0, 4.0, 5.0)
"""One way, in setup times."""
OPTIONS_TRAVEL = 4.0
FATIGUE = 0.05
TRAVEL_SPREAD = 0.25
STOCKOUTS = 0.05

Method = Callable[[Wave, Effort, Cover], WavePlan]


@dataclass(frozen=True, slots=True)
class Completion:
    pod_visits: int
    sps_s: float
    ips_s: float
    bound_s: float
    sps_solve_s: float
    ips_solve_s: float
    proven_waves: int
    """Those whose `ips` plan meets the bound."""


@dataclass(frozen=True, slots=True)
class Fleet:
    robots: dict[str, int]
    """By rule."""
    bound: int
    exact: int
    """The pickers whose bound is known to be attained."""
    plain: int
    """The pickers for whom `fewest-robots` ended with another rule's sequence."""


@dataclass(frozen=True, slots=True)
class Variant:
    completion_s: float
    """With no resequencing."""
    robots: dict[str, int]
    units_short: int


@dataclass(frozen=True, slots=True)
class Measured:
    completions: dict[int, Completion]
    """By pickers."""
    fleets: dict[tuple[int, float], Fleet]
    """By pickers and travel."""
    options: dict[str, Variant]
    """With the most pickers."""


def measure(scenario: Scenario, pickers: Sequence[int]) -> Measured:
    waves, effort = waves_of(scenario), Effort(scenario.seed, scenario.waves.limit)
    began_s = process_time()
    covers = [select(wave, effort) for wave in waves]
    select_s = process_time() - began_s
    completions, fleets, plans = {}, {}, {}
    for count in pickers:
        staffed = _uniform(waves, count, OPTIONS_TRAVEL)
        plans[count], completions[count] = _solve(staffed, effort, covers, select_s)
        for travel in TRAVELS:
            fleets[count, travel] = _fleet(_uniform(waves, count, travel), plans[count])
    most = max(pickers)
    options = _options(_uniform(waves, most, OPTIONS_TRAVEL), plans[most], effort)
    return Measured(completions, fleets, options)


def _uniform(waves: Sequence[Wave], pickers: int, travel: float) -> list[Wave]:
    """The paper has no floor: every pod is as far from every picker."""
    return [
        replace(
            wave,
            stations=[str(picker) for picker in range(1, pickers + 1)],
            travel_s=np.full((len(wave.pods), pickers), travel * wave.setup_s),
        )
        for wave in waves
    ]


def _solve(
    waves: Sequence[Wave], effort: Effort, covers: Sequence[Cover], select_s: float
) -> tuple[list[WavePlan], Completion]:
    def timed(method: Method) -> tuple[list[WavePlan], float]:
        began_s = process_time()
        plans = [method(wave, effort, cover) for wave, cover in zip(waves, covers, strict=True)]
        solve_s = select_s + process_time() - began_s
        for wave, plan in zip(waves, plans, strict=True):
            if found := faults(wave, plan):
                raise RunError(f"{method.__name__}, seed {effort.seed}: {found[0]}")
        return plans, solve_s

    (sequential, sps_solve_s), (integrated, ips_solve_s) = timed(sps), timed(ips)
    horizon = lay_out(waves, sequential)
    return sequential, Completion(
        horizon.pod_visits,
        horizon.completion_time_s,
        lay_out(waves, integrated).completion_time_s,
        sum(plan.bound_s or 0.0 for plan in integrated),
        sps_solve_s,
        ips_solve_s,
        sum(plan.gap == 0 for plan in integrated),
    )


def _fleet(waves: Sequence[Wave], plans: Sequence[WavePlan]) -> Fleet:
    horizons = {rule: lay_out(waves, plans, rule) for rule in SEQUENCES}
    robots = {rule: horizon.robots_required for rule, horizon in horizons.items()}
    searched = horizons.pop("fewest-robots").timelines
    bounds = [perfect_information(stops) for stops in searched.values()]
    return Fleet(
        robots,
        sum(bound.robots for bound in bounds),
        sum(bound.exact for bound in bounds),
        sum(
            any(other.timelines[station] == stops for other in horizons.values())
            for station, stops in searched.items()
        ),
    )


def _options(
    waves: Sequence[Wave], plans: Sequence[WavePlan], effort: Effort
) -> dict[str, Variant]:
    def variant(
        waves: Sequence[Wave],
        plans: Sequence[WavePlan],
        *,
        fatigue: float = 0.0,
        spread: float = 0.0,
        short: int = 0,
    ) -> Variant:
        horizons = {
            rule: lay_out(
                waves, plans, rule, fatigue=fatigue, travel_spread=spread, seed=effort.seed
            )
            for rule in SEQUENCES
        }
        robots = {rule: horizon.robots_required for rule, horizon in horizons.items()}
        return Variant(horizons["fifo"].completion_time_s, robots, short)

    lacking = [
        with_stockouts(wave, STOCKOUTS, effort.seed * len(waves) + number)
        for number, wave in enumerate(waves)
    ]
    return {
        "none": variant(waves, plans),
        f"fatigue {FATIGUE:.0%} an hour": variant(waves, plans, fatigue=FATIGUE),
        f"travel ±{TRAVEL_SPREAD:.0%}": variant(waves, plans, spread=TRAVEL_SPREAD),
        f"stock-outs {STOCKOUTS:.0%}": variant(
            [wave for wave, _ in lacking],
            [sps(wave, effort) for wave, _ in lacking],
            short=sum(sum(short.values()) for _, short in lacking),
        ),
    }
