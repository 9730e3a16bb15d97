"""The named sets of Merschformann, Lamballais, de Koster and Suhl (2019), beside their figures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from podfleet.scenario import load_scenario
from podfleet.setup import prepare
from podfleet.studies.trials import Estimate, Trial, estimate, run_trials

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
    jobs: int | None,
    on_done: Callable[[int], object],
) -> Study:
    scenarios = [load_scenario("merschformann", [*overrides, f"seed={seed}"]) for seed in seeds]
    for name in sets:
        # Bad input is refused here and now, not by a worker after an hour.
        prepare(scenarios[0], policy=[name])
    trials = [Trial(scenario, (name,), duration_s) for name in sets for scenario in scenarios]
    results = run_trials(trials, jobs=jobs, on_done=on_done)
    source, figures = (not overrides and REFERENCE.get(duration_s)) or (None, {})
    rows = []
    for index, name in enumerate(sets):
        runs = results[index * len(seeds) : (index + 1) * len(seeds)]
        rows.append(
            Row(
                name,
                estimate([run.throughput_score for run in runs]),
                figures.get(name),
                estimate([run.pile_on for run in runs]),
                estimate([run.distance_per_robot_m for run in runs]),
                estimate([run.late_fraction for run in runs]),
            )
        )
    failures = tuple(
        f"{trial.policy[0]}, seed {trial.scenario.seed}: {failure}"
        for trial, result in zip(trials, results, strict=True)
        for failure in result.failures
    )
    return Study(duration_s, tuple(seeds), source, tuple(rows), failures)
