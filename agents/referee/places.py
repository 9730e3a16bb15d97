"""A spatial hash, and the floor's nodes in it."""

from collections import defaultdict
from math import hypot

from protocol.floor import Floor

Cell = tuple[float, float]
Point = tuple[float, float]

_CELL_M = 3.0


def cells(left: float, bottom: float, right: float, top: float) -> list[Cell]:
    """The cells that a box lies in. Boxes that meet share at least one."""
    column, last_column = left // _CELL_M, right // _CELL_M
    first_row, last_row = bottom // _CELL_M, top // _CELL_M
    found = []
    while column <= last_column:
        row = first_row
        while row <= last_row:
            found.append((column, row))
            row += 1
        column += 1
    return found


class Places:
    def __init__(self, floor: Floor) -> None:
        self.map_id = floor.map_id
        self.points = {node.id: (node.x, node.y) for node in floor.nodes}
        self.edges = {(floor.nodes[start].id, floor.nodes[end].id) for start, end in floor.edges}
        self._nodes: defaultdict[Cell, list[str]] = defaultdict(list)
        for node in floor.nodes:
            self._nodes[node.x // _CELL_M, node.y // _CELL_M].append(node.id)

    def nearest(self, x: float, y: float, within_m: float) -> str | None:
        nearest, nearest_m = None, within_m
        for cell in cells(x - within_m, y - within_m, x + within_m, y + within_m):
            for node in self._nodes.get(cell, ()):
                node_x, node_y = self.points[node]
                if (distance_m := hypot(node_x - x, node_y - y)) < nearest_m:
                    nearest, nearest_m = node, distance_m
        return nearest
