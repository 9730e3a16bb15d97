"""A floor drawn once, with rulers and a legend, for someone who is writing a scenario."""

import re
from collections.abc import Collection, Mapping

from rich.console import RenderableType
from rich.segment import SegmentLines

from podfleet.floors.draft import listed
from podfleet.monitor import graph, legend, symbols
from podfleet.monitor.drawing import Drawing, Scene, fit
from podfleet.monitor.legend import key
from podfleet.monitor.lines import Line, flow, line, wrapped
from podfleet.monitor.raster import Raster, Survey
from podfleet.monitor.robots import Sighting
from podfleet.monitor.steps import finished
from podfleet.monitor.symbols import GREY, Symbol
from protocol.floor import Floor, Role

_CELL_ID = re.compile(r"r([0-9]{1,6})c([0-9]{1,6})")
_MAX_ROWS = 2_000
_SMALLEST_GRAPH, _LARGEST_GRAPH = (13, 60), (200, 200)
"""In rows and columns."""
_TAG = 3
"""The room on each side for a station's tag."""
_ROBOT = key(symbols.robot(None, loaded=False), "robot")


def draw_floor(
    floor: Floor, *, pods: Collection[int], robots: Mapping[str, int], width: int
) -> RenderableType:
    """`pods` and `robots` give nodes by their index. Only a floor wider than `width` is shrunk."""
    ids = {
        number: (int(found[1]), int(found[2]))
        for number, node in enumerate(floor.nodes)
        if (found := _CELL_ID.fullmatch(node.id))
    }
    starts = [Sighting(floor.nodes[node].x, floor.nodes[node].y) for node in robots.values()]
    survey, scene = Survey(floor), Scene(list(pods), starts)
    if len(ids) < len(floor.nodes) <= graph.MAX_NODES:
        return SegmentLines(_draw_graph(survey, scene, width), new_lines=True)
    return SegmentLines(_draw_grid(survey, scene, ids, width), new_lines=True)


def _draw_grid(
    survey: Survey, scene: Scene, ids: dict[int, tuple[int, int]], width: int
) -> list[Line]:
    whole = Raster.fitting(survey)
    margin = len(str(max(row for row, _ in ids.values()))) + 1 if ids else 0
    # The row numbers give way before the floor does.
    if width - margin < whole.columns.steps <= width:
        margin = 0
    raster, scale = fit(whole, width - margin, _MAX_ROWS, enlarge=False)
    span = scale.span(raster.columns.size)
    tags = _TAG if margin + span + 2 * _TAG <= width else 0
    drawing = Drawing(survey, raster, scale, over=_one_way(survey.floor))
    lines = finished(drawing.lines(scene, margin=tags))

    rows: dict[int, int] = {}
    columns: dict[int, int] = {}
    cells = drawing.cells.tolist()
    for number, (row, column) in ids.items():
        down, right = cells[number]
        rows[down] = min(row, rows.get(down, row))
        columns[right] = min(column, columns.get(right, column))
    if margin:
        lines = [
            line((f"{rows.get(down, '')} ".rjust(margin), GREY), each)
            for down, each in enumerate(lines)
        ]
    ruler = _column_ruler(columns, drawing, margin + tags)
    return [*ruler, *lines, [], *_legend(survey, drawing, min(width, max(margin + span, 80)))]


def _draw_graph(survey: Survey, scene: Scene, width: int) -> list[Line]:
    """Rulers would not help to find a node here, so each has its id beside it."""
    plan, (rows, columns) = graph.Graph(survey), _LARGEST_GRAPH
    wanted = max(plan.roomy, plan.size_to_fill(*_SMALLEST_GRAPH))
    size = min(wanted, plan.size_to_fill(rows, min(columns, width)))
    drawing, unlabelled = plan.drawing(plan.raster(size, width))
    keys = [_ROBOT, *legend.places(survey.roles), key(graph.NODE, "node")]
    notes = flow([*keys, key(symbols.arrow(0), "one-way")], min(width, 80))
    if unlabelled:
        notes += wrapped(f"No room for the ids {listed(unlabelled)}", width, GREY)
    return [*finished(drawing.lines(scene)), [], *notes]


def _one_way(floor: Floor) -> dict[int, Symbol]:
    """An arrow for each aisle node of a one-way lane, and a cross where such a lane forks."""
    edges = set(floor.edges)
    leaving: dict[int, set[Symbol]] = {}
    entering: dict[int, set[Symbol]] = {}
    for start, end in floor.edges:
        if (end, start) not in edges:
            arrow = symbols.arrow(floor.heading(start, end))
            leaving.setdefault(start, set()).add(arrow)
            entering.setdefault(end, set()).add(arrow)
    return {
        node: next(iter(ways)) if len(ways) == 1 else symbols.CROSSING
        for node, ways in (entering | leaving).items()
        if floor.nodes[node].role is Role.AISLE
    }


def _column_ruler(columns: dict[int, int], drawing: Drawing, margin: int) -> list[Line]:
    """Each column's number, written downwards."""
    digits = max((len(str(column)) for column in columns.values()), default=0)
    labels = [str(columns.get(n, "")).rjust(digits) for n in range(drawing.raster.columns.size)]
    rulers = (
        "".join(label[n].ljust(drawing.scale.width) for label in labels) for n in range(digits)
    )
    return [line((" " * (margin + drawing.scale.span(0)) + ruler, GREY)) for ruler in rulers]


def _legend(survey: Survey, drawing: Drawing, width: int) -> list[Line]:
    keys = [
        _ROBOT,
        *legend.places(survey.roles),
        key(symbols.arrow(0), "one-way"),
        key(symbols.AISLE, "two-way"),
        key(symbols.CROSSING, "fork"),
    ]
    lines = flow(keys, width)
    if drawing.raster.shrunk:
        columns = drawing.raster.columns
        note = f"Shrunk from {columns.steps:,} columns to {columns.size:,}"
        lines += wrapped(f"{note}. A wider terminal shows them all.", width, GREY)
    return lines
