"""Times to a goal on a floor so large that a whole table for each goal would cost too much.

The floor is cut into square tiles, and those are grouped into larger ones. A goal's own table
covers only its tile and a margin. From further off a robot heads for that tile, by a table that all
the tile's goals share, and that is made in the same way from the next larger tile.

Beyond each margin the time includes the longest way across the tile, so it is too high. But it
falls at least as fast as the robot drives, all the way to the goal, which is what progress needs.
"""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from controller.traffic.poses import Graph, Nodes, Poses, Seconds, Way

WHOLE_NODES = 5_000
"""Floors of up to so many nodes have whole tables."""
_BLOCK_EDGES = 8
"""The side of the smallest block, in typical edges."""
_SPAN = 4
"""A tile has so many blocks a side, and a margin of one. It is a block of the next level."""

_Tile = tuple[int, int]


class ToGo(Protocol):
    """The seconds and tolls from each pose to one goal."""

    def __getitem__(self, pose: int, /) -> float: ...


class _Level:
    """The poses, block by block."""

    def __init__(self, cells: NDArray[np.intp]) -> None:
        """`cells` has the column and the row of each pose's block."""
        self._rows = int(cells[:, 1].max()) + 1
        keys = cells[:, 0] * self._rows + cells[:, 1]
        self._order = np.argsort(keys, kind="stable").astype(np.int32)
        self._keys, firsts = np.unique(keys[self._order], return_index=True)
        self._firsts = np.append(firsts, len(keys))
        self.block = np.searchsorted(self._keys, keys).astype(np.int32)
        self.rank = np.empty_like(self._order)
        self.rank[self._order] = np.arange(len(keys))

    def tile_of(self, pose: int) -> _Tile:
        column, row = divmod(self._keys.item(self.block[pose]), self._rows)
        return column // _SPAN, row // _SPAN

    def around(self, tile: _Tile) -> tuple[Nodes, dict[int, int], NDArray[np.bool_]]:
        """The poses of a tile and its margin, and which of them are the tile's own.

        In between, for each block, what turns a pose's rank into its place among those.
        """
        columns, rows = np.divmod(self._keys, self._rows)
        columns, rows = columns - _SPAN * tile[0], rows - _SPAN * tile[1]
        least, most = np.minimum(columns, rows), np.maximum(columns, rows)
        blocks = np.flatnonzero((least >= -1) & (most <= _SPAN))
        firsts, sizes = self._firsts[blocks], np.diff(self._firsts)[blocks]
        poses = np.concatenate([self._order[a : a + n] for a, n in zip(firsts, sizes, strict=True)])
        shifts = np.cumsum(sizes) - sizes - firsts
        is_own = np.repeat(((least >= 0) & (most < _SPAN))[blocks], sizes)
        return (
            poses.astype(np.intp),
            dict(zip(blocks.tolist(), shifts.tolist(), strict=True)),
            is_own,
        )


class Guide:
    """A table for the poses of one patch, and another guide for all the rest."""

    __slots__ = ("_across_s", "_beyond", "_block", "_near", "_rank", "_shifts", "nbytes")

    def __init__(self, level: _Level, patch: "_Patch", near: Seconds, across_s: float) -> None:
        self._block, self._rank = level.block.data, level.rank.data
        self._shifts, self._beyond = patch.shifts, patch.beyond
        self._near, self._across_s, self.nbytes = near.data, across_s, near.nbytes

    def __getitem__(self, pose: int) -> float:
        shift = self._shifts.get(self._block[pose])
        if shift is None:
            return self._beyond[pose] + self._across_s
        return self._near[self._rank[pose] + shift]

    def places(self, poses: Nodes) -> Nodes:
        return _places(np.asarray(self._block), np.asarray(self._rank), self._shifts, poses)

    def take(self, poses: Nodes) -> Seconds:
        places = self.places(poses)
        seconds = np.asarray(self._near)[places]
        seconds[places < 0] = _take(self._beyond, poses[places < 0]) + self._across_s
        return seconds


