"""The floor as one kind of robot sees it: poses, timed moves and true travel times."""

from collections import OrderedDict
from collections.abc import Sequence
from math import isinf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from controller.traffic.layout import Layout
from protocol.motion import STRAIGHT_RAD, Limits, wrap

Nodes = NDArray[np.intp]
Seconds = NDArray[np.float32]

CACHE_BYTES = 48_000_000
"""The most that one roadmap's tables may take."""


class Move(NamedTuple):
    node: int
    pose: int
    turn_s: float
    """Braking, turning and starting again before it; 0 straight ahead."""
    drive_s: float
    toll_s: float
    """What it costs beyond its time, for going against the flow."""
    crossing: int | None
    """The edge's place, if it passes close to something."""

    @property
    def cost_s(self) -> float:
        return self.turn_s + self.drive_s + self.toll_s


class _Way(NamedTuple):
    """Which graph a table is made on."""

    outward: bool
    loaded: bool
    tolled: bool
    winding_to: int | None


_INWARD, _OUTWARD = (
    [_Way(outward, loaded, False, None) for loaded in (False, True)] for outward in (False, True)
)


class _Graph(NamedTuple):
    through: csr_array
    """The steps between poses, reversed for a search toward a goal."""
    first_from: NDArray[np.int32]
    first_to: NDArray[np.int32]
    first_cost: NDArray[np.float64]


