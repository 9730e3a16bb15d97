"""The sections on throughput over time, and on the periods between swaps."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from podfleet.report.axes import amounts, times
from podfleet.report.charts import Plot, Values, legend, strip
from podfleet.report.markup import Child, note, section, table, tag
from podfleet.report.run import Run
from podfleet.report.samples import ratio
from podfleet.words import MEASURES, clock_time, figure, period_names

MOST_PERIODS = 120
"""The latest ones. The CSV file has all."""

SWAP = ("mark", "Swap, with the new period's number")

_COMPARED = (
    "units_per_hour",
    "orders_per_hour",
    "throughput_score",
    "pile_on",
    "turnover_s",
    "late_fraction",
    "station_idle_fraction",
)
_OF_COMPLETED_ORDERS = ("turnover_s", "order_offset_s", "late_fraction")


def shown(measures: Mapping[str, Any], key: str) -> str:
    """A mean over no orders is a dash, since 0 s would read as a good result."""
    if key in _OF_COMPLETED_ORDERS and not measures["orders_completed"]:
        return "–"
    return figure(key, measures[key]).replace("-", "−")


def swap_marks(run: Run, plot: Plot) -> Element:
    names = period_names(period["policies"] for period in run.periods)
    starts = [period["start_s"] for period in run.periods]
    marks = [
        (start_s, str(number), f"Period {number}, from {clock_time(start_s)}: {name}")
        for number, (start_s, name) in enumerate(zip(starts, names, strict=True), 1)
        if run.start_s < start_s <= run.end_s
    ]
    return plot.marks(marks[-MOST_PERIODS:])


def throughput(run: Run) -> Element:
    if not run.picks:
        return section("throughput", "Throughput", note("Nothing was picked."), _open_orders(run))
    return section(
        "throughput",
        "Throughput",
        _rate(run, "Units picked", "units_per_hour", run.units_by_interval()),
        tag(
            "div",
            _rate(run, "Orders completed", "orders_per_hour", run.orders_by_interval()),
            _open_orders(run),
            class_="pair",
        ),
    )


def _rate(run: Run, caption: str, key: str, counts: Values) -> Element:
    edges, periods = run.samples.edges, run.periods[-MOST_PERIODS:]
    rates = ratio(3600 * counts, np.diff(edges))
    means = np.array([period[key] for period in periods])
    # A period of a few seconds can have any rate, and must not flatten the chart.
    top = max(rates.max(), min(means.max(initial=0), 1.5 * rates.max()))
    plot = Plot(times("Warehouse time", run.start_s, run.end_s), amounts(MEASURES[key][0], top))
    tips = [
        f"{clock_time(start_s)} to {clock_time(end_s)}: {count:,.0f}, or {rate:,.0f} an hour"
        for (start_s, end_s), count, rate in zip(pairwise(edges), counts, rates, strict=True)
    ]
    layers = [plot.bars(edges, rates, "rate", tips), swap_marks(run, plot)]
    length_s = float(np.median(np.diff(edges)))
    length = f"{length_s / 60:,.0f} min" if length_s >= 60 else f"{length_s:.0f} s"
    kinds = [("rate", f"Over {length}")]
    if periods:
        starts = np.array([*(period["start_s"] for period in periods), run.end_s])
        layers.append(plot.steps(starts, means, "mean"))
        kinds += [("line", "The period's mean"), SWAP] if periods[1:] else [("line", "The mean")]
    return plot.figure(caption, *layers, key=legend(kinds))


def _open_orders(run: Run) -> Element | None:
    samples = run.samples
    open_orders, late = ratio(samples.order_s, samples.interval_s[:, None]).T
    if not open_orders.any():
        return None
    x = times("Warehouse time", run.start_s, run.end_s)
    plot = Plot(x, amounts("Orders", open_orders.max()))
    return plot.figure(
        "Open orders",
        swap_marks(run, plot),
        plot.steps(samples.edges, open_orders, "open"),
        plot.steps(samples.edges, late, "overdue"),
        key=legend([("line open", "Open"), ("line overdue", "Of those, past due")]),
    )


def periods_compared(run: Run) -> Element:
    periods = run.periods
    if len(periods) < 2:
        return section("periods", "Periods", note("No rule was swapped."))
    names = period_names(period["policies"] for period in periods)
    best = max(period["units_per_hour"] for period in periods) or 1
    rows: list[Sequence[Child]] = []
    swaps: list[Sequence[Child]] = []
    for index in range(len(periods))[-MOST_PERIODS:]:
        period, before = periods[index], periods[index - 1] if index else None
        number, start = str(index + 1), clock_time(period["start_s"])
        cells = [tag("div", shown(period, k), _change(before, period, k)) for k in _COMPARED]
        cells.insert(1, strip([(period["units_per_hour"] / best, "rate", "")]))
        span = tag("small", f"{start} for {clock_time(period['duration_s'])}")
        rows.append((number, tag("div", names[index], span), *cells))
        swaps.append((number, _swapped(before["policies"] if before else {}, period["policies"])))
    first, *others = (MEASURES[key][0] for key in _COMPARED)
    headings = ("No.", "Period", first, "", *others)
    cut = (
        f" These are the last {len(rows)} of {len(periods):,}." if len(rows) < len(periods) else ""
    )
    return section(
        "periods",
        "Periods",
        note(
            "Small figures give the change from the period before. A period inherits the orders "
            "and the pods' places that the one before left, and the first one includes the "
            f"start-up, so a short period says little about its rules.{cut}"
        ),
        table("period-table", headings, rows, words=2),
        tag("h3", "What changed in the rules"),
        table("swap-table", ("No.", "Rules"), swaps, words=2),
    )


def _swapped(before: Mapping[str, str], now: Mapping[str, str]) -> Child:
    changes = [
        tag("li", f"{key}: ", f"{before[key]} → " if key in before else None, tag("b", rule))
        for key, rule in now.items()
        if before.get(key) != rule
    ]
    return tag("ul", *changes, class_="legend") if changes else "The same rules, reloaded"


def _change(before: Mapping[str, Any] | None, period: Mapping[str, Any], key: str) -> Child:
    if before is None or "–" in (shown(before, key), shown(period, key)):
        return None
    if MEASURES[key][1].endswith("%}"):
        text = f"{100 * (period[key] - before[key]):+z.1f} points"
    elif before[key]:
        text = f"{period[key] / before[key] - 1:+z,.0%}"
    else:
        return None
    return tag("small", text.replace("-", "−"))
