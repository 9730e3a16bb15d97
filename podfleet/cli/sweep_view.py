"""A sweep's findings on the terminal."""

import sys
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
    from podfleet.sweep.wording import means_table

    if len(found.design.varied) > 1:
        print()
        print_table(*means_table(found, len(found.means)))


def conclude(found: "Findings", output: Path, *, as_json: bool, **more: object) -> None:
    """Say where the files are, or print the JSON with `more` keys. Exit with 1 if a run failed."""
    from podfleet.sweep.store import MEANS, RANKING, REPORT, RUNS
    from podfleet.sweep.wording import describe

    runs, failed, alerted = counted(len(found.runs), "run"), found.failed, found.alerted
    failures = [describe(run) for run in failed[:_FAILURES_SHOWN]]
    if failures:
        failures.append(f"{len(failed):,} of {runs} failed. See {output / RUNS}")
    if alerted:
        first = describe(alerted[0])
        print(f"{len(alerted):,} of {runs} had an alert, such as {first}", file=sys.stderr)
    if not as_json:
        print(f"\nIn {printable(str(output))}: {RUNS}, {RANKING}, {MEANS} and {REPORT}")
    result = {
        "ranked_by": found.key,
        "seeds": list(found.design.seeds),
        "runs": len(found.runs),
        "runs_failed": len(failed),
        "combinations_skipped": sum(found.design.skipped.values()),
        "ranking": [asdict(place) for place in found.ranking],
        "means": [asdict(mean) for mean in found.means],
        **more,
    }
    finish((result if as_json else {}) | {"failures": failures}, as_json=as_json)
