"""From a floor's coordinates to rows and columns."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from protocol.floor import Floor, Role

_FINEST_M = 0.001

Cell = tuple[int, int]
"""A row from the north, and a column from the west."""
Floats = NDArray[np.float64]
Indexes = NDArray[np.intp]


class Survey:
    """A floor as arrays, so that one of any size is quick to draw."""

    def __init__(self, floor: Floor) -> None:
        self.floor = floor
        self.xs: Floats = np.array([node.x for node in floor.nodes], float)
        self.ys: Floats = np.array([node.y for node in floor.nodes], float)
        self.starts: Indexes = np.array([edge[0] for edge in floor.edges], np.intp)
        self.ends: Indexes = np.array([edge[1] for edge in floor.edges], np.intp)

    @cached_property
    def roles(self) -> dict[Role, Indexes]:
        """The nodes of each role that the floor has."""
        found: dict[Role, list[int]] = {}
        for number, node in enumerate(self.floor.nodes):
            found.setdefault(node.role, []).append(number)
        return {role: np.array(nodes, np.intp) for role, nodes in found.items()}

    def spans(self, values: NDArray[np.generic]) -> Floats:
        """By how much the nodes' `values` differ along each edge."""
        numbers = values.astype(float)
        spans: Floats = np.abs(numbers[self.ends] - numbers[self.starts])
        return spans


@dataclass(frozen=True, slots=True)
class Axis:
    origin_m: float
    pitch_m: float
    """Negative for rows, since y grows upwards."""
    steps: int
    """How many cells it takes to draw the floor whole."""
    size: int
    """How many cells there are."""

    def at(self, positions_m: Floats) -> Indexes:
        """−1 for a position beyond the floor."""
        steps = np.rint((positions_m - self.origin_m) / self.pitch_m)
        cells = np.floor(steps * self.size / self.steps)
        return np.where((steps >= 0) & (steps < self.steps), cells, -1).astype(np.intp)

    def place(self, position_m: float) -> float:
        """In cells from the outer edge of the first."""
        return ((position_m - self.origin_m) / self.pitch_m + 0.5) * self.size / self.steps

    def metres(self, place: float) -> float:
        return self.origin_m + (place * self.steps / self.size - 0.5) * self.pitch_m

    def within(self, size: int) -> "Axis":
        return replace(self, size=max(min(size, self.steps), 1))


@dataclass(frozen=True, slots=True)
class Raster:
    rows: Axis
    columns: Axis

    @classmethod
    def of(cls, floor: Floor) -> "Raster":
        return cls.fitting(Survey(floor))

    @classmethod
    def fitting(cls, survey: Survey) -> "Raster":
        """A grid with a cell for each node, spaced as the floor's edges are."""
        xs, ys = survey.xs, survey.ys
        dx, dy = survey.spans(xs), survey.spans(ys)
        across = np.sort(dx[dx >= np.maximum(dy, _FINEST_M)])
        down = np.sort(dy[dy >= np.maximum(dx, _FINEST_M)])
        across, down = (
            next(each for each in (*pair, np.ones(1)) if len(each))
            for pair in ((across, down), (down, across))
        )
        # The median is not misled by a surveyed floor's errors, but may merge close nodes.
        for share in (0.5, 0):
            width_m, height_m = (float(m[int((len(m) - 1) * share)]) for m in (across, down))
            raster = cls(
                _axis(float(ys.max()), float(ys.min()), -height_m),
                _axis(float(xs.min()), float(xs.max()), width_m),
            )
            rows, columns = raster.cells(xs, ys)
            if len(np.unique(rows + 1j * columns)) == len(xs):
                break
        return raster

    @property
    def shrunk(self) -> bool:
        return self.rows.size < self.rows.steps or self.columns.size < self.columns.steps

    def within(self, rows: int, columns: int) -> "Raster":
        return Raster(self.rows.within(rows), self.columns.within(columns))

    def cell(self, x: float, y: float) -> Cell | None:
        """`None` for a point beyond the floor."""
        (row,), (column,) = self.cells(np.array([x]), np.array([y]))
        return None if row < 0 or column < 0 else (int(row), int(column))

    def cells(self, xs: Floats, ys: Floats) -> tuple[Indexes, Indexes]:
        """The rows and the columns of these points."""
        return self.rows.at(ys), self.columns.at(xs)

    def suits(self, survey: Survey) -> bool:
        """Whether the floor is a grid: nearly all its edges join cells that lie side by side."""
        rows, columns = self.cells(survey.xs, survey.ys)
        apart = survey.spans(rows) + survey.spans(columns)
        return len(apart) > 0 and float(np.mean(apart == 1)) >= 0.95


def trace(starts: Floats, ends: Floats) -> Indexes:
    """The whole points on the way from each start up to its end. Each is a row and a column."""
    steps = np.maximum(np.rint(np.abs(ends - starts).max(axis=1, initial=0)), 1).astype(np.intp)
    way = np.repeat(np.arange(len(steps)), steps)
    share = (np.arange(len(way)) - (np.cumsum(steps) - steps)[way]) / steps[way]
    points: Indexes = np.rint(starts[way] + (ends - starts)[way] * share[:, None]).astype(np.intp)
    return points


def _axis(first_m: float, last_m: float, pitch_m: float) -> Axis:
    steps = round((last_m - first_m) / pitch_m) + 1
    return Axis(first_m, pitch_m, steps, steps)
