"""A floor drawn once, with rulers and a legend, for someone who is writing a scenario."""

import re
from collections.abc import Collection, Mapping

from rich.console import Group, RenderableType
from rich.segment import Segment, SegmentLines
from rich.style import Style
from rich.text import Text

from podfleet.floors.draft import listed
from podfleet.monitor import graph, symbols
from podfleet.monitor.drawing import Drawing, Line, fit, flow, key, place_keys
from podfleet.monitor.raster import Raster
from podfleet.monitor.robots import Sighting
from protocol.floor import Floor, Role

_CELL_ID = re.compile(r"r([0-9]{1,6})c([0-9]{1,6})")
_MAX_ROWS = 2_000
_TAG = 3
"""The room on each side for a station's tag."""
_RULER = Style.parse(symbols.GREY)


def draw_floor(
    floor: Floor, *, pods: Collection[int], robots: Mapping[str, int], width: int
) -> RenderableType:
    """`pods` and `robots` give nodes by their index. Only a floor wider than `width` is shrunk."""
    ids = {
        number: (int(found[1]), int(found[2]))
        for number, node in enumerate(floor.nodes)
        if (found := _CELL_ID.fullmatch(node.id))
    }
    if len(ids) < len(floor.nodes) <= graph.MAX_NODES:
        return _draw_graph(floor, pods, robots.values(), width)
    whole = Raster.of(floor)
    margin = len(str(max(row for row, _ in ids.values()))) + 1 if ids else 0
    # The row numbers give way before the floor does.
    if width - margin < whole.columns.steps <= width:
        margin = 0
    raster, scale = fit(whole, width - margin, _MAX_ROWS, enlarge=False)
    span = scale.span(raster.columns.size)
    tags = _TAG if margin + span + 2 * _TAG <= width else 0
    drawing = Drawing(floor, raster, scale, margin=tags, arrows=True)
    starts = [Sighting(floor.nodes[node].x, floor.nodes[node].y) for node in robots.values()]
    lines = drawing.lines(pods, starts)

    rows: dict[int, int] = {}
    columns: dict[int, int] = {}
    for number, (row, column) in ids.items():
        down, right = drawing.cells[number]
        rows[down] = min(row, rows.get(down, row))
        columns[right] = min(column, columns.get(right, column))
    if margin:
        lines = [
            [Segment(f"{rows.get(down, '')} ".rjust(margin), _RULER), *line]
            for down, line in enumerate(lines)
        ]
    return Group(
        SegmentLines(_column_ruler(columns, drawing, margin + tags) + lines, new_lines=True),
        Text(),
        *_legend(floor, drawing, min(width, max(margin + span, 80))),
    )


def _draw_graph(
    floor: Floor, pods: Collection[int], robots: Collection[int], width: int
) -> RenderableType:
    """Rulers would not help to find a node here, so each has its id beside it."""
    roles = {number: node.role for number, node in enumerate(floor.nodes)}
    marks = {n: symbols.PLACES[role] for n, role in roles.items() if role is not Role.AISLE}
    robot = symbols.robot(None, loaded=False)
    marks |= dict.fromkeys(pods, symbols.POD) | dict.fromkeys(robots, robot)
    drawing = graph.GraphDrawing(floor, marks, width)
    keys = [key(robot, "robot"), *place_keys(floor), key(graph.NODE, "node")]
    legend = flow([*keys, key(symbols.arrow(0), "one-way")], min(width, 80))
    if drawing.unlabelled:
        legend.append(Text(f"No room for the ids {listed(drawing.unlabelled)}", symbols.GREY))
    return Group(SegmentLines(drawing.lines(), new_lines=True), Text(), *legend)


def _column_ruler(columns: dict[int, int], drawing: Drawing, margin: int) -> list[Line]:
    """Each column's number, written downwards."""
    digits = max((len(str(column)) for column in columns.values()), default=0)
    labels = [str(columns.get(n, "")).rjust(digits) for n in range(drawing.raster.columns.size)]
    rulers = (
        "".join(label[n].ljust(drawing.scale.width) for label in labels) for n in range(digits)
    )
    return [[Segment(" " * (margin + drawing.scale.span(0)) + ruler, _RULER)] for ruler in rulers]


def _legend(floor: Floor, drawing: Drawing, width: int) -> list[Text]:
    keys = [
        key(symbols.robot(None, loaded=False), "robot"),
        *place_keys(floor),
        key(symbols.arrow(0), "one-way"),
        key(symbols.AISLE, "two-way"),
        key(symbols.CROSSING, "fork"),
    ]
    lines = flow(keys, width)
    if drawing.raster.shrunk:
        columns = drawing.raster.columns
        note = f"Shrunk from {columns.steps:,} columns to {columns.size:,}"
        lines.append(Text(f"{note}. A wider terminal shows them all.", symbols.GREY))
    return lines
