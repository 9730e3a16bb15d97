"""Preferred directions for two-way aisles.

Robots that meet head-on in a narrow aisle cost far more than a short detour does. So parallel
aisles alternate in direction, and driving the other way is allowed but costs a toll.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain
from math import cos, pi, sin

import numpy as np
from scipy.sparse.csgraph import connected_components

from controller.traffic.geometry import edge_array, graph_of
from protocol.floor import Edge, Floor, Role

_OPEN_TOLL = 0.3
"""Where robots can pass side by side, a small toll is enough to sort them into lanes."""
_NARROW_TOLL = 0.1
"""Added where they cannot, for each such edge of the aisle: a meeting then costs more to undo."""
_MAX_TOLL = 2.0

_BEARINGS = 8
"""Aisles are parallel if they point into the same one of so many slices of a half turn."""

CROWD_TOLL = 0.1
"""On entering a node of a narrow aisle, for each other robot that has reserved it."""


def narrow_nodes(tolls: Mapping[Edge, float]) -> frozenset[int]:
    """Those of the aisles that have several edges on which robots cannot pass."""
    least = _OPEN_TOLL + 1.5 * _NARROW_TOLL
    return frozenset(node for edge, toll in tolls.items() if toll > least for node in edge)


def contraflow_tolls(floor: Floor) -> dict[Edge, float]:
    """The toll on one direction of each two-way aisle edge, as a share of its driving time."""
    edges = set(floor.edges)
    aisles = set(floor.having(Role.AISLE))
    parallel: defaultdict[int, list[Edge]] = defaultdict(list)
    for start, end in floor.edges:
        if (end, start) in edges and start in aisles and end in aisles:
            bearing = round(floor.heading(start, end) / pi * _BEARINGS) % (2 * _BEARINGS)
            if bearing < _BEARINGS:
                parallel[bearing].append((start, end))
    graph: defaultdict[int, set[int]] = defaultdict(set)
    for start, end in chain.from_iterable(parallel.values()):
        graph[start].add(end)
        graph[end].add(start)

    def is_narrow(start: int, end: int) -> bool:
        beside = (graph[node] - {start} for node in graph[start] if node != end)
        return all(nodes.isdisjoint(graph[end]) for nodes in beside)

    tolls: dict[Edge, float] = {}
    for bearing, forward in parallel.items():
        for line in _against_the_flow(floor, forward, bearing * pi / _BEARINGS):
            narrow = [edge for edge in line if is_narrow(*edge)]
            tolls |= dict.fromkeys(line, _OPEN_TOLL)
            tolls |= dict.fromkeys(narrow, min(_OPEN_TOLL + _NARROW_TOLL * len(narrow), _MAX_TOLL))
    return tolls


def _against_the_flow(floor: Floor, forward: list[Edge], angle: float) -> Iterator[list[Edge]]:
    """Longest first, each straight line runs against the nearest one beside it that has a way."""
    along = [node.x * cos(angle) + node.y * sin(angle) for node in floor.nodes]
    across = [node.y * cos(angle) - node.x * sin(angle) for node in floor.nodes]
    parts = connected_components(graph_of(edge_array(forward), len(floor.nodes)))[1].tolist()
    edges: defaultdict[int, list[Edge]] = defaultdict(list)
    for edge in forward:
        edges[parts[edge[0]]].append(edge)
    lines = [sorted({*chain(*line)}, key=along.__getitem__) for line in edges.values()]
    lines.sort(key=lambda line: (-len(line), round(across[line[0]], 3), along[line[0]]))
    starts, ends = (np.array([along[line[end]] for line in lines]) for end in (0, -1))
    offsets = np.array([across[line[0]] for line in lines])
    runs_forward: list[bool] = []
    for done, line in enumerate(lines):
        shared = np.minimum(ends[:done], ends[done]) - np.maximum(starts[:done], starts[done])
        gaps = np.where(shared > 1e-6, np.abs(offsets[:done] - offsets[done]), np.inf)
        runs_forward.append(not runs_forward[int(gaps.argmin())] if done else True)
        yield [(b, a) if runs_forward[-1] else (a, b) for a, b in edges[parts[line[0]]]]
