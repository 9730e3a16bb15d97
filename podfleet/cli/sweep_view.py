"""A sweep's findings on the terminal."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from podfleet.cli.output import finish, print_table
from podfleet.words import counted, printable

if TYPE_CHECKING:
    from podfleet.sweep.ranking import Findings

_PLACES_SHOWN = 20
_FAILURES_SHOWN = 10


def print_ranking(found: "Findings", most: int = _PLACES_SHOWN) -> None:
    from podfleet.sweep.wording import extent, ranking_table

    print(f"{extent(found)}\n")
    print_table(*ranking_table(found, most))
    if len(found.ranking) > most:
        print(f"and {len(found.ranking) - most:,} more")


def print_means(found: "Findings") -> None:
    """With one factor, the ranking has said it all."""
    from podfleet.sweep.wording import heading, short, shown

    if len(found.design.varied) > 1:
        print()
        print_table(
            ("Mean with", "Value", heading(found.key), "Runs"),
            [
                (short(m.factor), short(m.value), shown(found.key, m.measure), f"{m.runs:,}")
                for m in found.means
            ],
        )


def conclude(found: "Findings", output: Path, *, as_json: bool, **more: object) -> None:
    """Say where the files are, or print the JSON with `more` keys. Exit with 1 if a run failed."""
    from podfleet.sweep.running import describe
    from podfleet.sweep.store import MEANS, RANKING, REPORT, RUNS

    failures = [describe(run) for run in found.failed[:_FAILURES_SHOWN]]
    if failures:
        runs = counted(len(found.runs), "run")
        failures.append(f"{len(found.failed):,} of {runs} failed. See {output / RUNS}")
    if not as_json:
        print(f"\nIn {printable(str(output))}: {RUNS}, {RANKING}, {MEANS} and {REPORT}")
    result = {
        "ranked_by": found.key,
        "seeds": list(found.design.seeds),
        "runs": len(found.runs),
        "runs_failed": len(found.failed),
        "combinations_skipped": sum(found.design.skipped.values()),
        "ranking": [asdict(place) for place in found.ranking],
        "means": [asdict(mean) for mean in found.means],
        **more,
    }
    finish((result if as_json else {}) | {"failures": failures}, as_json=as_json)
