"""Which nodes and edges lie so close together that two robots on them would touch."""

from collections import defaultdict
from collections.abc import Collection
from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from protocol.floor import Edge, Floor

Near = dict[int, tuple[tuple[int, float], ...]]
Points = NDArray[np.float64]


def edge_array(edges: Collection[Edge]) -> NDArray[np.intp]:
    """A row of start and end for each."""
    return np.fromiter(chain.from_iterable(edges), np.intp, 2 * len(edges)).reshape(-1, 2)


def graph_of(edges: NDArray[np.intp], nodes: int) -> csr_array:
    return csr_array((np.ones(len(edges)), tuple(edges.T)), shape=(nodes, nodes))


def close_places(floor: Floor, reach_m: float) -> tuple[Near, dict[tuple[int, int], int]]:
    """Find the pairs of places that are less than `reach_m` apart.

    A place is a node, or an edge numbered on from the nodes. A driving robot holds both ends of
    its edge, so an edge is a place only where its middle comes closer to something than its ends.
    Returns each place's neighbours with their gaps, and the place of each such edge.
    """
    points = np.array([(node.x, node.y) for node in floor.nodes], dtype=np.float64)
    nodes = _tree(points)
    near: defaultdict[int, list[tuple[int, float]]] = defaultdict(list)
    crossings: dict[tuple[int, int], int] = {}

    def pair(a: int, b: int, gap_m: float) -> None:
        near[a].append((b, gap_m))
        near[b].append((a, gap_m))

    for a, b in sorted(nodes.query_pairs(reach_m)):
        if (gap_m := floor.length(a, b)) < reach_m:
            pair(a, b, gap_m)
    if floor.edges:
        lower, higher = np.sort(edge_array(floor.edges), axis=1).T
        keys = np.sort(lower * len(points) + higher)
        ends = np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], len(points)))

        def place(edge: int) -> int:
            a, b = ends[edge].tolist()
            crossings[a, b] = crossings[b, a] = len(points) + edge
            return len(points) + edge

        starts, spans = points[ends[:, 0]], points[ends[:, 1]] - points[ends[:, 0]]
        middles, lengths_m = starts + spans / 2, np.hypot(*spans.T)

        edge, node = _within(middles, np.hypot(reach_m, lengths_m / 2), nodes)
        offset, span = points[node] - starts[edge], spans[edge]
        squared = np.maximum((span * span).sum(axis=1), 1e-12)
        along = (offset * span).sum(axis=1) / squared
        gaps = np.abs(_cross(span, offset)) / np.sqrt(squared)
        for k in np.flatnonzero((along > 1e-6) & (along < 1 - 1e-6) & (gaps < reach_m)):
            pair(place(int(edge[k])), int(node[k]), float(gaps[k]))

        # Of two edges that cross, the longer finds the other.
        one, other = _within(middles, lengths_m, _tree(middles))
        longer_m = lengths_m[one] - lengths_m[other]
        once = (longer_m > 0) | ((longer_m == 0) & (one < other))
        one, other = one[once], other[once]
        cross = _straddles(starts, spans, one, other) & _straddles(starts, spans, other, one)
        for k in np.flatnonzero(cross):
            pair(place(int(one[k])), place(int(other[k])), 0.0)
    return {place: tuple(sorted(found)) for place, found in sorted(near.items())}, crossings


def _tree(points: Points) -> KDTree:
    return KDTree(points, balanced_tree=False, compact_nodes=False)


def _within(
    centres: Points, radii_m: Points, tree: KDTree
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Each centre with the tree's points in its radius, and some up to twice as far.

    Radii are searched in classes, so that one long edge does not make all pairs candidates.
    """
    classes = np.frexp(radii_m)[1]
    firsts, seconds = [], []
    for each in np.unique(classes):
        members = np.flatnonzero(classes == each)
        found = _tree(centres[members]).sparse_distance_matrix(
            tree, radii_m[members].max(), output_type="ndarray"
        )
        firsts.append(members[found["i"]])
        seconds.append(found["j"])
    return np.concatenate(firsts), np.concatenate(seconds)


def _cross(a: Points, b: Points) -> Points:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def _straddles(
    starts: Points, spans: Points, line: NDArray[np.intp], edge: NDArray[np.intp]
) -> NDArray[np.bool_]:
    """Whether each edge's ends lie strictly on opposite sides of its line."""
    first = starts[edge] - starts[line]
    return _cross(spans[line], first) * _cross(spans[line], first + spans[edge]) < -1e-12
