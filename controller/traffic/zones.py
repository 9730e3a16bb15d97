"""The parts of a blocked floor in which work can go on."""

from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from controller.traffic.geometry import graph_of
from controller.traffic.layout import Layout
from protocol.floor import Edge, Floor, Role

Mask = NDArray[np.bool_]

_REMEMBERED_PARTS = 32


class Zone(NamedTuple):
    """Stations and storage places between which pods can go, there and back."""

    stations: frozenset[int]
    places: Mask
    core: Mapping[bool, Mask]
    """The nodes that join them, for loaded and for empty robots."""
    approach: Mapping[bool, Mask]
    """The nodes from which a robot can get there."""


class Ways:
    """The open edges, for loaded robots or for empty ones."""

    def __init__(self, layout: Layout, shut: Collection[Edge], loaded: bool) -> None:
        count, edges = len(layout.floor.nodes), layout.all_but(shut)
        edges = edges[edges[:, 0].argsort(kind="stable")]
        self.starts, self.ends = edges.T
        self._firsts = np.searchsorted(self.starts, np.arange(count + 1))
        # Any of these may be taken for long, so a way can begin or end there, and not cross.
        ends_only = layout.floor.having(Role.CHARGER) + (layout.floor.storage if loaded else ())
        self._through = ~np.isin(self.starts, ends_only)
        self._forward = graph_of(edges[self._through], count)
        self.parts = connected_components(self._forward, connection="strong")[1]
        """A label for each node, which it shares with those that it can visit and return from."""
        self._some_node = np.unique(self.parts, return_index=True)[1]
        self._beyond = lru_cache(_REMEMBERED_PARTS)(partial(reached_from, self._forward))

    def leading_to(self, node: int) -> Mask:
        found = reached_from(self._forward.T.tocsr(), node)
        found[self.starts[~self._through & found[self.ends]]] = True
        return found

    def ahead_of(self, node: int) -> Mask:
        found = np.zeros(len(self.parts), np.bool_)
        found[[node, *self._next(node)]] = True
        for beyond in self._onward(node):
            found |= beyond
        return found

    def leads(self, node: int, goal: int) -> bool:
        """One of `ahead_of`."""
        return goal in (node, *self._next(node)) or any(each[goal] for each in self._onward(node))

    def _next(self, node: int) -> list[int]:
        found: list[int] = self.ends[self._firsts[node] : self._firsts[node + 1]].tolist()
        return found

    def _onward(self, node: int) -> Iterator[Mask]:
        rows = self._forward.indptr
        parts = {self.parts[first] for first in self._next(node) if rows[first] < rows[first + 1]}
        return (self._beyond(int(self._some_node[part])) for part in parts)

    def leaving(self, inside: Mask, allowed: Mask) -> set[Edge]:
        """The edges from `inside` to a node that is not `allowed`."""
        found = inside[self.starts] & ~allowed[self.ends]
        return set(zip(self.starts[found].tolist(), self.ends[found].tolist(), strict=True))


def reached_from(graph: csr_array, node: int) -> Mask:
    found = np.zeros(graph.shape[0], dtype=np.bool_)
    found[breadth_first_order(graph, node, return_predecessors=False)] = True
    return found


def find_zones(floor: Floor, ways: Mapping[bool, Ways], closed: Collection[int]) -> list[Zone]:
    laden, empty = ways[True], ways[False]
    parts, empty_parts, zones = laden.parts, empty.parts, []
    stations = [station.node for station in floor.stations if station.node not in closed]
    for part in dict.fromkeys(parts[stations]):
        core = parts == part
        approach = laden.leading_to(int(core.argmax()))
        entered = np.zeros_like(core)
        entered[laden.ends[core[laden.starts]]] = True
        places = entered & approach & np.isin(np.arange(len(core)), floor.storage)
        # A station that is left without an aisle has no room for robots to pass.
        if core.sum() == 1 or not places.any():
            continue
        empty_core = empty_parts == np.bincount(empty_parts[places]).argmax()
        zones.append(
            Zone(
                frozenset(node for node in stations if core[node]),
                places & empty_core,
                {True: core, False: empty_core},
                {True: approach, False: empty.leading_to(int(empty_core.argmax()))},
            )
        )
    return zones
