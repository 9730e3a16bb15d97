"""Travel times for one kind of robot, in tables of bounded memory."""

from collections import OrderedDict
from collections.abc import Iterable
from math import inf, isinf

import numpy as np
from msgspec.structs import replace

from controller.traffic.layout import Layout
from controller.traffic.poses import Move, Nodes, Poses, Seconds, Way
from controller.traffic.tiles import Guide, Tiles, ToGo
from protocol.motion import Limits, wrap

CACHE_BYTES = 48_000_000
CACHE_BYTES_A_NODE = 2_000
"""One roadmap's tables may take whichever is more."""

_INWARD, _OUTWARD = (
    [Way(loaded, outward=out) for loaded in (False, True)] for out in (False, True)
)


class Roadmap:
    def __init__(self, layout: Layout, limits: Limits) -> None:
        self.layout, self.limits = layout, limits
        self.poses = Poses(layout, limits)
        self.moves = self.poses.moves
        self._tiles = Tiles(self.poses, layout.points)
        self.is_tiled = bool(self._tiles.levels)
        self._start_and_stop_s = limits.starting_s + limits.stopping_s
        self._guides: OrderedDict[tuple[int, bool, bool], Guide | memoryview] = OrderedDict()
        self._tables: OrderedDict[tuple[int, Way], Seconds] = OrderedDict()
        self._guide_bytes = 0

    def __reduce__(self) -> tuple[type["Roadmap"], tuple[Layout, Limits]]:
        """Another process makes the tables again, sooner than it could be sent them."""
        return Roadmap, (self.layout, self.limits)

    def refresh(self) -> None:
        """Forget all that followed from the layout's tolls and shut edges."""
        self.poses.refresh()
        self._tiles.refresh()
        self._guides.clear()
        self._tables.clear()
        self._guide_bytes = 0

    def moves_from_rest(self, node: int, heading: float, loaded: bool) -> list[Move]:
        floor, limits = self.layout.floor, self.limits
        return [
            replace(
                move,
                turn_s=limits.starting_s
                + abs(wrap(floor.heading(node, move.node) - heading)) / limits.turn_rate,
            )
            for move in self.moves(node, loaded)
        ]

    def to_go(self, goal: int, loaded: bool, winding: bool = False) -> ToGo:
        """What guides a robot to `goal`. `winding` shuts the shortcuts of the queue there."""
        key = goal, loaded, winding
        if (guide := self._guides.get(key)) is not None:
            self._guides.move_to_end(key)
            return guide
        shut = self.layout.queues[goal].shortcuts if winding else frozenset()
        way = Way(loaded, bool(self.layout.tolls), shut=shut)
        guide = self._guides[key] = self._tiles.guide(self.poses.at(goal), way)
        self._guide_bytes += guide.nbytes
        self._trim()
        return guide

    def seconds_to(self, goal: int, loaded: bool, nodes: Nodes | None = None) -> Seconds:
        """From `nodes`, or each node, to `goal` on an empty floor, from rest to rest."""
        table = self._table(goal, _INWARD[loaded])
        return self._from_rest_to_rest(table if nodes is None else table[nodes])

    def seconds_from(self, start: int, loaded: bool, nodes: Nodes | None = None) -> Seconds:
        """From `start` to `nodes`, or each node, on an empty floor, from rest to rest."""
        table = self._table(start, _OUTWARD[loaded])
        return self._from_rest_to_rest(table if nodes is None else table[nodes])

    def seconds_to_any(self, goals: Iterable[int], loaded: bool) -> Seconds:
        """As `seconds_to`, for the nearest of `goals`."""
        ends = np.concatenate([self.poses.at(goal) for goal in goals])
        return self._from_rest_to_rest(self._by_node(ends, _INWARD[loaded]))

    def seconds_within(self, node: int, way: Way, nodes: Nodes, limit_s: float) -> Seconds:
        """As `seconds_from` or `seconds_to`, but infinite beyond `limit_s` of driving."""
        if isinf(limit_s):
            return self._from_rest_to_rest(self._table(node, way)[nodes])
        return self._from_rest_to_rest(self._by_node(self._ends(node, way), way, nodes, limit_s))

    def seconds_between(self, start: int, goal: int, loaded: bool) -> float:
        """One of `seconds_to`."""
        seconds: float = self._table(goal, _INWARD[loaded]).item(start)
        return seconds and seconds + self._start_and_stop_s

    def _from_rest_to_rest(self, moving: Seconds) -> Seconds:
        seconds: Seconds = np.sign(moving)
        seconds *= self._start_and_stop_s
        seconds += moving
        return seconds

    def _table(self, node: int, way: Way) -> Seconds:
        table = self._tables.get((node, way))
        if table is not None:
            self._tables.move_to_end((node, way))
            return table
        table = self._tables[node, way] = self._by_node(self._ends(node, way), way)
        self._trim()
        return table

    def _ends(self, node: int, way: Way) -> Nodes:
        return np.array([node]) if way.outward else self.poses.at(node)

    def _by_node(
        self, ends: Nodes, way: Way, nodes: Nodes | None = None, limit_s: float = inf
    ) -> Seconds:
        graph = self._tiles.graph(way)
        nodes = np.arange(self.poses.nodes) if nodes is None else nodes
        seconds = graph.search(ends, limit_s)
        seconds = self.poses.least(seconds, nodes) if way.outward else graph.take(seconds, nodes)
        return np.where(seconds <= limit_s, seconds, inf).astype(np.float32)

    def _trim(self) -> None:
        """Guides and tables have half of the memory each, and what the other leaves unused."""
        most = max(CACHE_BYTES, CACHE_BYTES_A_NODE * self.poses.nodes)
        while self._guide_bytes + 4 * self.poses.nodes * len(self._tables) > most:
            if self._guide_bytes > most / 2:
                self._guide_bytes -= self._guides.popitem(last=False)[1].nbytes
            else:
                self._tables.popitem(last=False)
