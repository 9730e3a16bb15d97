"""What a vehicle asks of a message before it looks at its own state."""

from typing import Any, ClassVar, TypeVar

from agents.robot.actions import MAX_ID_LENGTH, MAX_INSTANT_ACTIONS
from agents.robot.repertoire import Repertoire
from protocol.codec import BadMessage, decode
from protocol.dialect import Dialect
from protocol.vda5050 import (
    Action,
    Error,
    ErrorReference,
    Header,
    InstantActions,
    Node,
    Order,
    Part,
)

MAX_NODES = 1000
MAX_ACTIONS = 1000
MIN_SPEED = 0.01
_UINT32 = 2**32

H = TypeVar("H", bound=Header)


def warning(error_type: str, reason: str, **references: object) -> Error:
    """Texts are cut short, since they quote the sender and every state repeats them."""
    named = [ErrorReference(key, str(value)[:MAX_ID_LENGTH]) for key, value in references.items()]
    return Error(error_type, "WARNING", reason[:MAX_ID_LENGTH], named)


class Rejection(Exception):
    """A message that is not taken. The references name what is wrong in it."""

    def __init__(self, error_type: str, reason: str, **references: object) -> None:
        super().__init__(reason)
        self.error_type, self.references = error_type, references

    def warning(self, **references: object) -> Error:
        return warning(self.error_type, str(self), **references, **self.references)


class _Ids(Part):
    MAX_BYTES: ClassVar[int] = Order.MAX_BYTES

    order_id: Any = None
    order_update_id: Any = None


def read(dialect: Dialect, payload: bytes, kind: type[H]) -> H:
    """Decode a message, or reject it with whichever of its ids can be made out."""
    try:
        return dialect.read(payload, kind)
    except BadMessage as error:
        raise _invalid(str(error), **_ids_in(payload)) from None


def _ids_in(payload: bytes) -> dict[str, str | int]:
    try:
        ids = decode(payload, _Ids)
    except BadMessage:
        return {}
    found = {"orderId": ids.order_id, "orderUpdateId": ids.order_update_id}
    return {key: value for key, value in found.items() if isinstance(value, str | int)}


def check_instant_actions(message: InstantActions) -> None:
    if len(message.actions) > MAX_INSTANT_ACTIONS:
        raise _invalid(f"there are more than {MAX_INSTANT_ACTIONS} instant actions")
    for action in message.actions:
        _check_action(action)


def check_order(order: Order, map_id: str, repertoire: Repertoire) -> None:
    """Reject an order that is malformed, or that asks what the vehicle cannot do."""
    nodes, edges = order.nodes, order.edges
    if not 0 < len(order.order_id) <= MAX_ID_LENGTH:
        raise _invalid(f"orderId must have 1 to {MAX_ID_LENGTH} characters")
    if len(edges) != len(nodes) - 1:
        raise _invalid(f"{len(nodes)} nodes cannot be joined by {len(edges)} edges")
    start = nodes[0]
    if not (0 <= order.order_update_id < _UINT32 and 0 <= start.sequence_id < _UINT32):
        raise _invalid("orderUpdateId and sequenceId must be unsigned 32-bit numbers")
    if not start.released:
        raise _invalid("the first node is not released", nodeId=start.node_id)
    _check_node(start, map_id, repertoire)
    for index, edge in enumerate(edges, 1):
        end, name = nodes[index], edge.edge_id
        if len(name) > MAX_ID_LENGTH:
            raise _invalid(f"an edgeId has more than {MAX_ID_LENGTH} characters")
        if not start.sequence_id + 1 == edge.sequence_id == end.sequence_id - 1:
            raise _invalid("sequenceId must count up through nodes and edges", edgeId=name)
        if edge.start_node_id != start.node_id or edge.end_node_id != end.node_id:
            raise _invalid("the edge does not join the nodes beside it", edgeId=name)
        if edge.released != end.released or (end.released and not start.released):
            raise _invalid("the base must be unbroken and end at a node", edgeId=name)
        if edge.actions or edge.trajectory is not None or edge.orientation is not None:
            reason = "an edge can have no actions, trajectory or orientation"
            raise Rejection("orderError", reason, edgeId=name)
        if edge.max_speed is not None and edge.max_speed < MIN_SPEED:
            raise Rejection("orderError", f"maxSpeed is below {MIN_SPEED} m/s", edgeId=name)
        _check_node(end, map_id, repertoire)
        start = end


def _check_node(node: Node, map_id: str, repertoire: Repertoire) -> None:
    if len(node.node_id) > MAX_ID_LENGTH:
        raise _invalid(f"a nodeId has more than {MAX_ID_LENGTH} characters")
    if node.node_position is None:
        raise Rejection("orderError", "the node has no nodePosition", nodeId=node.node_id)
    if node.node_position.map_id != map_id:
        raise Rejection("noRouteError", "the node is on another map", nodeId=node.node_id)
    for action in node.actions:
        _check_action(action)
        try:
            repertoire.load_after(action)
        except ValueError as error:
            raise Rejection("orderError", str(error), actionId=action.action_id) from None


def _check_action(action: Action) -> None:
    if max(len(action.action_id), len(action.action_type)) > MAX_ID_LENGTH:
        raise _invalid(f"an actionId or actionType has more than {MAX_ID_LENGTH} characters")
    if action.blocking_type not in ("NONE", "SOFT", "HARD"):
        raise _invalid("blockingType must be NONE, SOFT or HARD", actionId=action.action_id)


def _invalid(reason: str, **references: object) -> Rejection:
    return Rejection("validationError", reason, **references)
