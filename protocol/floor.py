"""The floor: a directed graph with coordinates in metres.

Inside a process a node is its index in `Floor.nodes`. On the bus it is its `id`.
"""

from enum import StrEnum
from functools import cached_property
from itertools import chain
from math import atan2, hypot
from typing import Annotated

from msgspec import Meta, Struct

from protocol.vda5050 import Number

Edge = tuple[int, int]


class Role(StrEnum):
    AISLE = "aisle"
    STORAGE = "storage"
    PARKING = "parking"
    CHARGER = "charger"
    PICK = "pick"
    REPLENISH = "replenish"


class Node(Struct, frozen=True, omit_defaults=True):
    id: str
    x: Number
    y: Number
    role: Role = Role.AISLE


class Station(Struct, frozen=True):
    """A work place. Its kind is the role of its node."""

    name: str
    node: int


class Floor(Struct, frozen=True, dict=True):
    nodes: Annotated[tuple[Node, ...], Meta(min_length=1)]
    edges: tuple[Edge, ...]
    """One-way, as (start, end). A two-way aisle has an edge in each direction."""
    stations: tuple[Station, ...] = ()
    map_id: str = "floor"
    unloaded_only: tuple[Edge, ...] = ()
    """The edges that a robot with a pod may not use."""
    loaded_only: tuple[Edge, ...] = ()
    """Those that a robot without one may not use."""

    def __post_init__(self) -> None:
        used = list(chain.from_iterable((*self.edges, *self.unloaded_only, *self.loaded_only)))
        used += [station.node for station in self.stations]
        if used and not (min(used) >= 0 and max(used) < len(self.nodes)):
            raise ValueError("an edge or a station names a node that the floor lacks")

    @cached_property
    def index(self) -> dict[str, int]:
        """Each node's index, by its id."""
        return {node.id: number for number, node in enumerate(self.nodes)}

    @cached_property
    def storage(self) -> tuple[int, ...]:
        return self.having(Role.STORAGE)

    def having(self, *roles: Role) -> tuple[int, ...]:
        return tuple(sorted(chain.from_iterable(self._by_role[role] for role in set(roles))))

    @cached_property
    def _by_role(self) -> dict[Role, list[int]]:
        found: dict[Role, list[int]] = {role: [] for role in Role}
        for number, node in enumerate(self.nodes):
            found[node.role].append(number)
        return found

    def kind(self, station: Station) -> Role:
        return self.nodes[station.node].role

    def length(self, start: int, end: int) -> float:
        a, b = self.nodes[start], self.nodes[end]
        return hypot(b.x - a.x, b.y - a.y)

    def heading(self, start: int, end: int) -> float:
        a, b = self.nodes[start], self.nodes[end]
        return atan2(b.y - a.y, b.x - a.x)
