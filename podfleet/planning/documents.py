"""A plan as data: its figures, and the files that hold all of it."""

import json
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import accumulate
from pathlib import Path
from typing import Any

from msgspec import to_builtins

from podfleet.errors import InputError
from podfleet.export import write_csv
from podfleet.files.writing import replace_file
from podfleet.planning.gantt import gantt_svg
from podfleet.planning.planner import Planned
from podfleet.setup import Setup

VERSION = 1
_SUFFIXES = (".json", ".csv", ".svg")
_VISIT_COLUMNS = ("wave", "station", "visit", "pod", "start_s", "end_s", "travel_s")
_COLUMNS = (*_VISIT_COLUMNS, "order", "sku", "units")


def figures(setup: Setup, planned: Planned) -> dict[str, Any]:
    choices, horizon = planned.choices, planned.horizon
    gaps = [each.plan.gap for each in planned.waves if each.plan.gap is not None]
    result: dict[str, Any] = {
        "method": choices.method,
        "sequence": choices.sequence,
        "pickers": len(horizon.timelines),
        "pod_visits": horizon.pod_visits,
        "completion_time_s": horizon.completion_time_s,
        "robots_required": horizon.robots_required,
        "fleet_time_s": planned.fleet_time_s,
        "gap": max(gaps, default=None),
        "solve_s": planned.solve_s,
        "waves": _waves(planned),
        "skipped": dict(
            Counter(setup.orders.skipped if setup.orders else {}) + Counter(setup.skipped_stock)
        ),
        "failures": planned.failures,
    }
    if choices.target_s is not None:
        result["pickers_required"] = planned.pickers_required
    if choices.horizons > 1:
        result |= {"mean_time_s": planned.mean_time_s, "fleet_p95": planned.fleet_p95}
    return result


def check_output(path: Path, inputs: Iterable[Path | None]) -> None:
    """What can be known before solving, so that no plan is made in vain."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"--output {path}: the name must end in .json, .csv or .svg")
    # Unlike Path's methods, these never raise for a name that the system refuses.
    if not os.path.isdir(path.parent):  # noqa: PTH112
        raise InputError(f"--output {path}: there is no folder {path.parent}")
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"--output {path}: that is a folder. Name a file")
    for each in filter(None, inputs):
        with suppress(OSError):
            if path.samefile(each):
                raise InputError(f"--output {path}: that would overwrite an input")


def write_plan(path: Path, planned: Planned, result: Mapping[str, Any], title: str) -> None:
    suffix = path.suffix.lower()
    if suffix == ".svg":
        replace_file(path, gantt_svg(planned.horizon, title).encode())
        return
    visits = _visits(planned)
    if suffix == ".csv":
        rows = (
            [(visit | pick)[key] for key in _COLUMNS] for visit in visits for pick in visit["picks"]
        )
        write_csv(path, _COLUMNS, rows)
        return
    waves = [
        wave | {"curves": solved.plan.curves}
        for wave, solved in zip(result["waves"], planned.waves, strict=True)
    ]
    document = {"format": "podfleet-plan", "version": VERSION, **result}
    document |= {"waves": waves, "visits": visits}
    replace_file(path, f"{json.dumps(document, indent=1)}\n".encode())


def _waves(planned: Planned) -> list[dict[str, Any]]:
    ends_s = [0.0] * len(planned.waves)
    for stops in planned.horizon.timelines.values():
        for stop in stops:
            ends_s[stop.wave] = max(ends_s[stop.wave], stop.end_s)
    return [
        {
            "orders": len(each.wave.orders),
            "units": sum(sum(lines.values()) for lines in each.wave.orders.values()),
            "pod_visits": sum(map(len, each.plan.visits.values())),
            "end_s": end_s,
            "gap": each.plan.gap,
            "solve_s": each.solve_s,
            "short": each.short,
        }
        # A wave that stock-outs emptied ends with the one before it.
        for each, end_s in zip(planned.waves, accumulate(ends_s, max), strict=True)
    ]


def _visits(planned: Planned) -> list[dict[str, Any]]:
    return [
        {
            "wave": stop.wave + 1,
            "station": station,
            "visit": number,
            "pod": stop.pod,
            "start_s": round(stop.start_s, 3),
            "end_s": round(stop.end_s, 3),
            "travel_s": round(stop.travel_s, 3),
            "picks": to_builtins(stop.picks),
        }
        for station, stops in planned.horizon.timelines.items()
        for number, stop in enumerate(stops, 1)
    ]
