"""Which of many nodes a robot gets to soonest, searching no more of a large floor than it must."""

from math import inf, isinf
from typing import NamedTuple

import numpy as np

from controller.traffic.poses import Nodes, Seconds, Way
from controller.traffic.roadmap import Roadmap

_TIED_S = 0.01


class Leg(NamedTuple):
    """From `node` to each of the many, if the way is outward, and otherwise back."""

    node: int
    way: Way


def least_seconds(roadmap: Roadmap, nodes: Nodes, *legs: Leg) -> Seconds:
    """The legs' time for each node. It is exact for the least, and may be infinite for others."""
    if not roadmap.is_tiled:
        return _sum([roadmap.seconds_within(*leg, nodes, inf) for leg in legs])
    points, limits = roadmap.layout.points, roadmap.limits
    spans = (points[nodes] - points[leg.node] for leg in legs)
    direct = [np.linalg.norm(span, roadmap.poses.norm, axis=1) / limits.speed for span in spans]
    rest_s = limits.starting_s + limits.stopping_s
    likeliest, spare_s = (
        np.sum(direct, axis=0).argmin(),
        3 * rest_s + 1,
    )
    within = [1.1 * float(each[likeliest]) + spare_s for each in direct]
    longest_s = 2 * max(float(each.max()) for each in direct) + spare_s
    found = [roadmap.seconds_within(*leg, nodes, s) for leg, s in zip(legs, within, strict=True)]
    while True:
        seconds = _sum(found)
        best_s = float(seconds.min())
        at_least = [
            np.where(np.isinf(known), np.maximum(straight, within_s) + rest_s, known)
            for known, straight, within_s in zip(found, direct, within, strict=True)
        ]
        bound = np.sum(at_least, axis=0)
        rivals = np.isinf(seconds) & (bound < best_s + _TIED_S)
        if not rivals.any():
            return seconds
        for number, leg in enumerate(legs):
            if (unknown := rivals & np.isinf(found[number])).any():
                others_s = float((bound[unknown] - at_least[number][unknown]).min())
                enough_s, further_s = best_s - others_s - rest_s + 2 * _TIED_S, 1.5 * within[number]
                is_blind = isinf(best_s) and further_s < longest_s
                within[number] = further_s if is_blind else enough_s
                found[number] = roadmap.seconds_within(*leg, nodes, within[number])


def _sum(legs: list[Seconds]) -> Seconds:
    return sum(legs[1:], legs[0])
