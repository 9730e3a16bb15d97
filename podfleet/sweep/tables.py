"""A sweep as CSV files."""

from pathlib import Path

from podfleet.export import write_csv
from podfleet.sweep.estimates import Estimate
from podfleet.sweep.ranking import Findings
from podfleet.sweep.store import MEANS, RANKING, RUNS


def write_tables(found: Findings, folder: Path) -> None:
    factors = [factor.name for factor in found.design.varied]
    write_runs(found, folder)
    write_csv(
        folder / RANKING,
        ("rank", *factors, "runs", found.key, "margin", "from_best", "from_best_margin"),
        (
            (rank, *at.values.values(), at.runs, *_cells(at.measure), *_cells(at.from_best))
            for rank, at in enumerate(found.ranking, 1)
        ),
    )
    write_csv(
        folder / MEANS,
        ("factor", "value", "runs", found.key, "margin"),
        ((mean.factor, mean.value, mean.runs, *_cells(mean.measure)) for mean in found.means),
    )


def write_runs(found: Findings, folder: Path) -> None:
    factors = [factor.name for factor in found.design.varied]
    outcomes = [run.outcome for run in found.runs]
    measures = dict.fromkeys(key for each in outcomes for key in each.measures)
    decisions = dict.fromkeys(d for each in outcomes for d in each.policies if d not in factors)
    write_csv(
        folder / RUNS,
        (*factors, "seed", "failed", *measures, *decisions, "alerts", "failures"),
        (
            (
                *run.values.values(),
                run.seed,
                bool(run.outcome.failures),
                *map(run.outcome.measures.get, measures),
                *map(run.outcome.policies.get, decisions),
                " | ".join(run.outcome.alerts),
                " | ".join(run.outcome.failures),
            )
            for run in found.runs
        ),
    )


def _cells(found: Estimate | None) -> tuple[float | None, float | None]:
    return (found.mean, found.margin) if found else (None, None)
