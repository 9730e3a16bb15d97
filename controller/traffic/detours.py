"""Obstacles that last. They change the layout, so that every search and table goes round them."""

from collections.abc import Iterable
from copy import copy

import numpy as np
from msgspec import Struct, field

from controller.traffic.layout import LAST_RESORT_TOLL, Layout
from controller.traffic.zones import Mask, Ways, Zone, find_zones
from protocol.floor import Edge

_CLOSED_TOLL = 10.0
"""A robot in a closed aisle takes the nearest way out, and not the one nearest to its goal."""


class Obstacles(Struct, frozen=True):
    closed: tuple[int, ...] = ()
    """Nodes that a robot may only drive out of."""
    covered: dict[int, str] = field(default_factory=dict)
    """The places held by a vehicle that has long been halted or is not ours, with its name."""
    strays: dict[int, str] = field(default_factory=dict)
    """Pods outside storage, which only loaded robots cannot pass."""
    stuck: tuple[int, ...] = ()
    """Where loaded robots are shut in. Only empty ones could come that way."""
    doubtful: tuple[int, ...] = ()
    """Nodes that may soon be covered. They are used only where there is no other way."""

    @property
    def are_firm(self) -> bool:
        return bool(self.closed or self.covered or self.strays)


class Detours:
    def __init__(self, plain: Layout) -> None:
        self._plain = plain
        self.layout = copy(plain)
        """The floor as it is now."""
        self.obstacles = Obstacles()
        self.zones: list[Zone] = []
        """Empty too while nothing is firmly in the way."""
        self.walls: frozenset[int] = frozenset()
        """The nodes to which no robot is sent."""
        self._ways: dict[bool, Ways] = {}

    def apply(self, obstacles: Obstacles) -> None:
        plain, layout = self._plain, self.layout
        self.obstacles, self.zones, self.walls, self._ways = obstacles, [], frozenset(), {}
        layout.shut, layout.bays, layout.closed = (
            plain.shut,
            plain.bays,
            frozenset(obstacles.closed),
        )
        layout.dead_ends, layout.mouths = plain.dead_ends, plain.mouths
        layout.tolls = plain.tolls | dict.fromkeys(self._into(obstacles.closed), _CLOSED_TOLL)
        layout.tolls |= dict.fromkeys(self._into(obstacles.doubtful), LAST_RESORT_TOLL)
        if obstacles.are_firm:
            self._wall_off(obstacles)

    def ahead_of(self, node: int, loaded: bool) -> Mask:
        """Where a robot can be sent from here. Ask only while something is firmly in the way."""
        found = self._ways[loaded].ahead_of(node)
        found[list(self.walls)] = False
        return found

    def leads(self, node: int, goal: int, loaded: bool) -> bool:
        """One of `ahead_of`."""
        return goal not in self.walls and self._ways[loaded].leads(node, goal)

    def leads_to_work(self, node: int, loaded: bool) -> bool:
        return any(zone.approach[loaded][node] for zone in self.zones)

    def _wall_off(self, obstacles: Obstacles) -> None:
        plain, layout, floor = self._plain, self.layout, self._plain.floor
        closed, taken = set(obstacles.closed), self._around(obstacles.covered)
        self.walls = frozenset(closed | {place for place in taken if place < len(floor.nodes)})
        entries = {edge for edge in self._into(closed) if edge[0] not in closed}
        shut = {}
        for loaded, more in ((True, obstacles.strays), (False, obstacles.stuck)):
            places = taken | self._around(more)
            crossing = (edge for edge, place in plain.crossings.items() if place in places)
            shut[loaded] = plain.shut[loaded].union(entries, self._into(places), crossing)
        ways = {loaded: Ways(plain, shut[loaded], loaded) for loaded in shut}
        self.zones = find_zones(floor, ways, closed)

        # Beside an obstacle a one-way aisle is a trap, so the ways into it are shut too.
        gone = self.walls.union(obstacles.stuck)
        for loaded in shut if self.zones else ():
            alive = np.logical_or.reduce([zone.approach[loaded] for zone in self.zones])
            shut[loaded] |= ways[loaded].leaving(alive, alive)
            for zone in self.zones:
                shut[loaded] |= ways[loaded].leaving(zone.core[loaded], zone.approach[loaded])
            if not loaded:
                gone = gone.union(np.flatnonzero(~alive).tolist())
        self._ways = {loaded: Ways(plain, shut[loaded], loaded) for loaded in shut}
        layout.shut, layout.bays = shut, plain.bays - self.walls
        layout.dead_ends, layout.mouths = plain.find_dead_ends(without=gone)

    def _around(self, places: Iterable[int]) -> set[int]:
        near = self._plain.near
        return {other for place in places for other, _ in ((place, 0.0), *near.get(place, ()))}

    def _into(self, places: Iterable[int]) -> list[Edge]:
        before = self._plain.predecessors
        return [(start, end) for end in places if end < len(before) for start in before[end]]
