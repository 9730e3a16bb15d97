"""A horizon as a Gantt chart, with a row for each station: in characters, and as SVG."""

from collections.abc import Sequence
from statistics import median
from xml.etree.ElementTree import Element, tostring

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from controller.waves.horizon import Horizon, Stop, robots_of
from podfleet.report.axes import times
from podfleet.report.markup import tag
from podfleet.words import clock_time, counted, printable

_LONGEST_NAME = 16
_MARKS = {True: "█▒·", False: "#=."}
"""Two in turn for picking, and one for waiting; with UTF-8 and without."""
_STYLES = ("cyan", "yellow")
_FILLS = (("#0b6aa2", "#5ba3cf"), ("#b85c00", "#e8a15a"))
"""Waves take the pairs in turn, and visits the two shades."""
_LEFT, _TOP, _WIDE, _ROW = 130, 50, 900, 26


def gantt_text(horizon: Horizon, columns: int, *, unicode: bool) -> list[Text]:
    """Visits that are too short to tell apart are drawn as one bar for each wave."""
    names = [printable(name, _LONGEST_NAME) for name in horizon.timelines]
    left, heading = max(map(cell_len, names)) + 1, " Visits Robots"
    width = max(columns - left - len(heading), 10)
    axis = times("Time", 0, horizon.completion_time_s)
    cell_s, marks = axis.high / width, _MARKS[unicode]
    lengths_s = [stop.time_s for stops in horizon.timelines.values() for stop in stops]
    by_visit = median(lengths_s or [0]) >= 0.75 * cell_s
    lines = [Text(heading.rjust(left + width + len(heading)))]
    for name, stops in zip(names, horizon.timelines.values(), strict=True):
        line, turn, before = Text(set_cell_size(name, left)), 1, None
        for stop in _sampled(stops, cell_s, width):
            if stop is None:
                line.append(marks[2], "dim")
                continue
            turn = (turn + (stop is not before)) % 2 if by_visit else stop.wave % 2
            line.append(marks[turn], _STYLES[stop.wave % 2])
            before = stop
        lines.append(line.append(f" {len(stops):>6,} {robots_of(stops):>6,}"))
    ruler = ""
    for time_s, label in axis.ticks():
        if (column := left + min(round(time_s / cell_s), width - 1)) > len(ruler):
            ruler = f"{ruler:<{column}}|{label}"
    kind = "visits" if by_visit else "waves"
    legend = f"{axis.title}.  {marks[0]} {marks[1]} {kind} in turn   {marks[2]} idle"
    return [*lines, Text(ruler), Text(" " * left + legend)]


def gantt_svg(horizon: Horizon, title: str) -> str:
    axis = times("Time", 0, horizon.completion_time_s)
    scale, bottom = _WIDE / axis.high, _TOP + _ROW * len(horizon.timelines)
    width, height = _LEFT + _WIDE + 90, bottom + 50
    shapes = [
        tag("title", title),
        tag("rect", width=width, height=height, fill="white"),
        tag("text", title, x=10, y=26, font_size=16),
        tag("text", axis.title, x=_LEFT + _WIDE / 2, y=bottom + 38, text_anchor="middle"),
    ]
    for time_s, label in axis.ticks():
        x = round(_LEFT + time_s * scale, 2)
        shapes.append(tag("line", x1=x, x2=x, y1=_TOP - 4, y2=bottom + 4, stroke="#ccc"))
        shapes.append(tag("text", label, x=x, y=bottom + 18, text_anchor="middle"))
    for row, (station, stops) in enumerate(horizon.timelines.items()):
        y, name = _TOP + _ROW * row, printable(station, _LONGEST_NAME)
        shapes.append(tag("text", name, x=_LEFT - 8, y=y + 17, text_anchor="end"))
        shapes.append(tag("text", counted(robots_of(stops), "robot"), x=width - 82, y=y + 17))
        shapes += [_bar(stop, number, y, scale) for number, stop in enumerate(stops)]
    root = tag(
        "svg",
        *shapes,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width} {height}",
        font_family="sans-serif",
        font_size=12,
    )
    return tostring(root, encoding="unicode") + "\n"


def _sampled(stops: Sequence[Stop], cell_s: float, width: int) -> list[Stop | None]:
    """The stop in the middle of each cell."""
    cells: list[Stop | None] = [None] * width
    for stop in stops:
        for cell in range(round(stop.start_s / cell_s), min(round(stop.end_s / cell_s), width)):
            cells[cell] = stop
    return cells


def _bar(stop: Stop, number: int, y: int, scale: float) -> Element:
    units = counted(sum(pick.units for pick in stop.picks), "unit")
    when = f"{clock_time(stop.start_s)} to {clock_time(stop.end_s)}"
    return tag(
        "rect",
        tag("title", f"Wave {stop.wave + 1}, pod {stop.pod}: {units}, {when}"),
        x=round(_LEFT + stop.start_s * scale, 2),
        y=y + 3,
        width=round(stop.time_s * scale, 2),
        height=_ROW - 6,
        fill=_FILLS[stop.wave % 2][number % 2],
    )
