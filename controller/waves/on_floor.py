"""A wave with the travel times of a real floor."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from controller.traffic.roadmap import Roadmap
from controller.waves.problem import Wave

NO_WAY_S = 3600.0
"""In place of an endless time, with which no method could weigh one plan against another."""


def wave_on_floor(
    roadmap: Roadmap,
    orders: Mapping[str, Mapping[str, int]],
    pods: Mapping[str, tuple[int, Mapping[str, int]]],
    stations: Mapping[str, int],
    *,
    robots: int,
    setup_s: float,
    unit_s: float,
) -> Wave:
    """Each pod is its node and its units, and each station its node.

    One-way aisles make the way back differ from the way there, so a pod's travel time is the mean
    of the two. It is `NO_WAY_S` where a closed aisle leaves no way.
    """
    ordered = {sku for lines in orders.values() for sku in lines}
    useful = {
        pod: wanted
        for pod, (_, units) in pods.items()
        if (wanted := {sku: count for sku, count in units.items() if count > 0 and sku in ordered})
    }
    nodes = [pods[pod][0] for pod in useful]
    travel_s = np.empty((len(nodes), len(stations)))
    for column, station in enumerate(stations.values()):
        both_s = roadmap.seconds_to(station, True) + roadmap.seconds_from(station, True)
        travel_s[:, column] = both_s[nodes] / 2 + roadmap.limits.lift_s
    travel_s[np.isinf(travel_s)] = NO_WAY_S
    between_s = _Between(roadmap, nodes)
    return Wave(orders, useful, tuple(stations), travel_s, between_s, robots, setup_s, unit_s)


class _Between:
    """Unlike a cached closure, it can be sent to another process."""

    def __init__(self, roadmap: Roadmap, nodes: Sequence[int]) -> None:
        self._roadmap, self._nodes = roadmap, np.array(nodes, dtype=np.intp)
        self._seconds: NDArray[np.float64] | None = None

    def __call__(self) -> NDArray[np.float64]:
        if self._seconds is None:
            nodes = self._nodes
            rows = [self._roadmap.seconds_from(int(node), False)[nodes] for node in nodes]
            self._seconds = np.array(rows, dtype=np.float64).reshape(len(nodes), len(nodes))
            self._seconds[np.isinf(self._seconds)] = NO_WAY_S
        return self._seconds
