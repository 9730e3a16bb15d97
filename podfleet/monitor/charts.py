"""The measures, and their course over the run with the swaps of rules marked."""

from collections.abc import Collection
from itertools import groupby

import numpy as np

from podfleet.monitor.history import History
from podfleet.monitor.lines import Line, flow, line
from podfleet.monitor.raster import Floats
from podfleet.monitor.symbols import AMBER, CYAN, FAINT, GREEN, GREY, RED, SLATE, VIOLET
from podfleet.words import clock_time
from protocol.warehouse import Status

_BARS = " ▁▂▃▄▅▆▇█"
_NAME, _VALUE = 9, 8
LABEL = _NAME + _VALUE + 1
"""The width of what stands before a sparkline."""
_TALLEST = 6


def sparkline(values: Floats, swaps: Collection[int], colour: str, height: int = 1) -> list[Line]:
    """Bars from zero to the greatest value. The columns in `swaps` have a mark in their place."""
    known = ~np.isnan(values)
    shares = np.where(known, values, 0).clip(0)
    shares /= max(float(shares.max(initial=0)), 1e-9)
    eighths = np.where(known, np.rint(shares * (8 * height - 3)) + 1, 0).astype(int)
    rows = []
    for row in reversed(range(height)):
        bars = [_BARS[n] for n in (eighths - 8 * row).clip(0, 8).tolist()]
        marked = ("│" if column in swaps else bar for column, bar in enumerate(bars))
        runs = groupby(marked, "│".__eq__)
        rows.append(line(*(("".join(run), AMBER if mark else colour) for mark, run in runs)))
    return rows


def swap_columns(status: Status, width: int) -> dict[int, int]:
    """The number of the latest period that begins in each column."""
    now_s = status.measures.duration_s
    return {
        min(int(period.start_s / now_s * width), width - 1): number
        for number, period in enumerate(status.periods, 1)
        if 0 < period.start_s <= now_s and width > 0
    }


def trends(status: Status, history: History, width: int, count: int, tall: int = 1) -> list[Line]:
    """The first `count` measures, each with its sparkline. The very first is `tall` lines high."""
    done, steps = status.measures, max(width - LABEL, 0)
    curves, swaps = history.curves(steps), swap_columns(status, steps)
    rows = (
        ("units/h", f"{done.units_per_hour:,.0f}", curves.units_per_hour, CYAN),
        ("orders/h", f"{done.orders_per_hour:,.0f}", curves.orders_per_hour, GREEN),
        ("turnover", f"{done.turnover_s:,.0f} s", curves.turnover_s, VIOLET),
        ("backlog", f"{status.backlog:,}", curves.backlog, SLATE),
        ("overdue", f"{status.late_orders:,}", curves.late, RED if status.late_orders else FAINT),
    )
    lines: list[Line] = []
    for name, value, values, colour in rows[:count]:
        *upper, last = sparkline(values, swaps, colour, 1 if lines else tall)
        if upper and not np.isnan(values).all():
            peak = f"peak {np.nanmax(values):,.0f} ".rjust(LABEL)
            lines.append(line((peak, GREY), upper.pop(0)))
        lines += [line(" " * LABEL, each) for each in upper]
        lines.append(line((name.ljust(_NAME), GREY), (value.rjust(_VALUE), "bold"), " ", last))
    return lines


def figures(status: Status) -> list[Line]:
    """The measures that have no sparkline."""
    done = status.measures
    values = {
        "score": f"{done.throughput_score:.1%}",
        "pile-on": f"{done.pile_on:.2f}",
        "late": f"{done.late_fraction:.1%}",
        "idle": f"{done.station_idle_fraction:.1%}",
        "offset": f"{done.order_offset_s:+,.0f} s",
        "m/robot": f"{done.distance_per_robot_m:,.0f}",
    }
    return [figure(name, value) for name, value in values.items()]


def figure(name: str, value: str) -> Line:
    return line((f"{name} ", GREY), (value, "bold"))


def measures(status: Status, history: History, width: int, height: int) -> list[Line]:
    others = flow(figures(status), width)[: max(height - 4, 1)]
    room = height - len(others) - 1
    count = min(max(room, 1), 5)
    tall = min(max(room - count + 1, 1), _TALLEST)
    return [*trends(status, history, width, count, tall), _axis(status, width), *others]


def _axis(status: Status, width: int) -> Line:
    """The run's time, with the number of each period where it begins."""
    steps = max(width - LABEL, 0)
    marks = ["─"] * steps
    for column, number in swap_columns(status, steps).items():
        label = f"┴{number}" if column + len(str(number)) < steps else "┴"
        marks[column : column + len(label)] = label
    runs = groupby(marks, "─".__eq__)
    span = f"over {clock_time(status.measures.duration_s)} ".rjust(LABEL)
    return line((span, GREY), *(("".join(run), FAINT if bare else AMBER) for bare, run in runs))