class Roadmap:
    """A pose is a node with the heading on arrival. Pose `n` is node `n` with any heading."""

    def __init__(self, layout: Layout, limits: Limits) -> None:
        self.layout, self.limits = layout, limits
        floor = layout.floor
        count = self._count = len(floor.nodes)
        points = np.array([(node.x, node.y) for node in floor.nodes])
        self._edges = sorted(floor.edges)
        edges = np.array(self._edges, dtype=np.intp).reshape(-1, 2)
        self._starts, self._ends = edges.T
        span = points[self._ends] - points[self._starts]
        self._drive_s = np.maximum(np.hypot(*span.T), 1e-3) / limits.speed
        self._headings = np.arctan2(span[:, 1], span[:, 0])
        self._first_edge = np.searchsorted(self._starts, np.arange(count + 1))
        if isinf(limits.turn_rate):
            arrivals, self._arrival = np.empty((0, 2)), self._ends
        else:
            keys = np.column_stack([self._ends, self._headings.round(2)])
            arrivals, inverse = np.unique(keys, axis=0, return_inverse=True)
            self._arrival = count + inverse.ravel()
        self._node = np.concatenate([np.arange(count), arrivals[:, 0].astype(np.intp)])
        self._heading = np.concatenate([np.full(count, np.nan), arrivals[:, 1]])

        # Every pose may leave by every edge of its node.
        degree = np.diff(self._first_edge)[self._node]
        self._first_step = np.concatenate([[0], np.cumsum(degree)])
        self._from = np.repeat(np.arange(len(self._node)), degree)
        rank = np.arange(len(self._from)) - self._first_step[self._from]
        self._edge = self._first_edge[self._node[self._from]] + rank
        bend = self._headings[self._edge] - self._heading[self._from]
        bend = np.nan_to_num(np.abs((bend + np.pi) % (2 * np.pi) - np.pi))
        stop_s = limits.stopping_s + limits.starting_s
        self._turn_s = np.where(bend > STRAIGHT_RAD, stop_s + bend / limits.turn_rate, 0.0)
        self._start_and_stop_s = limits.starting_s + limits.stopping_s
        self.refresh()

    def __reduce__(self) -> tuple[type["Roadmap"], tuple[Layout, Limits]]:
        """Another process makes the tables again, sooner than it could be sent them."""
        return Roadmap, (self.layout, self.limits)

    def refresh(self) -> None:
        """Forget all that followed from the layout's tolls and shut edges."""
        self._toll_s = self._drive_s * [self.layout.tolls.get(edge, 0.0) for edge in self._edges]
        self._moves: dict[bool, dict[int, tuple[Move, ...]]] = {False: {}, True: {}}
        self._graphs: dict[_Way, _Graph] = {}
        self._tables: OrderedDict[tuple[int, _Way], Seconds] = OrderedDict()

    def moves(self, pose: int, loaded: bool) -> tuple[Move, ...]:
        known = self._moves[loaded]
        if pose not in known:
            start, moves = int(self._node[pose]), []
            for step in range(self._first_step[pose], self._first_step[pose + 1]):
                edge = self._edge[step]
                end = int(self._ends[edge])
                if (start, end) not in self.layout.shut[loaded]:
                    turn_s, drive_s = float(self._turn_s[step]), float(self._drive_s[edge])
                    pose_then, toll_s = int(self._arrival[edge]), float(self._toll_s[edge])
                    crossing = self.layout.crossings.get((start, end))
                    moves.append(Move(end, pose_then, turn_s, drive_s, toll_s, crossing))
            known[pose] = tuple(moves)
        return known[pose]

    def known_moves(self, loaded: bool) -> dict[int, tuple[Move, ...]]:
        """What `moves` has answered so far, for loops too hot for a call."""
        return self._moves[loaded]

    def moves_from_rest(self, node: int, heading: float, loaded: bool) -> tuple[Move, ...]:
        floor, limits = self.layout.floor, self.limits
        return tuple(
            move._replace(
                turn_s=limits.starting_s
                + abs(wrap(floor.heading(node, move.node) - heading)) / limits.turn_rate
            )
            for move in self.moves(node, loaded)
        )

    def to_go(self, goal: int, loaded: bool, winding: bool = False) -> Sequence[float]:
        """Seconds and tolls from each pose to `goal`. `winding` shuts its queue's shortcuts."""
        way = _Way(False, loaded, bool(self.layout.tolls), goal if winding else None)
        return self._table(goal, way).data

    def seconds_to(self, goal: int, loaded: bool, nodes: Nodes | None = None) -> Seconds:
        """From `nodes`, or each node, to `goal` on an empty floor, from rest to rest."""
        return self._from_rest_to_rest(self._table(goal, _INWARD[loaded]), nodes)

    def seconds_from(self, start: int, loaded: bool, nodes: Nodes | None = None) -> Seconds:
        """From `start` to `nodes`, or each node, on an empty floor, from rest to rest."""
        return self._from_rest_to_rest(self._table(start, _OUTWARD[loaded]), nodes)

    def seconds_between(self, start: int, goal: int, loaded: bool) -> float:
        """One of `seconds_to`."""
        seconds: float = self._table(goal, _INWARD[loaded]).item(start)
        return seconds and seconds + self._start_and_stop_s

    def _from_rest_to_rest(self, table: Seconds, nodes: Nodes | None) -> Seconds:
        moving = table[: self._count] if nodes is None else table[nodes]
        seconds: Seconds = np.sign(moving)
        seconds *= self._start_and_stop_s
        seconds += moving
        return seconds

    def _table(self, node: int, way: _Way) -> Seconds:
        table = self._tables.get((node, way))
        if table is not None:
            self._tables.move_to_end((node, way))
            return table
        seconds = self._outward(node, way) if way.outward else self._inward(node, way)
        table = self._tables[node, way] = seconds.astype(np.float32)
        if len(self._tables) * len(self._node) * table.itemsize > CACHE_BYTES:
            self._tables.popitem(last=False)
        return table

    def _outward(self, start: int, way: _Way) -> NDArray[np.float64]:
        by_node = np.full(self._count, np.inf)
        seconds = dijkstra(self._graph(way).through, indices=[start], min_only=True)
        np.minimum.at(by_node, self._node, seconds)
        return by_node

    def _inward(self, goal: int, way: _Way) -> NDArray[np.float64]:
        graph, goals = self._graph(way), np.flatnonzero(self._node == goal)
        seconds = dijkstra(graph.through, indices=goals, min_only=True)
        # Poses where a way can only begin stay out of the search. Each is one step from the rest.
        np.minimum.at(seconds, graph.first_from, graph.first_cost + seconds[graph.first_to])
        return seconds

    def _graph(self, way: _Way) -> _Graph:
        if way not in self._graphs:
            cost = self._turn_s + self._drive_s[self._edge] + way.tolled * self._toll_s[self._edge]
            shut = self.layout.shut[way.loaded]
            if way.winding_to is not None:
                shut |= self.layout.queues[way.winding_to].shortcuts
            start = self._from.astype(np.int32)
            end = self._arrival[self._edge].astype(np.int32)
            is_open = np.array([edge not in shut for edge in self._edges])[self._edge]
            at_rest = (start < self._count) & (len(self._node) > self._count)
            # A loaded robot crosses no storage place, so that the tables hold with all full.
            in_storage = way.loaded & np.isin(self._node[start], self.layout.floor.storage)
            if way.outward:
                keep, ends = is_open & (at_rest | ~in_storage), (start, end)
            else:
                keep, ends = is_open & ~(at_rest | in_storage), (end, start)
            through = csr_array(
                (cost[keep], (ends[0][keep], ends[1][keep])), shape=(len(self._node),) * 2
            )
            first = is_open & ~keep
            self._graphs[way] = _Graph(through, start[first], end[first], cost[first])
        return self._graphs[way]
