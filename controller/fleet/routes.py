"""Released nodes as VDA 5050 orders.

A route grows by updates until it reaches a pick or a drop, and ends there: vehicles disagree on
what an update means when it starts at a node with an action.
"""

from itertools import pairwise

from msgspec import Struct

from controller.traffic.plan import Plan, Purpose
from protocol import vda5050
from protocol.floor import Floor
from protocol.profile import ActionSpec
from protocol.warehouse import RobotSpec

HORIZON = 2
"""Unreleased nodes sent along. Every state repeats them, and plans change, so they are few."""

_RESENDS = 8
_ACTIONS = {Purpose.LIFT: "pick", Purpose.DROP: "drop"}


class Route(Struct):
    id: str
    update_id: int = -1
    sequence: int = 0
    """The sequence id of the plan's first visit."""
    sent: int = 1
    """How many of the plan's visits the robot has been given as its base."""
    has_horizon: bool = False
    action_id: str | None = None
    unacknowledged: vda5050.Order | None = None
    sent_s: float = 0.0
    resends: int = 0
    accepted: bool = False
    """The robot has shown that it has this route."""


def refusal(route: Route, state: vda5050.State) -> str | None:
    """Why the robot has not taken the update in flight, once it is clear that it will not."""
    if route.unacknowledged is None:
        return None
    ours = {("orderId", route.id), ("orderUpdateId", str(route.update_id))}
    for error in state.errors or ():
        if ours <= {(r.reference_key, r.reference_value) for r in error.error_references or ()}:
            return f"{error.error_type}: {error.error_description or 'no reason given'}"
    # Not every vehicle says which order an error is about.
    return "it does not acknowledge them" if route.resends >= _RESENDS else None


def ends_in_action(plan: Plan) -> bool:
    return plan.purpose in _ACTIONS and plan.complete and plan.released == len(plan.visits)


def next_update(
    route: Route,
    plan: Plan,
    floor: Floor,
    spec: RobotSpec,
    *,
    pod: str | None,
    start: tuple[float, float] | None,
) -> vda5050.Order:
    """The update that gives the robot all that is released, with the action if it is due.

    `start` is where the robot stands, if that is between the plan's first two nodes.
    """
    nodes = []
    for index in range(route.sent - 1, min(plan.released + HORIZON, len(plan.visits))):
        node = floor.nodes[plan.visits[index].node]
        position = vda5050.NodePosition(node.x, node.y, floor.map_id, None, spec.tolerance_m)
        released = index < plan.released
        nodes.append(vda5050.Node(node.id, route.sequence + 2 * index, released, [], position))
    if start is not None:
        nodes[0] = _node(f"{route.id}.start", nodes[0].sequence_id, start, floor, spec)
    if ends_in_action(plan) and (len(nodes) > 1 or route.update_id < 0):
        route.action_id = f"{route.id}.{_ACTIONS[plan.purpose]}"
        if not spec.profile.pretend_lift:
            action = spec.profile.pick if plan.purpose is Purpose.LIFT else spec.profile.drop
            nodes[-1].actions = [action.action(route.action_id, "HARD", pod)]
    route.update_id, route.resends = route.update_id + 1, 0
    route.sent, route.has_horizon = plan.released, not nodes[-1].released
    return joined(route.id, route.update_id, nodes)


def errand(
    route_id: str,
    floor: Floor,
    spec: RobotSpec,
    *,
    start: tuple[float, float],
    node: int | None,
    action: ActionSpec | None,
    pod: str | None,
) -> vda5050.Order:
    """A route from where the robot stands: onto a node, or for an action on the spot."""
    nodes = [_node(f"{route_id}.start", 0, start, floor, spec)]
    if node is not None:
        end = floor.nodes[node]
        nodes.append(_node(end.id, 2, (end.x, end.y), floor, spec))
    if action is not None:
        nodes[-1].actions = [action.action(f"{route_id}.again", "HARD", pod)]
    return joined(route_id, 0, nodes)


def joined(route_id: str, update_id: int, nodes: list[vda5050.Node]) -> vda5050.Order:
    edges = [
        vda5050.Edge(
            f"{a.node_id}-{b.node_id}", a.sequence_id + 1, b.released, a.node_id, b.node_id, []
        )
        for a, b in pairwise(nodes)
    ]
    return vda5050.Order(route_id, update_id, nodes, edges)


def _node(
    name: str, sequence: int, point: tuple[float, float], floor: Floor, spec: RobotSpec
) -> vda5050.Node:
    position = vda5050.NodePosition(*point, floor.map_id, None, spec.tolerance_m)
    return vda5050.Node(name, sequence, True, [], position)
