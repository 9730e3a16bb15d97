"""Which robots are kept from going on by nodes that nobody can use."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from protocol.floor import Floor


class Waiter(NamedTuple):
    """A robot that stands still."""

    node: str
    loaded: bool


class Blockage:
    def __init__(self, floor: Floor) -> None:
        from scipy.sparse import csr_array, eye_array

        self._index, count = floor.index, len(floor.nodes)
        self._stations = {station.name: station.node for station in floor.stations}
        ends = np.fromiter(chain.from_iterable(floor.edges), np.int32)
        self._graph = csr_array((np.ones(len(ends) // 2), (ends[::2], ends[1::2])), (count, count))
        beside = self._graph + self._graph.T + eye_array(count)
        self._around = (beside @ beside).tocsr()
        """Two edges far, since robots keep a node apart where they would touch."""
        self._reachable = lru_cache(maxsize=4)(self._find_reachable)

    def behind(
        self,
        barred: Collection[str],
        pods: bytearray,
        waiters: Mapping[str, Waiter],
        queues: Mapping[str, tuple[str, ...]],
        stuck: set[str],
    ) -> set[str]:
        """Those cut off by the `barred` nodes or next to them, and those who wait for such a one.

        A robot waits for those that are near it, and those that are bound for its station.
        `pods` tells for each node whether a pod is stored there.
        """
        walls = [self._index[node] for node in barred if node in self._index]
        standing: defaultdict[int, list[str]] = defaultdict(list)
        for name, waiter in waiters.items():
            standing[self._index[waiter.node]].append(name)
        bound_for: defaultdict[str, list[str]] = defaultdict(list)
        for station, robots in queues.items():
            for name in robots:
                bound_for[name].append(station)

        def near(node: int) -> list[str]:
            start, end = self._around.indptr[node : node + 2]
            nodes = self._around.indices[start:end].tolist()
            return [name for each in nodes for name in standing.pop(each, ())]

        fresh = [*stuck, *chain.from_iterable(map(near, walls))]
        if walls:
            fresh += self._cut_off(walls, pods, waiters, bound_for)
        found: set[str] = set()
        unfound = dict(queues)
        while fresh:
            if (name := fresh.pop()) not in found:
                found.add(name)
                if name in waiters:
                    fresh += near(self._index[waiters[name].node])
                for station in bound_for.get(name, ()):
                    fresh += unfound.pop(station, ())
        return found

    def _cut_off(
        self,
        walls: list[int],
        pods: bytearray,
        waiters: Mapping[str, Waiter],
        bound_for: Mapping[str, list[str]],
    ) -> list[str]:
        empty, loaded = bytearray(len(pods)), pods.copy()
        for node in walls:
            empty[node] = loaded[node] = True
        reachable = {
            is_loaded: self._reachable(bytes(loaded if is_loaded else empty))
            for is_loaded in {waiter.loaded for waiter in waiters.values()}
        }
        found = []
        for name, waiter in waiters.items():
            main = reachable[waiter.loaded]
            goal = self._stations.get(bound_for[name][-1]) if name in bound_for else None
            if not (main[self._index[waiter.node]] and (goal is None or main[goal])):
                found.append(name)
        return found

    def _find_reachable(self, walls: bytes) -> bytes:
        """For each node, whether it is in the largest part in which all reach each other."""
        from scipy.sparse.csgraph import connected_components

        # A node that no edge leads to is a part of its own.
        graph = self._graph.copy()
        graph.data[np.frombuffer(walls, bool)[graph.indices]] = 0
        graph.eliminate_zeros()
        _, parts = connected_components(graph, connection="strong")
        return bytes(parts == np.bincount(parts).argmax())
