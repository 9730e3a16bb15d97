"""Where on the floor's graph a vehicle is."""

from collections.abc import Sequence
from itertools import pairwise
from math import cos, hypot

import numpy as np
from numpy.typing import NDArray

from controller.fleet.routes import Route
from controller.traffic.geometry import edge_array
from controller.traffic.plan import Plan
from protocol.floor import Floor
from protocol.vda5050 import Position, State

Points = NDArray[np.complex128]


class Locator:
    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        points = [complex(node.x, node.y) for node in floor.nodes]
        self._points: Points = np.array(points)
        self._on_the_dot = {points[node]: node for node in reversed(range(len(points)))}
        self._edges, self._joined = edge_array(floor.edges), frozenset(floor.edges)
        starts, ends = self._points[self._edges.T]
        self._longest_m = float(np.abs(ends - starts).max(initial=0.0))

    def position(self, state: State) -> Position | None:
        at = state.agv_position
        return at if at and at.position_initialized and at.map_id == self._floor.map_id else None

    def distance_m(self, position: Position, node: int) -> float:
        there = self._floor.nodes[node]
        return hypot(position.x - there.x, position.y - there.y)

    def nearest(self, position: Position) -> tuple[int, float]:
        node = self._on_the_dot.get(complex(position.x, position.y))
        if node is None:
            node = int(np.abs(self._offsets(position)).argmin())
        return node, self.distance_m(position, node)

    def cleared(self, state: State, route: Route, plan: Plan, tolerance_m: float) -> int:
        """How many of the plan's visits this state shows the robot to have left behind."""
        reached, nodes = (state.last_node_sequence_id - route.sequence) // 2, self._floor.nodes
        if not 0 < reached < route.sent:
            return 0
        before, node = nodes[plan.visits[reached - 1].node], nodes[plan.visits[reached].node]
        # Some vehicles begin a route with the last route's sequence id, so the rest must agree.
        still_ahead = (
            state.node_states and state.node_states[0].sequence_id <= state.last_node_sequence_id
        )
        if still_ahead or node.id != state.last_node_id:
            return 0
        # A vehicle may report a node early, while its body still covers the one before.
        if at := self.position(state):
            length_m = hypot(node.x - before.x, node.y - before.y)
            if hypot(at.x - before.x, at.y - before.y) < length_m - tolerance_m:
                return reached - 1
        return reached

    def locate(self, state: State, tolerance_m: float) -> list[int] | None:
        """The node on which a still robot stands, or the ends of the edge, if it is on either."""
        floor, position = self._floor, self.position(state)
        if position is None:
            reports_none = state.agv_position is None and state.last_node_id in floor.index
            return [floor.index[state.last_node_id]] if reports_none else None
        node, off_m = self.nearest(position)
        if off_m <= tolerance_m:
            return [node]
        edges, off_edges_m = self._edges_near(self._offsets(position), tolerance_m)
        on: list[list[int]] = edges[off_edges_m <= tolerance_m].tolist()
        return max(on, key=lambda edge: cos(floor.heading(*edge) - position.theta), default=None)

    def around(self, position: Position, reach_m: float) -> list[int]:
        """The nodes to hold so that no robot comes within `reach_m`, the nearest first.

        Those are the nodes within reach, and the nearer end of each edge that passes within it.
        """
        offsets = self._offsets(position)
        distances, (edges, off_m) = np.abs(offsets), self._edges_near(offsets, reach_m)
        edges = edges[off_m < reach_m]
        nearer = edges[np.arange(len(edges)), distances[edges].argmin(axis=1)]
        nodes = np.union1d(np.flatnonzero(distances < reach_m), nearer)
        return [int(node) for node in nodes[distances[nodes].argsort(kind="stable")]]

    def off_path_m(self, position: Position, path: Sequence[int]) -> float:
        """How far it is from these nodes, and from the edges that join one to the next."""
        ends = [b if (a, b) in self._joined else a for a, b in pairwise(path)] + [path[-1]]
        origin = complex(position.x, position.y)
        return float(_gaps(self._points[list(path)] - origin, self._points[ends] - origin).min())

    def why_not(self, state: State) -> str:
        """Why a vehicle that reports this is nowhere on the floor."""
        at, map_id = state.agv_position, self._floor.map_id
        if at is None:
            return f"gives no position, and the floor has no node {state.last_node_id!r:.60}"
        if not at.position_initialized:
            return "does not know where it is"
        if at.map_id != map_id:
            return f"is on map {at.map_id!r:.60}, which is not this floor ({map_id!r:.60})"
        return f"is off the floor, at x = {at.x:.2f} m, y = {at.y:.2f} m"

    def _offsets(self, position: Position) -> Points:
        return self._points - complex(position.x, position.y)

    def _edges_near(
        self, offsets: Points, reach_m: float
    ) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """All the edges within reach, and some more, with their distances."""
        is_near = np.abs(offsets) <= reach_m + self._longest_m
        edges = self._edges[is_near[self._edges[:, 0]]]
        return edges, _gaps(offsets[edges[:, 0]], offsets[edges[:, 1]])


def _gaps(starts: Points, ends: Points) -> NDArray[np.float64]:
    """How far the origin is from each of these stretches."""
    spans = ends - starts
    along = np.clip((-starts * spans.conj()).real / np.maximum(np.abs(spans) ** 2, 1e-12), 0, 1)
    gaps: NDArray[np.float64] = np.abs(starts + along * spans)
    return gaps
