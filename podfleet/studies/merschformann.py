"""The named sets of Merschformann, Lamballais, de Koster and Suhl (2019), beside their figures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from podfleet.scenario import load_scenario
from podfleet.setup import prepare
from podfleet.sweep.estimates import Estimate, estimate
from podfleet.sweep.trial import Shared, Trial, simulate
from podfleet.sweep.workers import Workers, in_parallel

SETS = ("paper-best", "greedy", "speed", "class", "nearest", "random", "demand")

REFERENCE = {
    6 * 3600.0: (
        "RAWSim-O",
        dict(zip(SETS, (0.850, 0.740, 0.631, 0.509, 0.422, 0.245, 0.242), strict=True)),
    ),
    48 * 3600.0: ("Paper", {"paper-best": 0.9481}),
}
"""Scores by duration. The first are from the authors' simulator at d500e09, over two seeds."""


@dataclass(frozen=True, slots=True)
class Row:
    name: str
    throughput_score: Estimate
    reference: float | None
    pile_on: Estimate
    distance_per_robot_m: Estimate
    late_fraction: Estimate


@dataclass(frozen=True, slots=True)
class Study:
    duration_s: float
    seeds: tuple[int, ...]
    reference: str | None
    """Whose figures stand beside ours. There are none for another duration or warehouse."""
    sets: tuple[Row, ...]
    failures: tuple[str, ...]


def study(
    sets: Sequence[str],
    seeds: Sequence[int],
    duration_s: float,
    overrides: Sequence[str],
    *,
    workers: Workers,
    on_done: Callable[[int], object],
) -> Study:
    scenario = load_scenario("merschformann", [*overrides, f"seed={seeds[-1]}"])
    for name in sets:
        # Bad input is refused here and now, not by a worker after an hour.
        prepare(scenario, policy=[name])
    trials = [Trial(scenario, (name,), seed, Shared(duration_s)) for name in sets for seed in seeds]
    results = in_parallel(simulate, trials, workers, on_done)
    source, figures = (not overrides and REFERENCE.get(duration_s)) or (None, {})
    rows = []
    for index, name in enumerate(sets):
        runs = results[index * len(seeds) : (index + 1) * len(seeds)]
        rows.append(
            Row(
                name,
                estimate([run.measures["throughput_score"] for run in runs]),
                figures.get(name),
                estimate([run.measures["pile_on"] for run in runs]),
                estimate([run.measures["distance_per_robot_m"] for run in runs]),
                estimate([run.measures["late_fraction"] for run in runs]),
            )
        )
    failures = tuple(
        f"{trial.policy[0]}, seed {trial.seed}: {failure}"
        for trial, result in zip(trials, results, strict=True)
        for failure in result.failures
    )
    return Study(duration_s, tuple(seeds), source, tuple(rows), failures)