class _Patch(NamedTuple):
    """A tile and its margin."""

    poses: Nodes
    shifts: dict[int, int]
    graph: Graph
    hubs: Nodes
    """The places of those poses of the tile that its traffic goes through."""
    beyond: "Guide | memoryview"
    """The time from anywhere to the nearest hub."""
    to_hubs: Seconds
    """The same for `poses`."""


class Tiles:
    def __init__(self, poses: Poses, points: NDArray[np.float64]) -> None:
        self._poses, self.levels = poses, []
        if poses.nodes > WHOLE_NODES and len(poses.lengths_m):
            side_m = _BLOCK_EDGES * max(float(np.median(poses.lengths_m)), 1e-3)
            cells = ((points - points.min(axis=0)) // side_m).clip(max=2**30).astype(np.intp)
            self.levels.append(_Level(cells[poses.node]))
            while (cells := cells // _SPAN).max() >= 2 * (_SPAN + 2):
                self.levels.append(_Level(cells[poses.node]))
        self.refresh()

    def refresh(self) -> None:
        self._graphs: dict[Way, Graph] = {}
        self._patches: dict[tuple[int, _Tile, Way], _Patch | None] = {}

    def graph(self, way: Way) -> Graph:
        """That of the whole floor."""
        if way.shut and self.levels:
            return self._poses.graph(way)
        if way not in self._graphs:
            self._graphs[way] = self._poses.graph(way)
        return self._graphs[way]

    def guide(self, ends: Nodes, way: Way, depth: int = 0) -> Guide | memoryview:
        """To the nearest of these poses, which lie in one tile."""
        if depth < len(self.levels) and (guide := self._local(ends, way, depth)):
            return guide
        return self.graph(way).seconds(ends).astype(np.float32).data

    def _local(self, ends: Nodes, way: Way, depth: int) -> Guide | None:
        """`None` where the way to the tile is not known to be the way to the goal."""
        level = self.levels[depth]
        key = (depth, level.tile_of(ends[0]), way._replace(shut=frozenset()))
        if key not in self._patches:
            self._patches[key] = self._patch(*key)
        if (patch := self._patches[key]) is None:
            return None
        graph = self._poses.graph(way, patch.poses) if way.shut else patch.graph
        near = graph.seconds(_places(level.block, level.rank, patch.shifts, ends))
        across_s = float(near[patch.hubs].max())
        beyond = patch.to_hubs + across_s
        if (np.isfinite(near) & np.isinf(beyond)).any():
            return None
        return Guide(level, patch, np.minimum(near, beyond).astype(np.float32), across_s)

    def _patch(self, depth: int, tile: _Tile, way: Way) -> _Patch | None:
        poses, shifts, is_own = self.levels[depth].around(tile)
        graph = self._poses.graph(way, poses)
        parts = connected_components(graph.through, connection="strong")[1]
        hubs = np.flatnonzero(is_own & (parts == np.bincount(parts[is_own]).argmax()))
        if len(hubs) < 2:
            return None
        beyond = self.guide(poses[hubs], way, depth + 1)
        return _Patch(poses, shifts, graph, hubs, beyond, _take(beyond, poses))


def _places(
    block: NDArray[np.int32], rank: NDArray[np.int32], shifts: dict[int, int], poses: Nodes
) -> Nodes:
    """Where the poses are in a patch, or -1."""
    blocks, which = np.unique(block[poses], return_inverse=True)
    by_block = np.array([shifts.get(each, -len(rank)) for each in blocks.tolist()], np.intp)
    places: Nodes = np.maximum(rank[poses] + by_block[which], -1)
    return places


def _take(guide: Guide | memoryview, poses: Nodes) -> Seconds:
    return guide.take(poses) if isinstance(guide, Guide) else np.asarray(guide)[poses]
