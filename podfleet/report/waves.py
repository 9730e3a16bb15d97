"""The section on waves: what their plans promised, beside what the floor made of them."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean
from xml.etree.ElementTree import Element

import numpy as np
from msgspec import structs

from podfleet.report.axes import Axis, amounts
from podfleet.report.charts import Plot, legend
from podfleet.report.markup import note, section, table, tag, tiles
from podfleet.report.run import Run
from podfleet.words import WAVE_HEADINGS, clock_time, counted, wave_cells
from protocol.warehouse import WaveReport

_MOST_WAVES = 120
"""The latest ones. The CSV file has all."""
_MOST_UNFOLDED = 15
_MOST_REASONS = 5


def waves(run: Run) -> Element | None:
    if not run.waves:
        return None
    latest = run.waves[-_MOST_WAVES:]
    rows = [wave_cells(structs.asdict(wave)) for wave in latest]
    listing = table("wave-table", WAVE_HEADINGS, rows, words=2)
    if len(rows) > _MOST_UNFOLDED:
        listing = tag("details", tag("summary", "Each wave"), listing)
    cut = len(rows) < len(run.waves)
    fallbacks = Counter(f"{wave.method} {wave.fallback}" for wave in run.waves if wave.fallback)
    return section(
        "waves",
        "Waves",
        _means([wave for wave in run.waves if wave.achieved_s is not None]),
        note(
            "A wave's time runs from its start to its last pick, with the work that was ahead of "
            "it. Its robots are the most that each station had at once, summed.",
            f" The charts and the table show the last {len(rows)} of {len(run.waves):,}." * cut,
        ),
        *(
            note(f"A greedy plan stood in for {counted(count, 'wave')}: {why}.")
            for why, count in fallbacks.most_common(_MOST_REASONS)
        ),
        _charts([wave for wave in latest if wave.achieved_s is not None]),
        listing,
    )


def _means(over: Sequence[WaveReport]) -> Element:
    if not over:
        return note("No wave was over by the end.")
    return tiles(
        [
            ("Mean time planned", clock_time(fmean(wave.planned_s for wave in over))),
            ("Mean time achieved", clock_time(fmean(wave.achieved_s or 0 for wave in over))),
            ("Mean robots planned", f"{fmean(wave.planned_robots for wave in over):,.1f}"),
            ("Mean robots used", f"{fmean(wave.achieved_robots for wave in over):,.1f}"),
        ]
    )


def _charts(over: Sequence[WaveReport]) -> Element | None:
    if not over:
        return None
    numbers = [wave.number for wave in over]
    minutes = [(wave.planned_s / 60, (wave.achieved_s or 0) / 60) for wave in over]
    robots = [(wave.planned_robots, wave.achieved_robots) for wave in over]
    return tag(
        "div",
        _beside("Time for each wave", "Minutes", numbers, minutes),
        _beside("Robots for each wave", "Robots", numbers, robots),
        class_="pair",
    )


def _beside(
    caption: str, title: str, numbers: Sequence[int], pairs: Sequence[tuple[float, float]]
) -> Element:
    """A bar for what was achieved, and a line across it at what was planned."""
    x = Axis(
        "Wave", numbers[0] - 0.5, numbers[-1] + 0.5, amounts("", numbers[-1] - numbers[0]).step
    )
    plot = Plot(x, amounts(title, max(map(max, pairs))))
    bars, lines = [], []
    for number, (planned, achieved) in zip(numbers, pairs, strict=True):
        edges = np.array([number - 0.4, number + 0.4])
        tip = f"Wave {number}: {planned:,.4g} planned, {achieved:,.4g} achieved"
        bars.append(plot.bars(edges, np.array([achieved]), "achieved", [tip]))
        lines.append(plot.steps(edges, np.array([planned]), "planned"))
    key = legend([("line", "Planned"), ("achieved", "Achieved")])
    return plot.figure(caption, *bars, *lines, key=key)
