"""The floor to scale, with a level of heat at each node."""

from collections.abc import Iterator
from math import isclose, sqrt
from statistics import median
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from podfleet.monitor.raster import Raster
from podfleet.report.axes import lengths
from podfleet.report.charts import Plot
from podfleet.report.markup import Child, tag
from protocol.floor import Floor, Role

Levels = NDArray[np.int64]
Mask = NDArray[np.bool_]

_MOST_CELLS = 24_000
_MOST_DOTS = 2_000
_MOST_STATION_NAMES = 16
_WIDEST_PX, _TALLEST_PX, _LARGEST_STEP_PX = 900, 520, 56
_SHORTEST_M = 0.01


class FloorMap:
    """A grid is drawn as cells, and any other floor as dots and edges unless it is too large."""

    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        spans = [floor.length(*edge) for edge in floor.edges] or [1.0]
        self._step_m = max(median(spans), _SHORTEST_M)
        xs, ys = [node.x for node in floor.nodes], [node.y for node in floor.nodes]
        self._raster = None
        across_m = down_m = self._step_m
        if len(xs) > _MOST_DOTS or _is_grid(floor, spans):
            whole = Raster.of(floor)
            rows, columns = whole.rows.steps, whole.columns.steps
            shrink = max(sqrt(rows * columns / _MOST_CELLS), max(rows, columns) / _WIDEST_PX, 1)
            merged = int(np.ceil(shrink))
            self._raster = whole.within(-(-rows // merged), -(-columns // merged))
            self._cells = tuple(np.array(list(map(self._raster.cell, xs, ys))).T)
            across_m, down_m = whole.columns.pitch_m, -whole.rows.pitch_m
        left, right = min(xs) - across_m / 2, max(xs) + across_m / 2
        low, high = min(ys) - down_m / 2, max(ys) + down_m / 2
        self._px_per_m = min(
            _WIDEST_PX / (right - left), _TALLEST_PX / (high - low), _LARGEST_STEP_PX / self._step_m
        )
        self._size = (self._px_per_m * (right - left), self._px_per_m * (high - low))
        steps = [min(max(int(px / 75), 1), 6) for px in self._size]
        self._plot = Plot(
            lengths("x (m)", left, right, steps=steps[0]),
            lengths("y (m)", low, high, steps=steps[1]),
        )

    @property
    def merges_nodes(self) -> bool:
        return self._raster is not None and self._raster.shrunk

    def figure(self, caption: str, levels: Levels, key: Child) -> Element:
        """`levels` has a number for each node, from 0 for no heat."""
        width, height = (f"{max(px, 1):.0f}" for px in self._size)
        shapes = self._as_cells(self._raster, levels) if self._raster else self._as_dots(levels)
        box = f"0 0 {width} {height}"
        drawing = tag("svg", *shapes, viewBox=box, width=width, role="img", aria_label=caption)
        over = tag("svg", *self._plot.labels(), *self._stations(), class_="over")
        return self._plot.framed(caption, tag("div", drawing, over, class_="floor"), key)

    def _as_cells(self, raster: Raster, levels: Levels) -> list[Element]:
        shape = (raster.rows.size, raster.columns.size)
        heat, storage = np.full(shape, -1), np.zeros(shape, dtype=bool)
        np.maximum.at(heat, self._cells, levels)
        np.logical_or.at(storage, self._cells, [n.role is Role.STORAGE for n in self._floor.nodes])
        paths = [
            tag("path", d=_filled(heat == level), class_=f"heat-{level}")
            for level in np.unique(heat[heat >= 0])
        ]
        paths.append(tag("path", d=_outline(storage), class_="storage"))
        box = f"0 0 {shape[1]} {shape[0]}"
        return [tag("svg", *paths, viewBox=box, preserveAspectRatio="none", class_="cells")]

    def _as_dots(self, levels: Levels) -> list[Element]:
        nodes, plot = self._floor.nodes, self._plot
        points = [
            (self._size[0] * plot.x.share(node.x), self._size[1] * (1 - plot.y.share(node.y)))
            for node in nodes
        ]
        edges = sorted({tuple(sorted(edge)) for edge in self._floor.edges})[: 8 * _MOST_DOTS]
        lines = "".join(
            "M{:.0f} {:.0f}L{:.0f} {:.0f}".format(*points[a], *points[b]) for a, b in edges
        )
        shapes = [tag("path", d=lines, class_="edges")]
        radius = max(0.27 * self._step_m * self._px_per_m, 2)
        # The hottest are drawn last, so that no neighbour hides them.
        for index in np.argsort(levels, kind="stable"):
            (x, y), node, kind = points[index], nodes[index], f"dot heat-{levels[index]}"
            tip, side = tag("title", node.id), f"{2 * radius:.1f}"
            if node.role is Role.STORAGE:
                corner = {"x": f"{x - radius:.1f}", "y": f"{y - radius:.1f}"}
                shapes.append(tag("rect", tip, **corner, width=side, height=side, class_=kind))
            else:
                centre = {"cx": f"{x:.1f}", "cy": f"{y:.1f}"}
                shapes.append(tag("circle", tip, **centre, r=f"{radius:.1f}", class_=kind))
        return shapes

    def _stations(self) -> Iterator[Element]:
        floor, plot = self._floor, self._plot
        for station in floor.stations:
            node = floor.nodes[station.node]
            x, y = plot.across(node.x), plot.down(node.y)
            few = len(floor.stations) <= _MOST_STATION_NAMES
            ring = tag("circle", tag("title", station.name), cx=x, cy=y, r=3.5 if few else 1.5)
            ring.set("class", "station")
            yield ring
            if few:
                label = station.name[:1].upper() + station.name.rpartition("-")[2][:3]
                dy = 17 if plot.y.share(node.y) > 0.9 else -8
                yield tag("text", label, x=x, y=y, dy=dy, class_="station")


def _is_grid(floor: Floor, spans: list[float]) -> bool:
    nodes = floor.nodes
    upright = all(nodes[a].x == nodes[b].x or nodes[a].y == nodes[b].y for a, b in floor.edges)
    return upright and isclose(min(spans), max(spans), rel_tol=1e-3)


def _runs(mask: Mask) -> Iterator[tuple[int, int, int]]:
    """Each stretch of true cells in a row: the row, its first column and its length."""
    changes = np.diff(np.pad(mask, ((0, 0), (1, 1))).astype(int))
    (rows, starts), (_, ends) = np.nonzero(changes == 1), np.nonzero(changes == -1)
    return zip(rows.tolist(), starts.tolist(), (ends - starts).tolist(), strict=True)


def _filled(mask: Mask) -> str:
    return "".join(f"M{x} {y}h{n}v1h-{n}z" for y, x, n in _runs(mask))


def _outline(mask: Mask) -> str:
    def borders(cells: Mask) -> Iterator[tuple[int, int, int]]:
        padded = np.pad(cells, ((1, 1), (0, 0)))
        return _runs(padded[1:] != padded[:-1])

    level = "".join(f"M{x} {y}h{n}" for y, x, n in borders(mask))
    return level + "".join(f"M{x} {y}v{n}" for x, y, n in borders(mask.T))
