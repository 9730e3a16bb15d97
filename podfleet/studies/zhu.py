"""The three searches of Zhu, Wang and Wang (2024) and their comparisons, beside their figures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from time import process_time

import numpy as np
from msgspec import structs

from controller.waves.assignment import linear_assignment
from controller.waves.check import faults
from controller.waves.ga_aco import ga_aco
from controller.waves.greedy import greedy
from controller.waves.lineup import fewest_visits
from controller.waves.parts import parts_of
from controller.waves.problem import Effort, Wave, WavePlan
from controller.waves.swarm import particle_swarm
from controller.waves.timing import timetable
from podfleet.errors import RunError
from podfleet.planning import waves_of
from podfleet.scenario import Scenario, load_scenario
from podfleet.sweep.estimates import Estimate, estimate
from podfleet.sweep.workers import Workers, in_parallel

METHODS = {
    "ga-aco": ga_aco,
    "greedy": greedy,
    "particle-swarm": particle_swarm,
    "linear-assignment": linear_assignment,
}
TO_STATION_M = (1, 30)
BETWEEN_PODS_M = (0, 10)
CONVERGED = 0.95
"""A search has converged once it has made this share of its whole gain."""


@dataclass(frozen=True, slots=True)
class Published:
    visits_per_line: Estimate
    finish_s: Estimate
    converged_within: int


PUBLISHED = Published(Estimate(0.9762, 0.0032), Estimate(2865.2, 85.2), 100)
"""The means of the 30 rows of the paper's Table 4, and the iterations that its text gives."""


@dataclass(frozen=True, slots=True)
class Row:
    name: str
    visits_per_line: Estimate
    finish_s: Estimate
    sooner_than_greedy_s: Estimate
    """Instance by instance."""
    wins: int
    """Instances in which it finishes sooner than `greedy`."""
    solve_s: Estimate
    longest_solve_s: float
    """Both in CPU time."""


@dataclass(frozen=True, slots=True)
class Convergence:
    search: str
    iterations: Estimate
    most_iterations: int
    curve: tuple[float, ...]
    """The best value after each iteration, as a mean over the instances."""


@dataclass(frozen=True, slots=True)
class Study:
    seeds: tuple[int, ...]
    robots: int
    published: Published | None
    """There is none for other instances than the paper's."""
    methods: tuple[Row, ...]
    convergence: tuple[Convergence, ...]
    """Of `ga-aco`."""
    turns_gain_s: Estimate
    """What the second colony saves over serving the station that runs out of work first."""
    shuffled_visits_per_line: Estimate
    """With the orders and their lines in a random sequence: where a search from scratch begins."""


@dataclass(frozen=True, slots=True)
class _Run:
    plan: WavePlan
    visits_per_line: float
    finish_s: float
    solve_s: float


@dataclass(frozen=True, slots=True)
class Measured:
    """One instance."""

    robots: int
    runs: dict[str, _Run]
    turns_gain_s: float
    shuffled_visits_per_line: float


def study(
    seeds: Sequence[int],
    overrides: Sequence[str],
    *,
    workers: Workers,
    on_done: Callable[[int], object],
) -> Study:
    scenarios = [load_scenario("zhu", [*overrides, "waves.count=1", f"seed={n}"]) for n in seeds]
    measured = in_parallel(measure, scenarios, workers, on_done)
    runs = {name: [each.runs[name] for each in measured] for name in METHODS}
    plans = [run.plan for run in runs["ga-aco"]]
    as_in_paper = all(
        override.partition("=")[0].strip() == "robots.count" for override in overrides
    )
    return Study(
        tuple(seeds),
        measured[0].robots,
        PUBLISHED if as_in_paper else None,
        tuple(_row(name, runs[name], runs["greedy"]) for name in METHODS),
        tuple(convergence(name, [plan.curves[name] for plan in plans]) for name in plans[0].curves),
        estimate([each.turns_gain_s for each in measured]),
        estimate([each.shuffled_visits_per_line for each in measured]),
    )


def measure(scenario: Scenario) -> Measured:
    wave, seed = instance(scenario), scenario.seed
    runs = {name: _run(name, wave, seed) for name in METHODS}
    ours = runs["ga-aco"]
    without_turns = timetable(wave, structs.replace(ours.plan, turns=()))
    shuffled = _shuffled_visits(wave, seed) / _lines(wave)
    return Measured(wave.robots, runs, without_turns.finish_s - ours.finish_s, shuffled)


def instance(scenario: Scenario) -> Wave:
    """The scenario's first wave, with the paper's random distances in place of the floor's."""
    wave, robots = waves_of(scenario)[0], scenario.robots
    random, pods = np.random.default_rng([scenario.seed, 1]), len(wave.pods)
    travel_s = random.uniform(*TO_STATION_M, wave.travel_s.shape) / robots.speed + robots.lift_s
    one_way_s = np.triu(random.uniform(*BETWEEN_PODS_M, (pods, pods)), 1) / robots.speed
    return replace(wave, travel_s=travel_s, between_s=lambda: one_way_s + one_way_s.T)


def convergence(search: str, curves: Sequence[Sequence[float]]) -> Convergence:
    longest = max(map(len, curves))
    values = np.array([np.pad(curve, (0, longest - len(curve)), "edge") for curve in curves])
    gains = values[:, :1] - values
    iterations = ((gains >= CONVERGED * gains[:, -1:]).argmax(axis=1) + 1).tolist()
    return Convergence(
        search, estimate(iterations), max(iterations), tuple(values.mean(axis=0).tolist())
    )


def _run(name: str, wave: Wave, seed: int) -> _Run:
    began_s = process_time()
    plan = METHODS[name](wave, Effort(seed))
    solve_s = process_time() - began_s
    if found := faults(wave, plan):
        raise RunError(f"{name} made a faulty plan with seed {seed}: {found[0]}")
    visits = sum(map(len, plan.visits.values()))
    return _Run(plan, visits / _lines(wave), timetable(wave, plan).finish_s, solve_s)


def _row(name: str, runs: Sequence[_Run], baseline: Sequence[_Run]) -> Row:
    leads_s = [base.finish_s - run.finish_s for run, base in zip(runs, baseline, strict=True)]
    return Row(
        name,
        estimate([run.visits_per_line for run in runs]),
        estimate([run.finish_s for run in runs]),
        estimate(leads_s),
        sum(lead_s > 0 for lead_s in leads_s),
        estimate([run.solve_s for run in runs]),
        max(run.solve_s for run in runs),
    )


def _lines(wave: Wave) -> int:
    return sum(map(len, wave.orders.values()))


def _shuffled_visits(wave: Wave, seed: int) -> int:
    parts, random = parts_of(wave), np.random.default_rng([seed, 2])
    rank = random.permutation(len(wave.orders))
    return fewest_visits(parts, np.argsort(rank[parts.order] + random.random(len(parts))))
