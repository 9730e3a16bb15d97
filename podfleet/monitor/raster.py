"""From a floor's coordinates to rows and columns."""

from dataclasses import dataclass, replace
from statistics import median_low

from protocol.floor import Floor

_FINEST_M = 0.001

Cell = tuple[int, int]
"""A row from the north, and a column from the west."""


@dataclass(frozen=True, slots=True)
class Axis:
    origin_m: float
    pitch_m: float
    """Negative for rows, since y grows upwards."""
    steps: int
    """How many cells it takes to draw the floor whole."""
    size: int
    """How many cells there are."""

    def at(self, position_m: float) -> int | None:
        step = round((position_m - self.origin_m) / self.pitch_m)
        return step * self.size // self.steps if 0 <= step < self.steps else None

    def within(self, size: int) -> "Axis":
        return replace(self, size=max(min(size, self.steps), 1))


@dataclass(frozen=True, slots=True)
class Raster:
    rows: Axis
    columns: Axis

    @classmethod
    def of(cls, floor: Floor) -> "Raster":
        """A grid with a cell for each node, spaced as the floor's edges are."""
        xs, ys = [node.x for node in floor.nodes], [node.y for node in floor.nodes]
        spans = [(abs(xs[a] - xs[b]), abs(ys[a] - ys[b])) for a, b in floor.edges]
        across = [dx for dx, dy in spans if dx >= max(dy, _FINEST_M)]
        down = [dy for dx, dy in spans if dy >= max(dx, _FINEST_M)]
        # The median is not misled by a surveyed floor's errors, but may merge close nodes.
        for typical in (median_low, min):
            width_m, height_m = typical(across or down or [1.0]), typical(down or across or [1.0])
            raster = cls(_axis(max(ys), min(ys), -height_m), _axis(min(xs), max(xs), width_m))
            if len(set(map(raster.cell, xs, ys))) == len(xs):
                break
        return raster

    @property
    def shrunk(self) -> bool:
        return self.rows.size < self.rows.steps or self.columns.size < self.columns.steps

    def within(self, rows: int, columns: int) -> "Raster":
        return Raster(self.rows.within(rows), self.columns.within(columns))

    def cell(self, x: float, y: float) -> Cell | None:
        """`None` for a point beyond the floor."""
        row, column = self.rows.at(y), self.columns.at(x)
        return None if row is None or column is None else (row, column)


def _axis(first_m: float, last_m: float, pitch_m: float) -> Axis:
    steps = round((last_m - first_m) / pitch_m) + 1
    return Axis(first_m, pitch_m, steps, steps)
