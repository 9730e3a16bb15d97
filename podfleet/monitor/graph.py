"""A floor that is no grid, drawn to scale with its edges and its nodes' ids."""

from collections.abc import Mapping
from statistics import median

from rich.cells import cell_len
from rich.segment import Segment

from podfleet.monitor import symbols
from podfleet.monitor.drawing import Line
from podfleet.monitor.raster import Cell
from podfleet.monitor.symbols import Symbol
from protocol.floor import Floor

MAX_NODES = 1_000
NODE = Symbol("•")
_MIN_ROWS, _MIN_COLUMNS = 12, 60
_MAX_ROWS, _MAX_COLUMNS = 200, 200
_LABEL = 24
"""The most that is set aside for an id."""
_BRAILLE = 0x2800
_DOTS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))
"""The bit of each dot of a character, by row and column. Dots are as wide as they are high."""

Dot = tuple[float, float]


class GraphDrawing:
    def __init__(self, floor: Floor, marks: Mapping[int, Symbol], width: int) -> None:
        """`marks` has a symbol for each node that is more than an aisle."""
        self._floor, self._width = floor, width
        self._dots = _scaled(floor, min(width, _MAX_COLUMNS))
        self._canvas: dict[Cell, Symbol] = {}
        self._taken = set(map(_cell, self._dots))
        self._draw_edges()
        for number in sorted(range(len(floor.nodes)), key=marks.__contains__):
            self._canvas[_cell(self._dots[number])] = marks.get(number, NODE)
        self.unlabelled = [
            node.id
            for node, dot in zip(floor.nodes, self._dots, strict=True)
            if not self._label(node.id, _cell(dot))
        ]
        """The ids that found no room."""

    def lines(self) -> list[Line]:
        ends = [0] * (max(row for row, _ in self._canvas) + 1)
        for row, column in self._canvas:
            ends[row] = max(ends[row], column + 1)
        rows = (
            [self._canvas.get((row, column), symbols.NOTHING) for column in range(end)]
            for row, end in enumerate(ends)
        )
        return [list(Segment.simplify(symbols.spell(row, symbols.SMALL)[0])) for row in rows]

    def _draw_edges(self) -> None:
        edges, bits, arrows = set(self._floor.edges), dict[Cell, int](), {}
        for start, end in self._floor.edges:
            a, b = self._dots[start], self._dots[end]
            if (end, start) not in edges:
                arrow = symbols.arrow(self._floor.heading(start, end))
                arrows[_cell(_along(a, b, 0.7))] = arrow
            elif start > end:
                continue
            steps = round(max(abs(a[0] - b[0]), abs(a[1] - b[1]), 1))
            for step in range(steps):
                down, right = dot = _along(a, b, step / steps)
                bit = _DOTS[round(down) % 4][round(right) % 2]
                bits[_cell(dot)] = bits.get(_cell(dot), 0) | bit
        self._canvas |= {at: Symbol(chr(_BRAILLE + n), symbols.FAINT) for at, n in bits.items()}
        self._canvas |= arrows
        self._taken.update(arrows)

    def _label(self, name: str, at: Cell) -> bool:
        """To the right of the node, or else to its left or below it."""
        # A place's letter must not read as part of the id.
        name = f" {name} " if self._canvas[at].text.isalpha() else name
        (row, column), size = at, cell_len(name)
        for down, first in ((row, column + 1), (row, column - size), (row + 1, column)):
            cells = [(down, first + n) for n in range(size)]
            around = {(down, first - 1), *cells, (down, first + size)} - {at}
            if cells and 0 <= first <= self._width - size and self._taken.isdisjoint(around):
                self._taken.update(cells)
                self._canvas |= dict.fromkeys(cells, Symbol(""))
                self._canvas[cells[0]] = Symbol(name)
                return True
        return False


def _scaled(floor: Floor, columns: int) -> list[Dot]:
    """Each node's dot. A usual edge has room for an id, if the drawing can be that large."""
    xs, ys = [node.x for node in floor.nodes], [node.y for node in floor.nodes]
    west, north = min(xs), max(ys)
    wide_m, high_m = max(max(xs) - west, 1e-3), max(north - min(ys), 1e-3)
    label = min(max(cell_len(node.id) for node in floor.nodes), _LABEL)
    lengths_m = [m for edge in floor.edges if (m := floor.length(*edge)) > 1e-3]
    usual_m = median(lengths_m or [max(wide_m, high_m) / len(xs) ** 0.5])

    def to_fill(rows: int, columns: int) -> float:
        return min(4 * rows / high_m, 2 * max(columns - label - 4, 1) / wide_m)

    wanted = max(2 * (label + 8) / usual_m, to_fill(_MIN_ROWS, _MIN_COLUMNS))
    dots_per_m = min(wanted, to_fill(_MAX_ROWS, columns))
    return [((north - n.y) * dots_per_m + 1, (n.x - west) * dots_per_m) for n in floor.nodes]


def _along(start: Dot, end: Dot, share: float) -> Dot:
    return start[0] + (end[0] - start[0]) * share, start[1] + (end[1] - start[1]) * share


def _cell(dot: Dot) -> Cell:
    return round(dot[0]) // 4, round(dot[1]) // 2
