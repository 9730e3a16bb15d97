"""What traffic control needs to know about a floor, worked out once for a fleet."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from controller.traffic.geometry import close_places, edge_array
from controller.traffic.lanes import contraflow_tolls, narrow_nodes
from protocol.floor import Edge, Floor, Role

BAY_ROLES = (Role.STORAGE, Role.PARKING)
_OFF_THE_AISLE = (*BAY_ROLES, Role.CHARGER)
LAST_RESORT_TOLL = 1000.0
"""Where a robot may stand for hours, as on a charger, any way round beats the way across."""


@dataclass(frozen=True, slots=True)
class Queue:
    """The one-way lane that leads only to a station."""

    nodes: tuple[int, ...]
    """The longest way in, from the front."""
    direct: int
    """How many of them the shortest way in passes."""
    shortcuts: frozenset[tuple[int, int]]


class Layout:
    def __init__(self, floor: Floor, clearance_m: float, pod_radius_m: float) -> None:
        """`clearance_m` is the radius that the fleet's widest robot needs."""
        self.floor = floor
        self.clearance_m, self.pod_radius_m = clearance_m, pod_radius_m
        self.points = np.array([(node.x, node.y) for node in floor.nodes], dtype=np.float64)
        self.edges = edge_array(floor.edges)
        self.successors: list[list[int]] = [[] for _ in floor.nodes]
        self.predecessors: list[list[int]] = [[] for _ in floor.nodes]
        for start, end in floor.edges:
            self.successors[start].append(end)
            self.predecessors[end].append(start)
        self.near, self.crossings = close_places(floor, 2 * clearance_m)
        self.past_pods = self._edges_past_pods()
        """Edges on which a carried pod would touch one that is stored beside them."""
        self.shut = {
            True: self.past_pods.union(floor.unloaded_only),
            False: frozenset(floor.loaded_only),
        }
        """The edges that a robot may not use, by whether it is loaded."""
        contraflow = contraflow_tolls(floor)
        self.tolls, self.narrows = contraflow | self._charger_tolls(), narrow_nodes(contraflow)
        self.bays = self._bays()
        """Storage and parking places where a robot is in nobody's way."""
        self.closed: frozenset[int] = frozenset()
        self.queues = {station.node: self._queue(station.node) for station in floor.stations}
        self.dead_ends, self.mouths = self.find_dead_ends()

    def all_but(self, edges: Collection[Edge]) -> NDArray[np.intp]:
        """The other rows of `self.edges`."""
        key = (len(self.floor.nodes), 1)
        return self.edges[~np.isin(self.edges @ key, edge_array(edges) @ key)]

    def _edges_past_pods(self) -> frozenset[tuple[int, int]]:
        touched = {
            place
            for node in self.floor.storage
            for place, gap_m in self.near.get(node, ())
            if gap_m < 2 * self.pod_radius_m
        }
        return frozenset(
            edge
            for edge in (self.floor.edges if touched else ())
            if not touched.isdisjoint((*edge, self.crossings.get(edge)))
        )

    def _charger_tolls(self) -> dict[tuple[int, int], float]:
        return {
            (before, node): LAST_RESORT_TOLL
            for node in self.floor.having(Role.CHARGER)
            for before in self.predecessors[node]
            if set(self.successors[node]) - {before}
        }

    def _bays(self) -> frozenset[int]:
        return frozenset(node for node in self.floor.having(*BAY_ROLES) if node not in self.near)

    def _queue(self, station: int) -> Queue:
        longest: dict[int, tuple[int, ...]] = {station: (station,)}
        shortest = {station: 0}
        frontier = [station]
        for node in frontier:
            for before in self.predecessors[node]:
                exits = self.successors[before]
                is_aisle = self.floor.nodes[before].role is Role.AISLE
                if is_aisle and before not in longest and all(n in longest for n in exits):
                    longest[before] = (*max((longest[n] for n in exits), key=len), before)
                    shortest[before] = 1 + min(shortest[n] for n in exits)
                    frontier.append(before)
        lane = max(longest.values(), key=len)
        entries = [n for n in frontier if any(p not in longest for p in self.predecessors[n])]
        shortcuts = frozenset(
            (before, node)
            for node, behind in pairwise(lane)
            for before in self.predecessors[node]
            if before != behind and (before in lane or before not in longest)
        )
        return Queue(lane[1:], min((shortest[n] for n in entries), default=0), shortcuts)

    def find_dead_ends(
        self, without: Collection[int] = ()
    ) -> tuple[dict[int, tuple[int, ...]], set[int]]:
        """For each node of a dead end, all the nodes of that dead end; and the mouths.

        A mouth is the junction where one begins. A robot that waited there would shut it.
        """
        nodes, dead_ends, mouths = self.floor.nodes, {}, set()

        def is_aisle(node: int) -> bool:
            return nodes[node].role not in _OFF_THE_AISLE and node not in without

        def aisles_beside(node: int) -> list[int]:
            beside = dict.fromkeys(self.successors[node] + self.predecessors[node])
            return list(filter(is_aisle, beside))

        # A tip has one aisle beside it, which is then both the lowest and the highest.
        aisles = np.array([node.role not in _OFF_THE_AISLE for node in nodes])
        aisles[list(without)] = False
        pairs = self.edges[aisles[self.edges].all(axis=1)]
        lowest, highest = np.full(len(nodes), len(nodes)), np.full(len(nodes), -1)
        for own, beside in (pairs.T, pairs.T[::-1]):
            np.minimum.at(lowest, own, beside)
            np.maximum.at(highest, own, beside)
        for tip in np.flatnonzero(lowest == highest).tolist():
            onward = aisles_beside(tip)
            spur = [tip]
            while len(beyond := [n for n in aisles_beside(onward[0]) if n != spur[-1]]) == 1:
                spur.append(onward[0])
                onward = beyond
            # With no junction the "dead end" is the whole floor, and nobody could wait outside.
            if beyond:
                mouths.add(onward[0])
                dead_ends.update(dict.fromkeys(spur, tuple(spur)))
        return dead_ends, mouths
