"""Results, for people and for programs."""

import json
import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from podfleet.errors import InputError
from podfleet.words import (
    MEASURES,
    WAVE_HEADINGS,
    clock_time,
    figure,
    period_names,
    printable,
    wave_cells,
)

_WAVES_SHOWN = 10


def _can_be_a_file(path: Path | None) -> Path | None:
    """Checked first, so that a slip shows before a long run and not after it."""
    if path:
        from podfleet.export import RESULT_COLUMNS, check_replaceable

        if not os.path.isdir(path.parent):  # noqa: PTH112 - Path's raises for too long a name
            raise InputError(f"--csv {path} cannot be written: there is no folder {path.parent}")
        check_replaceable(path, RESULT_COLUMNS)
    return path


CsvFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", callback=_can_be_a_file, help="Write the result as CSV too."),
]


def results_only(as_json: bool) -> AbstractContextManager[object]:
    """With --json, what a user's rule prints goes to standard error."""
    return redirect_stdout(sys.stderr) if as_json else nullcontext()


def finish(result: Mapping[str, Any], *, as_json: bool, csv: Path | None = None) -> None:
    """Print a result, and exit with 1 if it names any failure."""
    if as_json:
        print(json.dumps(result))
    else:
        for key, (label, _) in MEASURES.items():
            if result.get(key) is not None:
                print(f"{label:<22}{figure(key, result[key])}")
        for reason, rows in result.get("skipped", {}).items():
            print(f"{'Rows skipped':<22}{rows:,} ({reason})")
        for reason, count in result.get("dropped", {}).items():
            print(f"{'Messages dropped':<22}{count:,} ({printable(reason)})")
        for index, (decision, name) in enumerate(result.get("policies", {}).items()):
            print(f"{'' if index else 'Rules':<22}{printable(f'{decision}={name}')}")
        if len(result.get("periods", ())) > 1:
            _print_periods(result["periods"])
        if result.get("waves"):
            print()
            print_table(WAVE_HEADINGS, [wave_cells(w) for w in result["waves"][-_WAVES_SHOWN:]])
        for alert in result.get("alerts", ()):
            print(f"{'Alert':<22}{printable(alert, 1000)}")
    for failure in result.get("failures", ()):
        print(f"podfleet: {printable(failure)}", file=sys.stderr)
    if csv and result:
        from podfleet.export import write_result

        write_result(csv, result)
    if result.get("failures"):
        raise typer.Exit(1)


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    for row in (headings, *rows):
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def _print_periods(periods: Sequence[Mapping[str, Any]]) -> None:
    keys = ("units_per_hour", "throughput_score", "pile_on", "late_fraction")
    names = period_names(period["policies"] for period in periods)
    rows = [
        (clock_time(period["start_s"]), *(figure(key, period[key]) for key in keys), name)
        for period, name in zip(periods, names, strict=True)
    ]
    print()
    print_table(("From", "Units/h", "Score", "Pile-on", "Late", "Rules"), rows)
