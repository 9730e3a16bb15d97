"""How the storage places lie towards the pick stations, for one kind of robot."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.traffic.poses import Seconds
from controller.traffic.roadmap import Roadmap


class Ground(NamedTuple):
    """Each array has an entry for every node."""

    to_picking: Seconds
    """The time with a pod to the nearest pick station."""
    rank: NDArray[np.float64]
    """The share of the storage places that are nearer."""
    mean_s: float
    """The mean of `to_picking` over the storage places that have a way there."""
    tables: dict[tuple[int, bool], NDArray[np.float32]]
    """Where storage features keep what follows from it."""


def survey(roadmap: Roadmap, stations: Iterable[int]) -> Ground:
    to_picking = roadmap.seconds_to_any(stations, True)
    ranked = np.sort(to_picking[list(roadmap.layout.floor.storage)])
    reached = ranked[np.isfinite(ranked)]
    mean_s = float(reached.mean()) if len(reached) else 1.0
    return Ground(to_picking, np.searchsorted(ranked, to_picking) / len(ranked), mean_s, {})
