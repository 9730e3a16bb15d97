"""Closing aisles, and opening them again."""

from bisect import bisect
from collections.abc import Collection
from difflib import get_close_matches
from fnmatch import filter as matching

import numpy as np
from msgspec.structs import replace

from controller.fleet.fleet import Fleet
from controller.recovery import Recovery
from controller.warehouse import Warehouse
from protocol.floor import Floor
from protocol.warehouse import AisleAnswer, AisleRequest, Status

MAX_PATTERNS = 32
"""Each is tried on every node, while robots wait."""
_SLACK_M = 0.05
_SUGGESTED_FROM = 500


class Refusal(Exception):
    """Raised before anything is changed."""


def obey(
    request: AisleRequest, warehouse: Warehouse, fleet: Fleet, recovery: Recovery
) -> AisleAnswer:
    floor, traffic = warehouse.floor, warehouse.traffic
    closed, closes = set(traffic.detours.obstacles.closed), request.action == "close"
    if closes and not request.nodes:
        return AisleAnswer(request.id, error="name the nodes to close")
    if warehouse.out.embargo and not closes:
        return AisleAnswer(request.id, error=warehouse.out.embargo)
    try:
        nodes = named_nodes(floor, request.nodes) or closed
    except Refusal as refusal:
        return AisleAnswer(request.id, error=str(refusal))
    recovery.close(closed | nodes if closes else closed - nodes)
    ids = tuple(floor.nodes[node].id for node in sorted(nodes))
    inside = _inside(warehouse, fleet, nodes) if closes else ()
    unstored = ["the journal cannot be written, so a restart would open them"]
    notes = (*recovery.cut_off, *(unstored if warehouse.out.embargo else ()))
    return AisleAnswer(request.id, ids, inside, notes)


def with_closed(status: Status, warehouse: Warehouse, fleet: Fleet) -> Status:
    closed = warehouse.traffic.detours.obstacles.closed
    return (
        replace(status, closed=closed, inside=_inside(warehouse, fleet, closed))
        if closed
        else status
    )


def _inside(warehouse: Warehouse, fleet: Fleet, nodes: Collection[int]) -> tuple[str, ...]:
    """A robot that has not been located could be anywhere."""
    return tuple(sorted({*warehouse.traffic.holding(nodes), *fleet.awaited}))


def named_nodes(floor: Floor, names: tuple[str, ...]) -> set[int]:
    nodes = {floor.index[name] for name in names if name in floor.index}
    others = [name for name in names if name not in floor.index]
    for name in others[:MAX_PATTERNS]:
        if ".." in name:
            nodes.update(_between(floor, name))
        elif found := matching(floor.index, name):
            nodes.update(floor.index[each] for each in found)
        else:
            raise _unknown(floor, name)
    if len(others) > MAX_PATTERNS:
        raise Refusal(f"give at most {MAX_PATTERNS} stretches and patterns at once")
    return nodes


def _between(floor: Floor, stretch: str) -> list[int]:
    """The nodes in the rectangle that has the two named ones as corners."""
    names = stretch.split("..", 1)
    for name in names:
        if name not in floor.index:
            raise _unknown(floor, name)
    points = np.array([(node.x, node.y) for node in floor.nodes])
    corners = points[[floor.index[name] for name in names]]
    within = (points >= corners.min(axis=0) - _SLACK_M) & (points <= corners.max(axis=0) + _SLACK_M)
    return np.flatnonzero(within.all(axis=1)).tolist()


def _unknown(floor: Floor, name: str) -> Refusal:
    ids = sorted(floor.index)
    at = bisect(ids, name.lower())
    near = ids[max(at - _SUGGESTED_FROM, 0) : at + _SUGGESTED_FROM]
    if close := get_close_matches(name, near, n=3, cutoff=0.5):
        return Refusal(f"the floor has no node {name!r}; did you mean {' or '.join(close)}?")
    return Refusal(f"the floor has no node {name!r}; its ids look like {ids[0]}")
