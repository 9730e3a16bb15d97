"""The floor as one kind of robot sees it: poses, and the timed steps between them."""

from collections import deque
from collections.abc import Collection
from math import isinf
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from controller.traffic.geometry import edge_array
from controller.traffic.layout import Layout
from protocol.floor import Edge
from protocol.motion import STRAIGHT_RAD, Limits

Nodes = NDArray[np.intp]
Seconds = NDArray[np.float32]

_REMEMBERED_POSES = 60_000
"""For so many the moves are kept, with a pod and without."""
_HEADINGS = 629
"""The hundredths of a radian from -π to π."""


class Move(Struct, frozen=True, gc=False):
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


class Way(NamedTuple):
    """Which steps a graph has, and what they cost."""

    loaded: bool
    tolled: bool = False
    outward: bool = False
    shut: frozenset[Edge] = frozenset()
    """Besides those that the layout shuts."""


class Graph(NamedTuple):
    through: csr_array
    """The steps between poses, reversed for a search toward a goal."""
    first_from: NDArray[np.int32]
    """Poses where a way can only begin stay out of the search. These are their steps, in order."""
    first_to: NDArray[np.int32]
    first_cost: NDArray[np.float64]

    def seconds(self, ends: Nodes) -> NDArray[np.float64]:
        """Between each pose and the nearest of these."""
        seconds = self.search(ends)
        np.minimum.at(seconds, self.first_from, self.first_cost + seconds[self.first_to])
        return seconds

    def search(self, ends: Nodes, limit_s: float = np.inf) -> NDArray[np.float64]:
        """The same without the first steps, and only as far as the limit."""
        return dijkstra(self.through, indices=ends, min_only=True, limit=limit_s)

    def take(self, searched: NDArray[np.float64], poses: Nodes) -> NDArray[np.float64]:
        """What `seconds` would have for these poses."""
        firsts, lasts = np.searchsorted(self.first_from, np.array([poses, poses + 1], np.int32))
        steps, found = _ranges(firsts, lasts - firsts), searched[poses]
        owners = np.repeat(np.arange(len(poses)), lasts - firsts)
        np.minimum.at(found, owners, self.first_cost[steps] + searched[self.first_to[steps]])
        return found


