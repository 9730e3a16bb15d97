"""Results, for people and for programs."""

import json
import sys
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from typing import Any

import typer

from controller.policies.registry import SETS
from podfleet.words import clock_time, printable

_ROWS = {
    "duration_s": ("Warehouse time", "{:,.0f} s"),
    "units_picked": ("Units picked", "{:,}"),
    "orders_completed": ("Orders completed", "{:,}"),
    "orders_rejected": ("Orders rejected", "{:,}"),
    "units_per_hour": ("Units an hour", "{:,.1f}"),
    "orders_per_hour": ("Orders an hour", "{:,.1f}"),
    "throughput_score": ("Throughput score", "{:.1%}"),
    "turnover_s": ("Order turnover", "{:,.0f} s"),
    "order_offset_s": ("Order offset", "{:+,.0f} s"),
    "late_fraction": ("Late orders", "{:.1%}"),
    "pile_on": ("Pile-on", "{:.2f}"),
    "distance_per_robot_m": ("Distance per robot", "{:,.0f} m"),
    "station_idle_fraction": ("Station idle time", "{:.1%}"),
    "goals_per_step": ("Goals per step", "{:.3f}"),
    "longest_trip_steps": ("Longest trip", "{:,} steps"),
    "collisions": ("Collisions", "{:,}"),
    "release_overlaps": ("Overlapping releases", "{:,}"),
    "longest_stall_s": ("Longest stall", "{:,.0f} s"),
    "stock_error": ("Stock error", "{:,} units"),
}


def results_only(as_json: bool) -> AbstractContextManager[object]:
    """With --json, what a user's rule prints goes to standard error."""
    return redirect_stdout(sys.stderr) if as_json else nullcontext()


def finish(result: Mapping[str, Any], *, as_json: bool) -> None:
    """Print a result, and exit with 1 if it names any failure."""
    if as_json:
        print(json.dumps(result))
    else:
        for key, (label, form) in _ROWS.items():
            if key in result:
                print(f"{label:<22}{form.format(result[key])}")
        for reason, rows in result.get("skipped", {}).items():
            print(f"{'Rows skipped':<22}{rows:,} ({reason})")
        for reason, count in result.get("dropped", {}).items():
            print(f"{'Messages dropped':<22}{count:,} ({printable(reason)})")
        for index, (decision, name) in enumerate(result.get("policies", {}).items()):
            print(f"{'' if index else 'Rules':<22}{printable(f'{decision}={name}')}")
        if len(result.get("periods", ())) > 1:
            _print_periods(result["periods"])
        for alert in result.get("alerts", ()):
            print(f"{'Alert':<22}{printable(alert, 1000)}")
    for failure in result.get("failures", ()):
        print(f"podfleet: {printable(failure)}", file=sys.stderr)
    if result.get("failures"):
        raise typer.Exit(1)


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    for row in (headings, *rows):
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def _print_periods(periods: Sequence[Mapping[str, Any]]) -> None:
    rows: list[Sequence[str]] = []
    before = periods[0]["policies"]
    keys = ("units_per_hour", "throughput_score", "pile_on", "late_fraction")
    for period in periods:
        rules = period["policies"]
        changes = " ".join(f"{d}={name}" for d, name in rules.items() if before.get(d) != name)
        sets = [name for name, members in SETS.items() if members == rules]
        label = "".join(sets[:1]) or changes or ("reloaded" if rows else "as started")
        figures = [_ROWS[key][1].format(period[key]) for key in keys]
        rows.append((clock_time(period["start_s"]), *figures, printable(label)))
        before = rules
    print()
    print_table(("From", "Units/h", "Score", "Pile-on", "Late", "Rules"), rows)
