"""The section on how long orders took, and how late they were."""

from heapq import nlargest
from itertools import pairwise
from math import ceil, floor
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from podfleet.report.axes import amounts, clock_step, times
from podfleet.report.charts import Plot, Values, legend
from podfleet.report.markup import note, section, table, tag, tiles
from podfleet.report.run import Run
from podfleet.words import clock_time, counted

_MOST_BARS = 36
_LISTED = 5
_KINDS = (("on-time", "On time"), ("late", "Late"))


def turnover(run: Run) -> Element:
    last, still_open = run.samples.last, None
    if last and last.open_orders:
        still_open = note(
            f"Not counted here: {counted(last.open_orders, 'order')} still open at the end, "
            f"{last.late_orders:,} of them past due."
        )
    if not run.completions:
        return section("orders", "Order turnover", note("No order was completed."), still_open)
    took_s = np.array([order.completed_s - order.submitted_s for order in run.completions])
    offset_s = np.array([order.completed_s - order.due_s for order in run.completions])
    late = offset_s > 0
    half_s, most_s = np.percentile(took_s, [50, 95], method="inverted_cdf")
    figures = [
        ("Half were done within", clock_time(half_s)),
        ("95% were done within", clock_time(most_s)),
        ("The longest took", clock_time(took_s.max())),
        ("Late", f"{late.sum():,} of {len(late):,}"),
    ]
    charts = (
        _histogram("From submission to completion", "Turnover", took_s, late),
        _histogram("Early and late", "Completion less due time", offset_s, late, due=True),
    )
    return section(
        "orders",
        "Order turnover",
        tiles(figures),
        still_open,
        tag("div", *charts, class_="pair"),
        tag("div", _slowest(run), _most_picked(run), class_="pair"),
    )


def _histogram(
    caption: str, title: str, seconds: Values, late: NDArray[np.bool_], due: bool = False
) -> Element:
    """Zero is always an edge, and a bar includes its right edge: on the dot is on time."""
    low_s, high_s = min(seconds.min(), 0), max(seconds.max(), 0)
    step_s = clock_step((high_s - low_s) / _MOST_BARS)
    first = ceil(low_s / step_s) - 1 if due else floor(low_s / step_s)
    edges = np.arange(first, max(ceil(high_s / step_s), 1) + 1, dtype=float) * step_s
    bars = np.maximum(np.searchsorted(edges, seconds) - 1, 0)
    on_time, overdue = (np.bincount(bars, mask, len(edges) - 1) for mask in (~late, late))
    plot = Plot(times(title, edges[0], edges[-1]), amounts("Orders", (on_time + overdue).max()))
    tips = [
        f"{left:,.0f} s to {right:,.0f} s: {good:,.0f} on time, {bad:,.0f} late"
        for (left, right), good, bad in zip(pairwise(edges), on_time, overdue, strict=True)
    ]
    return plot.figure(
        caption,
        plot.stack(edges, np.column_stack((on_time, overdue)).astype(float), _KINDS, tips),
        plot.marks([(0, "due", "The due time")] if due else []),
        key=legend(_KINDS),
    )


def _slowest(run: Run) -> Element:
    rows = [
        (
            order.id,
            clock_time(order.submitted_s),
            clock_time(order.completed_s - order.submitted_s),
            clock_time(order.completed_s - order.due_s) if order.completed_s > order.due_s else "–",
        )
        for order in nlargest(_LISTED, run.completions, key=lambda o: o.completed_s - o.submitted_s)
    ]
    headings = ("Order", "Submitted", "Took", "Late by")
    return tag("div", tag("h3", "The slowest orders"), table("order-table", headings, rows))


def _most_picked(run: Run) -> Element:
    units = run.units_by("sku")
    total = units.total() or 1
    rows = [(sku, f"{n:,}", f"{n / total:.1%}") for sku, n in units.most_common(_LISTED)]
    listing = table("sku-table", ("SKU", "Units", "Share"), rows)
    return tag("div", tag("h3", "The SKUs picked most"), listing)
