"""The waves of Kizil, Sriskandarajah and Stauffer (2026), beside their figures."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import fmean

from controller.waves.sequencing import SEQUENCES
from controller.waves.sizing import fleet_for, pickers_for
from podfleet.errors import InputError
from podfleet.planning import waves_of
from podfleet.scenario import Scenario, load_scenario
from podfleet.studies.kizil_horizon import OPTIONS_TRAVEL, TRAVELS, Measured, measure
from podfleet.sweep.workers import Workers, in_parallel

LAYOUTS = ("random", "similar")
PICKERS = (2, 4, 6, 8, 10, 12)
_LEAST_SETUP_S = 0.01


@dataclass(frozen=True, slots=True)
class Published:
    sps_solve_s: tuple[float, float] = (7.0, 8.0)
    sps_over_ips: tuple[float, float] = (0.0011, 0.0025)
    saved: tuple[float, float] = (0.13, 0.28)
    saved_with_options: tuple[float, float] = (0.173, 0.235)


@dataclass(frozen=True, slots=True)
class Choices:
    """The values that the paper's text does not give."""

    setup_s: float
    unit_s: float
    pod_capacity: int
    top_fifth_share: float
    limit_s: float
    """The solver's real time for a wave."""


@dataclass(frozen=True, slots=True)
class Selection:
    """Times and visits are means over the horizons. Solving is in CPU time."""

    layout: str
    pickers: int
    pod_visits: float
    completion_time_s: float
    sps_over_ips: float
    sps_over_bound: float
    sps_solve_s: float
    longest_sps_solve_s: float
    ips_solve_s: float
    proven_waves: int
    waves: int


@dataclass(frozen=True, slots=True)
class Sequencing:
    layout: str
    pickers: int
    travel_s: float
    robots: dict[str, float]
    """By rule, as a mean over the horizons."""
    bound: float
    saved: float
    """By the better published rule, as a share of the robots with no resequencing."""
    over_bound: float
    """Of `fewest-robots`."""
    timelines: int
    """Pickers times horizons."""
    exact_bounds: int
    plain_sequences: int


@dataclass(frozen=True, slots=True)
class Option:
    layout: str
    name: str
    completion_time_s: float
    robots: dict[str, float]
    saved: float
    units_short: float


@dataclass(frozen=True, slots=True)
class Sizing:
    layout: str
    pickers: int | None
    """The fewest of those studied that meet the target on average."""
    fleet_p95: dict[str, int]
    """For them, by rule."""


@dataclass(frozen=True, slots=True)
class Study:
    seeds: tuple[int, ...]
    published: Published | None
    """None for another warehouse."""
    choices: Choices
    selection: list[Selection]
    sequencing: list[Sequencing]
    mean_saved: float
    mean_over_bound: float
    travel_s: float
    """For the options and the sizing."""
    options: list[Option]
    target_s: float
    sizing: list[Sizing]


def scenarios_for(seeds: Sequence[int], overrides: Sequence[str]) -> list[Scenario]:
    """A horizon for each seed and stock layout, unless an override sets the layout."""
    found = {}
    for layout in LAYOUTS:
        for seed in seeds:
            each = load_scenario("kizil", [f"stock.layout={layout}", *overrides, f"seed={seed}"])
            found[each.stock.layout, seed] = each
    return list(found.values())


def study(
    scenarios: Sequence[Scenario],
    pickers: Sequence[int],
    target_s: float,
    *,
    published: bool,
    workers: Workers,
    on_done: Callable[[int], object],
) -> Study:
    # Bad input is refused here and now, not by a worker.
    if waves_of(scenarios[0])[0].setup_s < _LEAST_SETUP_S:
        raise InputError(
            "the study gives travel in setup times, so waves.setup_s must be at least "
            f"{_LEAST_SETUP_S}"
        )
    results = in_parallel(partial(measure, pickers=pickers), scenarios, workers, on_done)
    return summarise(scenarios, results, target_s, published=published)


