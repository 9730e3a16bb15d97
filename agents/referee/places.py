"""A spatial hash, and the floor's nodes in it."""

from collections import defaultdict
from itertools import product
from math import floor, hypot

from protocol.floor import Floor

Cell = tuple[int, int]
Point = tuple[float, float]

_CELL_M = 3.0
_SHIFT_M = 0.5
"""Nodes are often at whole metres, and what stands on a cell's border is in two cells."""


def cells(left: float, bottom: float, right: float, top: float) -> list[Cell]:
    """The cells that a box lies in. Boxes that meet share at least one."""
    column, last_column = floor((left + _SHIFT_M) / _CELL_M), floor((right + _SHIFT_M) / _CELL_M)
    row, last_row = floor((bottom + _SHIFT_M) / _CELL_M), floor((top + _SHIFT_M) / _CELL_M)
    if last_column - column + last_row - row > 1:
        return list(product(range(column, last_column + 1), range(row, last_row + 1)))
    first, last = (column, row), (last_column, last_row)
    return [first] if first == last else [first, last]


class Places:
    def __init__(self, plan: Floor) -> None:
        self.map_id, self.index = plan.map_id, plan.index
        self.points = {node.id: (node.x, node.y) for node in plan.nodes}
        self._edges = set(plan.edges)
        self._nodes: defaultdict[Cell, list[str]] = defaultdict(list)
        for node in plan.nodes:
            self._nodes[cells(node.x, node.y, node.x, node.y)[0]].append(node.id)

    def has_edge(self, start: str, end: str) -> bool:
        return (self.index.get(start), self.index.get(end)) in self._edges

    def nearest(self, x: float, y: float, within_m: float) -> str | None:
        nearest, nearest_m = None, within_m
        for cell in cells(x - within_m, y - within_m, x + within_m, y + within_m):
            for node in self._nodes.get(cell, ()):
                node_x, node_y = self.points[node]
                if (distance_m := hypot(node_x - x, node_y - y)) < nearest_m:
                    nearest, nearest_m = node, distance_m
        return nearest
