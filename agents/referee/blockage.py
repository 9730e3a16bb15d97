"""Which robots are kept from going on by nodes that nobody can use."""

from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from protocol.floor import Floor


class Waiter(NamedTuple):
    """A robot that stands still."""

    node: str
    loaded: bool


class Blockage:
    def __init__(self, floor: Floor) -> None:
        self._index, self._edges = floor.index, floor.edges
        self._stations = {station.name: station.node for station in floor.stations}
        self._beside: list[set[int]] = [{node} for node in range(len(floor.nodes))]
        for start, end in floor.edges:
            self._beside[start].add(end)
            self._beside[end].add(start)
        self._regions = lru_cache(maxsize=4)(self._find_regions)

    def behind(
        self,
        barred: Collection[str],
        pods: Collection[str],
        waiters: Mapping[str, Waiter],
        queues: Mapping[str, tuple[str, ...]],
        stuck: set[str],
    ) -> set[str]:
        """Those cut off by the `barred` nodes or next to them, and those who wait for such a one.

        A robot waits for those that are near it, and those that are bound for its station.
        """
        index = self._index
        walls = frozenset(index[node] for node in barred if node in index)
        shelves = walls.union(index[node] for node in pods)
        goals = {r: self._stations.get(s) for s, robots in queues.items() for r in robots}
        places = {name: index[waiter.node] for name, waiter in waiters.items()}
        found = stuck | {
            name
            for name, node in places.items()
            if walls
            and self._is_cut_off(node, goals.get(name), shelves if waiters[name].loaded else walls)
        }
        near, fresh = self._around(walls), set(found)
        while True:
            near |= self._around([places[name] for name in fresh if name in places])
            fresh = {name for name, node in places.items() if node in near}
            fresh.update(*(robots for robots in queues.values() if found.intersection(robots)))
            fresh -= found
            if not fresh:
                return found
            found |= fresh

    def _around(self, nodes: Collection[int]) -> set[int]:
        """Two edges far, since robots keep a node apart where they would touch."""
        beside = self._beside
        return {far for node in nodes for next_ in beside[node] for far in beside[next_]}

    def _is_cut_off(self, node: int, goal: int | None, walls: frozenset[int]) -> bool:
        regions, largest = self._regions(walls)
        return regions[node] != largest or (goal is not None and regions[goal] != largest)

    def _find_regions(self, walls: frozenset[int]) -> tuple[list[int], int]:
        """For each node, a number that it shares with those it can reach and come back from."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        count = len(self._beside)
        edges = np.array([e for e in self._edges if walls.isdisjoint(e)], int).reshape(-1, 2)
        graph = coo_array((np.ones(len(edges)), (edges[:, 0], edges[:, 1])), shape=(count, count))
        _, regions = connected_components(graph, connection="strong")
        return regions.tolist(), int(np.bincount(regions).argmax())