def summarise(
    scenarios: Sequence[Scenario], results: Sequence[Measured], target_s: float, *, published: bool
) -> Study:
    layouts: dict[str, list[Measured]] = {}
    for scenario, result in zip(scenarios, results, strict=True):
        layouts.setdefault(scenario.stock.layout, []).append(result)
    first = scenarios[0]
    pickers, setup_s = list(results[0].completions), first.setup_s
    sequencing = [
        _sequencing(layout, count, travel, setup_s, horizons)
        for layout, horizons in layouts.items()
        for travel in TRAVELS
        for count in pickers
    ]
    return Study(
        tuple(dict.fromkeys(scenario.seed for scenario in scenarios)),
        Published() if published else None,
        Choices(
            setup_s,
            first.unit_s,
            first.pods.capacity,
            first.stock.top_fifth_share,
            first.waves.limit,
        ),
        [
            _selection(layout, count, first.waves.count, horizons)
            for layout, horizons in layouts.items()
            for count in pickers
        ],
        sequencing,
        fmean(row.saved for row in sequencing),
        fmean(row.over_bound for row in sequencing),
        OPTIONS_TRAVEL * setup_s,
        [
            _option(layout, name, horizons)
            for layout, horizons in layouts.items()
            for name in results[0].options
        ],
        target_s,
        [_sizing(layout, target_s, horizons) for layout, horizons in layouts.items()],
    )


def _selection(layout: str, pickers: int, waves: int, horizons: Sequence[Measured]) -> Selection:
    runs = [horizon.completions[pickers] for horizon in horizons]
    sps_s = fmean(run.sps_s for run in runs)
    return Selection(
        layout,
        pickers,
        fmean(run.pod_visits for run in runs),
        sps_s,
        sps_s / fmean(run.ips_s for run in runs) - 1,
        sps_s / fmean(run.bound_s for run in runs) - 1,
        fmean(run.sps_solve_s for run in runs),
        max(run.sps_solve_s for run in runs),
        fmean(run.ips_solve_s for run in runs),
        sum(run.proven_waves for run in runs),
        waves * len(runs),
    )


def _sequencing(
    layout: str, pickers: int, travel: float, setup_s: float, horizons: Sequence[Measured]
) -> Sequencing:
    fleets = [horizon.fleets[pickers, travel] for horizon in horizons]
    robots, bound = _means(fleet.robots for fleet in fleets), fmean(f.bound for f in fleets)
    return Sequencing(
        layout,
        pickers,
        travel * setup_s,
        robots,
        bound,
        _saved(robots),
        robots["fewest-robots"] / bound - 1,
        pickers * len(fleets),
        sum(fleet.exact for fleet in fleets),
        sum(fleet.plain for fleet in fleets),
    )


def _option(layout: str, name: str, horizons: Sequence[Measured]) -> Option:
    runs = [horizon.options[name] for horizon in horizons]
    robots, time_s = _means(run.robots for run in runs), fmean(run.completion_s for run in runs)
    return Option(layout, name, time_s, robots, _saved(robots), fmean(r.units_short for r in runs))


def _sizing(layout: str, target_s: float, horizons: Sequence[Measured]) -> Sizing:
    times_s = {
        count: fmean(horizon.completions[count].sps_s for horizon in horizons)
        for count in horizons[0].completions
    }
    if (pickers := pickers_for(target_s, times_s)) is None:
        return Sizing(layout, None, {})
    robots = [horizon.fleets[pickers, OPTIONS_TRAVEL].robots for horizon in horizons]
    return Sizing(layout, pickers, {r: fleet_for([each[r] for each in robots]) for r in SEQUENCES})


def _means(robots: Iterable[Mapping[str, int]]) -> dict[str, float]:
    horizons = list(robots)
    return {rule: fmean(each[rule] for each in horizons) for rule in SEQUENCES}


def _saved(robots: Mapping[str, float]) -> float:
    unsequenced = robots["fifo"]
    return 1 - min(robots["lpt-spt"], robots["m-lpt-spt"]) / unsequenced if unsequenced else 0.0
