"""Travel times for many places at once, at a cost that a large floor can bear."""

import numpy as np

from controller.traffic.poses import Nodes, Seconds
from controller.traffic.roadmap import Roadmap
from controller.warehouse import Warehouse


def any_roadmap(warehouse: Warehouse) -> Roadmap | None:
    """For a choice that is made before the robot is known."""
    return next((body.roadmap for body in warehouse.traffic.bodies.values()), None)


def handling_s(roadmap: Roadmap) -> float:
    """What any pod's trip takes beyond driving: the lift, the drop, and the stops on the way."""
    limits = roadmap.limits
    return 1.0 + 2 * limits.lift_s + 4 * (limits.starting_s + limits.stopping_s)


def seconds_to(roadmap: Roadmap, goal: int, nodes: Nodes, *, loaded: bool) -> Seconds:
    if roadmap.is_tiled:
        return _estimate(roadmap, goal, nodes)
    return roadmap.seconds_to(goal, loaded, nodes)


def seconds_from(roadmap: Roadmap, start: int, nodes: Nodes, *, loaded: bool) -> Seconds:
    if roadmap.is_tiled:
        return _estimate(roadmap, start, nodes)
    return roadmap.seconds_from(start, loaded, nodes)


def _estimate(roadmap: Roadmap, node: int, nodes: Nodes) -> Seconds:
    """Along the axes. To search a large floor for the true times takes tens of milliseconds."""
    points, limits = roadmap.layout.points, roadmap.limits
    metres = np.abs(points[nodes, 0] - points[node, 0]) + np.abs(points[nodes, 1] - points[node, 1])
    seconds: Seconds = metres / limits.speed + limits.starting_s + limits.stopping_s
    return seconds
