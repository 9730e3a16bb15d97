"""A floor that is no grid, drawn to scale with its edges and its nodes' ids."""

from collections.abc import Collection

import numpy as np
from rich.cells import cell_len

from podfleet.monitor import symbols
from podfleet.monitor.drawing import Drawing
from podfleet.monitor.raster import Axis, Cell, Floats, Raster, Survey, trace
from podfleet.monitor.symbols import Symbol
from podfleet.words import printable
from protocol.floor import Role

MAX_NODES = 1_000
"""A floor with more has no ids and no arrows."""
NODE = Symbol("•", symbols.GREY)
_LABEL = 24
"""The most that is set aside for an id."""
_BRAILLE = 0x2800
_DOTS = np.array(((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80)), np.uint8)
"""The bit of each dot of a character, by row and column. Dots are as wide as they are high."""


class Graph:
    """Sizes are in columns a metre. A row is as high as two columns are wide."""

    def __init__(self, survey: Survey) -> None:
        self._survey, nodes = survey, survey.floor.nodes
        self._wide_m, self._high_m = (max(float(np.ptp(v)), 1e-3) for v in (survey.xs, survey.ys))
        self._ids = [printable(node.id) for node in nodes] if len(nodes) <= MAX_NODES else []
        self._label = min(max(map(cell_len, self._ids), default=0), _LABEL)
        lengths_m = np.hypot(survey.spans(survey.xs), survey.spans(survey.ys))
        lengths_m = lengths_m[lengths_m > 1e-3]
        spread_m = max(self._wide_m, self._high_m) / len(nodes) ** 0.5
        self.roomy = (self._label + 8) / (
            float(np.median(lengths_m)) if len(lengths_m) else spread_m
        )
        """The size at which a usual edge has room for an id."""

    def size_to_fill(self, rows: int, columns: int) -> float:
        across = max(columns - self._label - 4, columns // 2, 1)
        return min(2 * max(rows - 1, 0.4) / self._high_m, across / self._wide_m)

    def raster(self, size: float, width: int, indent: int = 0) -> Raster:
        """Ids may stand out to the east, as far as `width` allows."""
        rows = round(self._high_m * size / 2) + 1
        columns = round(self._wide_m * size) + 1 + indent
        columns = max(min(columns + self._label + 2, width), columns)
        north_m, west_m = float(self._survey.ys.max()), float(self._survey.xs.min())
        return Raster(
            Axis(north_m, -2 / size, rows, rows),
            Axis(west_m - indent / size, 1 / size, columns, columns),
        )

    def drawing(self, raster: Raster, *, tidy: bool = False) -> tuple[Drawing, list[str]]:
        """The drawing, and the ids that found no room in it. If `tidy`, it has all or none."""
        survey = self._survey
        rows, columns = raster.cells(survey.xs, survey.ys)
        cells = list(zip(rows.tolist(), columns.tolist(), strict=True))
        dots = np.column_stack((4.0 * rows + 1, 2.0 * columns))
        arrows = self._arrows(dots) if self._ids else {}
        under = _edges(dots[survey.starts], dots[survey.ends], raster) | arrows
        taken, left_out = {*cells, *arrows}, []
        labels: dict[Cell, Symbol] = {}
        for name, node, at in zip(self._ids, survey.floor.nodes, cells, strict=False):
            # A place's letter, or a robot's brackets, must not read as part of the id.
            if label := _label(f" {name}", at, taken, raster, place=node.role is not Role.AISLE):
                taken.update(label)
                labels |= label
            else:
                left_out.append(name)
        under |= {} if tidy and left_out else labels
        over = {int(node): NODE for node in survey.roles.get(Role.AISLE, ())}
        return Drawing(survey, raster, symbols.SMALL, under=under, over=over), left_out

    def _arrows(self, dots: Floats) -> dict[Cell, Symbol]:
        floor, arrows = self._survey.floor, {}
        edges = set(floor.edges)
        for start, end in floor.edges:
            if (end, start) not in edges:
                down, right = np.rint(dots[start] + (dots[end] - dots[start]) * 0.7)
                arrows[int(down) // 4, int(right) // 2] = symbols.arrow(floor.heading(start, end))
        return arrows


def _edges(starts: Floats, ends: Floats, raster: Raster) -> dict[Cell, Symbol]:
    down, right = trace(starts, ends).T
    bits = np.zeros((raster.rows.size, raster.columns.size), np.uint8)
    np.bitwise_or.at(bits, (down // 4, right // 2), _DOTS[down % 4, right % 2])
    patterns = [Symbol(chr(_BRAILLE + n), symbols.FAINT) for n in range(256)]
    found = zip(np.argwhere(bits).tolist(), bits[bits > 0].tolist(), strict=True)
    return {(row, column): patterns[n] for (row, column), n in found}


def _label(
    name: str, at: Cell, taken: Collection[Cell], raster: Raster, *, place: bool
) -> dict[Cell, Symbol]:
    """To the right of the node, or else to its left, below it or above it."""
    (row, column), size = at, cell_len(name)
    east, west = (row, column + 1, name), (row, column - size, f"{name[1:]} ")
    for down, first, text in (east, west, (row + 1, column - 1, name), (row - 1, column - 1, name)):
        around = {(down, first + n) for n in range(-1, size + 1)} - {at}
        inside = 0 <= down < raster.rows.size and 0 <= first <= raster.columns.size - size
        if inside and not any(cell in taken for cell in around):
            # A wide letter's second cell is empty.
            letters = [part for char in text for part in (char, "")[: cell_len(char)]]
            colour = "default" if place else symbols.GREY
            return {(down, first + n): Symbol(c, colour) for n, c in enumerate(letters[:size])}
    return {}
