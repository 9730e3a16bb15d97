"""Refuse a floor on which a fleet could get stuck.

These conditions are what `yielding` needs to promise progress: every robot, loaded or not, can
always reach a bay of its own, and the aisles alone then join every place to every other.
"""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from controller.traffic.geometry import graph_of
from controller.traffic.layout import BAY_ROLES, Layout
from controller.traffic.poses import Nodes
from controller.traffic.zones import Mask, reached_from
from protocol.floor import Role

_WORDS = {
    Role.AISLE: "cell",
    Role.STORAGE: "storage place",
    Role.PARKING: "parking place",
    Role.CHARGER: "charger",
    Role.PICK: "pick station",
    Role.REPLENISH: "replenishment station",
}


class FloorError(ValueError):
    """The floor cannot work for this fleet. The text names the place and the cause."""


def free_bays_needed(robots: int) -> int:
    """One for each robot, and one more so that two can change places."""
    return robots + 1 if robots > 1 else 0


def check_floor(
    layout: Layout, *, robots: int, pods: int, starts: Collection[int] = (), batteries: bool = False
) -> None:
    floor = layout.floor
    for role in (Role.STORAGE, Role.PICK):
        if not floor.having(role):
            raise FloorError(f"the floor has no {_WORDS[role]}")
    _check_pod_gaps(layout)
    if batteries:
        _check_chargers(layout)
    chargers = floor.having(Role.CHARGER) if batteries else ()
    hub = _check_reach(layout, floor.having(*BAY_ROLES, Role.PICK, Role.REPLENISH), loaded=True)
    empty_hub = _check_reach(layout, floor.having(*BAY_ROLES) + chargers, loaded=False)
    _check_traps(layout, empty_hub, starts, loaded=False)
    _check_traps(layout, hub, (), loaded=True)
    _check_starts(layout, starts)
    if pods > len(floor.storage):
        raise FloorError(f"{pods} pods do not fit on {len(floor.storage)} storage places")
    free, needed = max(len(layout.bays) - pods, 0), free_bays_needed(robots)
    if free < needed:
        need = f"{robots} robots need {needed} storage or parking places without a pod, to pass"
        cramped = [n for n in floor.having(Role.STORAGE, Role.PARKING) if n not in layout.bays]
        if cramped:
            gap_m = min(gap_m for _, gap_m in layout.near[cramped[0]])
            raise FloorError(
                f"{need}, but {_name(layout, cramped[0])} and {len(cramped) - 1} more do not "
                f"count: a robot there is {gap_m:g} m from others, and needs "
                f"{2 * layout.clearance_m:g} m. Use larger cells, or smaller robots and pods"
            )
        if len(layout.bays) <= needed:
            raise FloorError(
                f"{need}, and the floor has {len(layout.bays)} in all. Use fewer robots, or add "
                "places"
            )
        raise FloorError(
            f"{need}, and {pods} pods leave {free}. Use fewer robots or pods, or add places"
        )


def _name(layout: Layout, node: int) -> str:
    return f"{_WORDS[layout.floor.nodes[node].role]} {layout.floor.nodes[node].id}"


def _check_pod_gaps(layout: Layout) -> None:
    nodes = layout.floor.nodes
    for node in layout.floor.storage:
        for other, gap_m in layout.near.get(node, ()):
            is_storage = other < len(nodes) and nodes[other].role is Role.STORAGE
            if is_storage and gap_m < 2 * layout.pod_radius_m:
                raise FloorError(
                    f"pods {2 * layout.pod_radius_m:g} m wide would touch on "
                    f"{_name(layout, node)} and {_name(layout, other)}, {gap_m:g} m apart"
                )


def _check_chargers(layout: Layout) -> None:
    for node in layout.floor.having(Role.CHARGER):
        if near := layout.near.get(node):
            other, gap_m = min(near, key=lambda pair: pair[1])
            place = _name(layout, other) if other < len(layout.floor.nodes) else "an edge"
            raise FloorError(
                f"a robot on {_name(layout, node)} would block {place}: it is {gap_m:g} m away, "
                f"and robots need {2 * layout.clearance_m:g} m"
            )


def _check_starts(layout: Layout, starts: Collection[int]) -> None:
    for node in starts:
        for other, gap_m in layout.near.get(node, ()):
            if other in starts:
                raise FloorError(
                    f"robots that start on {_name(layout, node)} and {_name(layout, other)} are "
                    f"too close, at {gap_m:g} m"
                )


def _check_reach(layout: Layout, ends: Sequence[int], *, loaded: bool) -> int:
    """A robot gets from each of `ends` to every other without passing through a third place.

    Returns a node of the aisles that join them.
    """
    floor, who = layout.floor, "a loaded robot" if loaded else "an empty robot"
    is_aisle = np.array([node.role is Role.AISLE for node in floor.nodes])
    if not is_aisle.any():
        raise FloorError(f"no aisle leads to {_name(layout, ends[0])}")
    edges = layout.all_but(layout.shut[loaded])
    aisles = edges[is_aisle[edges].all(axis=1)]

    # The hub is in the part of the aisles that has the most places beside it, or is the largest.
    count, parts = connected_components(graph_of(aisles, len(is_aisle)), connection="strong")
    exits = layout.edges[is_aisle[layout.edges[:, 0]] & ~is_aisle[layout.edges[:, 1]]]
    beside = np.unique(np.column_stack([parts[exits[:, 0]], exits[:, 1]]), axis=0)[:, 0]
    scores = np.bincount(beside, minlength=count) * len(parts) + np.bincount(parts, is_aisle)
    hub = int(scores[parts].argmax())
    reached, returning = _joined_to(layout, aisles, hub)
    entered = set(edges[reached[edges[:, 0]], 1].tolist())
    left = set(edges[returning[edges[:, 1]], 0].tolist())
    how = "without crossing a storage place, a parking place, a charger or a station"
    if loaded and layout.past_pods:
        how += ", or brushing a stored pod"
    if floor.unloaded_only if loaded else floor.loaded_only:
        how += ", or breaking an edge's load restriction"
    for place in ends:
        if place not in entered:
            raise FloorError(f"{who} cannot reach {_name(layout, place)} {how}")
        if place not in left:
            raise FloorError(f"{who} cannot leave {_name(layout, place)} {how}")
    return hub


def _check_traps(layout: Layout, hub: int, starts: Collection[int], *, loaded: bool) -> None:
    """A robot that is asked to make way may be sent anywhere, so nowhere may be a trap."""
    reached, returning = _joined_to(layout, layout.all_but(layout.shut[loaded]), hub)
    if (traps := reached & ~returning).any():
        who = "a loaded robot" if loaded else "a robot"
        raise FloorError(f"{who} that enters {_name(layout, int(traps.argmax()))} cannot get back")
    if stranded := [node for node in starts if not returning[node]]:
        raise FloorError(f"a robot that starts on {_name(layout, min(stranded))} is shut in")


def _joined_to(layout: Layout, edges: Nodes, hub: int) -> tuple[Mask, Mask]:
    """The nodes that can be reached from the hub, and those from which it can."""
    forward, back = (graph_of(each, len(layout.points)) for each in (edges, edges[:, ::-1]))
    return reached_from(forward, hub), reached_from(back, hub)
