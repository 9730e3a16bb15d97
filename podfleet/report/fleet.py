"""The sections on the robots' time and on the stations."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element

import numpy as np

from podfleet.report.axes import Axis, amounts, percentages, times
from podfleet.report.charts import Plot, legend, strip, swatch
from podfleet.report.markup import Child, note, section, table, tag
from podfleet.report.run import Run
from podfleet.report.samples import AT_WORK, USES, Samples, ratio, shares
from podfleet.report.throughput import SWAP, swap_marks
from podfleet.words import counted

TOO_SHORT = "The recording is too short to tell."

_MOST_ROWS = 30
_MOST_COLUMNS = 100
_EXTREMES = 5


def robots(run: Run) -> Element:
    samples, heading = run.samples, "Where robots' time went"
    if not samples.robot_s.any():
        why = TOO_SHORT if samples.robots else "The fleet has no robots."
        return section("robots", heading, note(why))
    fleet = shares(samples.robot_s.sum(axis=0))
    used = [(use, share) for use, share in zip(USES, fleet, strict=True) if share]
    rows = [
        (
            tag("span", swatch(use.key), use.name),
            strip([(share / fleet.max(), use.key, "")]),
            f"{share:.1%}",
        )
        for use, share in used
    ]
    kinds = [use for use, _ in used]
    plot = Plot(times("Warehouse time", run.start_s, run.end_s), percentages("Share of the fleet"))
    over_time = plot.figure(
        "The fleet over time",
        plot.stack(samples.edges, shares(samples.fleet_s), USES),
        swap_marks(run, plot),
        key=legend([*kinds, SWAP] if run.periods[1:] else kinds),
    )
    return section(
        "robots",
        heading,
        note(
            f"From {counted(samples.count, 'sample')} of {counted(len(samples.robots), 'robot')}, "
            f"{samples.covered_s / samples.count:,.1f} s apart on average. Standing in line at a "
            "station counts as held up."
        ),
        table("use-table", ("The whole fleet", "", "Time"), rows),
        over_time,
        *_each_robot(samples, kinds),
    )


def _each_robot(samples: Samples, kinds: Iterable[tuple[str, str]]) -> list[Element]:
    names, each = list(samples.robots), shares(samples.robot_s)
    at_work = each[:, :AT_WORK].sum(axis=1)

    def listing(chosen: Iterable[int]) -> Element:
        rows = [
            (
                names[row],
                strip((share, *use) for share, use in zip(each[row], USES, strict=True)),
                f"{at_work[row]:.1%}",
            )
            for row in chosen
        ]
        return table("robot-table", ("Robot", "", "At work"), rows)

    meaning = note("At work is fetching, carrying, at a station or storing, and not held up.")
    if len(names) <= _MOST_ROWS:
        return [tag("h3", "Each robot"), listing(range(len(names))), meaning]
    ranked = np.argsort(-at_work, kind="stable")
    groups = np.array_split(ranked, min(len(names), _MOST_COLUMNS))
    edges = np.cumsum([0, *map(len, groups)], dtype=float)
    x = Axis(
        "Robots, from the most at work to the least", 0, len(names), amounts("", len(names)).step
    )
    plot = Plot(x, percentages("Share of its time"))
    areas = plot.stack(edges, np.array([each[group].mean(axis=0) for group in groups]), USES)
    return [
        plot.figure("Each robot", areas, key=legend(kinds)),
        tag("h3", f"The {_EXTREMES} most and the {_EXTREMES} least at work"),
        listing([*ranked[:_EXTREMES], *ranked[-_EXTREMES:]]),
        meaning,
    ]


def stations(run: Run) -> Element:
    headings = (
        "Station",
        "Units picked",
        "Units an hour",
        "",
        "Time with a pod",
        "Orders in hand",
        "Robots bound for it",
    )
    rows: list[Sequence[Child]] = []
    for name, units, with_pod, orders, bound in run.stations():
        per_hour = ratio(np.array(3600.0 * (units or 0)), run.end_s - run.start_s)
        picked = ("–", "–") if units is None else (f"{units:,}", f"{per_hour:,.1f}")
        bar = strip([(with_pod, "at_station", "With a pod"), (1 - with_pod, "idle", "Without")])
        sampled = (bar, f"{with_pod:.1%}", f"{orders:,.1f}", f"{bound:,.1f}")
        rows.append((name, *picked, *(sampled if run.samples.count else ("", "–", "–", "–"))))
    listing = table("station-table", headings, rows)
    if len(rows) > _MOST_ROWS:
        listing = tag("details", tag("summary", f"All {len(rows):,} stations"), listing)
    meaning = "The last two columns are means. A replenishment station's orders are replenishments."
    return section("stations", "Stations", listing, note(meaning))