class Poses:
    """A pose is a node with the heading on arrival. Pose `n` is node `n` with any heading."""

    def __init__(self, layout: Layout, limits: Limits) -> None:
        self._layout, floor = layout, layout.floor
        count = self.nodes = len(floor.nodes)
        self._edge_keys = np.sort(layout.edges @ (count, 1))
        starts, self._ends = np.divmod(self._edge_keys, count)
        span = layout.points[self._ends] - layout.points[starts]
        self.lengths_m = np.hypot(*span.T)
        self.norm = 2 if span.all(axis=1).any() else 1
        """No way is shorter than the distance by this norm. On a grid it is the Manhattan one."""
        self._drive_s = np.maximum(self.lengths_m, 1e-3) / limits.speed
        headings = np.arctan2(span[:, 1], span[:, 0])
        first_edge = np.searchsorted(starts, np.arange(count + 1))
        if isinf(limits.turn_rate):
            arrivals, self._arrival = np.empty(0, np.intp), self._ends
        else:
            hundredths = np.rint(100 * headings).astype(np.intp) + _HEADINGS // 2
            arrivals, inverse = np.unique(self._ends * _HEADINGS + hundredths, return_inverse=True)
            self._arrival = count + inverse
        self.node = np.concatenate([np.arange(count), arrivals // _HEADINGS])
        """That of each pose."""
        self._first_arrival = count + np.searchsorted(self.node[count:], np.arange(count + 1))
        heading = (arrivals % _HEADINGS - _HEADINGS // 2) / 100
        heading = np.concatenate([np.full(count, np.nan), heading])

        # Every pose may leave by every edge of its node.
        degree = np.diff(first_edge)[self.node]
        self._first_step = np.concatenate([[0], np.cumsum(degree)])
        self._edge = _ranges(first_edge[self.node], degree).astype(np.int32)
        bend = headings[self._edge] - np.repeat(heading, degree)
        bend = np.nan_to_num(np.abs((bend + np.pi) % (2 * np.pi) - np.pi))
        stop_s = limits.stopping_s + limits.starting_s
        self._turn_s = np.where(bend > STRAIGHT_RAD, stop_s + bend / limits.turn_rate, 0.0)
        self._is_storage = np.zeros(count, np.bool_)
        self._is_storage[list(floor.storage)] = True
        self.refresh()

    def refresh(self) -> None:
        """Take up a change in the layout's tolls and shut edges."""
        layout = self._layout
        self._toll_s = np.zeros_like(self._drive_s)
        self._toll_s[self._numbers(layout.tolls)] = list(layout.tolls.values())
        self._toll_s *= self._drive_s
        self._is_open = [self._all_but(layout.shut[loaded]) for loaded in (False, True)]
        self.known_moves: tuple[dict[int, tuple[Move, ...]], ...] = ({}, {})
        """Some of what `moves` has answered, by whether loaded, for loops too hot for a call."""
        self._oldest: tuple[deque[int], ...] = (deque(), deque())

    def at(self, node: int) -> Nodes:
        first, last = self._first_arrival[node : node + 2].tolist()
        return np.array([node, *range(first, last)])

    def least(self, seconds: NDArray[np.float64], nodes: Nodes) -> NDArray[np.float64]:
        """Of these times by pose, the least at each node."""
        firsts = self._first_arrival[nodes]
        counts, found = self._first_arrival[nodes + 1] - firsts, seconds[nodes]
        owners = np.repeat(np.arange(len(nodes)), counts)
        np.minimum.at(found, owners, seconds[_ranges(firsts, counts)])
        return found

    def moves(self, pose: int, loaded: bool) -> tuple[Move, ...]:
        known = self.known_moves[loaded]
        if (moves := known.get(pose)) is None:
            moves = known[pose] = self._moves(pose, loaded)
            self._oldest[loaded].append(pose)
            if len(known) > _REMEMBERED_POSES:
                del known[self._oldest[loaded].popleft()]
        return moves

    def graph(self, way: Way, among: Nodes | None = None) -> Graph:
        """The steps between all poses, or between these, which are then numbered as they come."""
        poses = np.arange(len(self.node)) if among is None else among
        numbers = np.full(len(self.node), -1, np.int32)
        numbers[poses] = np.arange(len(poses))
        firsts = self._first_step[poses]
        degree = self._first_step[poses + 1] - firsts
        step = _ranges(firsts, degree)
        edge = self._edge[step]
        start, end = np.repeat(numbers[poses], degree), numbers[self._arrival[edge]]
        cost = self._turn_s[step] + self._drive_s[edge] + way.tolled * self._toll_s[edge]
        is_open = (self._is_open[way.loaded] & self._all_but(way.shut))[edge] & (end >= 0)
        at_rest = np.repeat((poses < self.nodes) & (len(self.node) > self.nodes), degree)
        # A loaded robot crosses no storage place, so that the tables hold with all full.
        in_storage = np.repeat(way.loaded & self._is_storage[self.node[poses]], degree)
        if way.outward:
            keep, first, ends = is_open & (at_rest | ~in_storage), is_open & False, (start, end)
        else:
            keep = is_open & ~(at_rest | in_storage)
            first, ends = is_open & ~keep, (end, start)
        through = csr_array((cost[keep], (ends[0][keep], ends[1][keep])), shape=(len(poses),) * 2)
        return Graph(through, start[first], end[first], cost[first])

    def _moves(self, pose: int, loaded: bool) -> tuple[Move, ...]:
        start, is_open, moves = self.node.item(pose), self._is_open[loaded], []
        for step in range(self._first_step.item(pose), self._first_step.item(pose + 1)):
            if is_open[edge := self._edge.item(step)]:
                end, arrival = self._ends.item(edge), self._arrival.item(edge)
                turn_s, drive_s = self._turn_s.item(step) or 0.0, self._drive_s.item(edge)
                toll_s = self._toll_s.item(edge) or 0.0
                crossing = self._layout.crossings.get((start, end))
                moves.append(Move(end, arrival, turn_s, drive_s, toll_s, crossing))
        return tuple(moves)

    def _numbers(self, edges: Collection[Edge]) -> Nodes:
        return np.searchsorted(self._edge_keys, edge_array(edges) @ (self.nodes, 1))

    def _all_but(self, edges: Collection[Edge]) -> NDArray[np.bool_]:
        found = np.ones(len(self._edge_keys), np.bool_)
        found[self._numbers(edges)] = False
        return found


def _ranges(firsts: Nodes, lengths: Nodes) -> Nodes:
    """The ranges with these starts and lengths, one after another."""
    found: Nodes = np.repeat(firsts - (np.cumsum(lengths) - lengths), lengths)
    return found + np.arange(len(found))
