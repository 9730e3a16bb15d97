"""What is left of the route that a vehicle has accepted."""

from collections import deque

from msgspec import Struct

from agents.robot.body import Waypoint
from agents.robot.checks import MAX_ACTIONS, MAX_NODES, Rejection
from agents.robot.repertoire import Repertoire
from protocol.vda5050 import ActionState, EdgeState, Load, Node, NodeState, Order


class Handling(Struct, gc=False):
    """A pick or a drop."""

    state: ActionState
    load: Load | None
    """What the robot carries after it."""


class Route:
    """Its lists are in the form that a state has them, and are changed in place."""

    def __init__(self, route_id: str, repertoire: Repertoire) -> None:
        self._repertoire = repertoire
        self.id, self.update_id = route_id, 0
        self.node_states: list[NodeState] = []
        self.edge_states: list[EdgeState] = []
        self.action_states: list[ActionState] = []
        self.end: Node | None = None
        """The last base node, where an update must start. `None` if none may follow."""
        self._base: deque[list[Handling]] = deque()
        """What to do at each released node that is not reached yet."""
        self._base_actions = 0
        self._withheld: deque[tuple[Waypoint, bool]] = deque()
        """Released waypoints that the body does not have yet, and whether each has actions."""
        self._blocked = False
        """The last waypoint that the body has is one with actions."""

    def start(self, order: Order, turn: Waypoint | None) -> None:
        """Take a new order. Its first node is reached already, unless it asks for this turn."""
        first = order.nodes[0]
        self._check_room(order, len(first.actions))
        self.node_states.append(NodeState(first.node_id, first.sequence_id, True))
        self._release(first, turn)
        self._stitch(order)

    def update(self, order: Order) -> None:
        """Add to the base and replace the horizon. The stitching node stays as it was."""
        first, end = order.nodes[0], self.end
        if order.order_update_id < self.update_id:
            raise Rejection("orderUpdateError", f"it already has update {self.update_id}")
        if end is None:
            raise Rejection("orderUpdateError", "the order was cancelled, or the robot relocated")
        if first.node_id != end.node_id or first.sequence_id != end.sequence_id:
            reason = f"an update must start at {end.node_id!r}, sequenceId {end.sequence_id}"
            raise Rejection("orderUpdateError", reason)
        self._check_room(order, self._base_actions)
        if horizon := len(self.node_states) - len(self._base):
            del self.node_states[-horizon:], self.edge_states[-horizon:]
            del self.action_states[self._base_actions :]
        self._stitch(order)

    def next_waypoints(self) -> list[Waypoint]:
        """Hand out the way as far as the next node with actions, where the robot must stop."""
        waypoints = []
        while self._withheld and not self._blocked:
            waypoint, self._blocked = self._withheld.popleft()
            waypoints.append(waypoint)
        return waypoints

    def arrive(self) -> tuple[NodeState, list[Handling]]:
        """Pass the next node, and return it with what is to be done there."""
        node, handlings = self.node_states.pop(0), self._base.popleft()
        if node.sequence_id:
            del self.edge_states[0]
        if handlings:
            self._blocked = False
        return node, handlings

    def cancel(self) -> None:
        """Fail every open action. The nodes stay, since a braking robot may pass some."""
        self.end = None
        for state in self.action_states:
            if state.action_status not in ("FINISHED", "FAILED"):
                state.action_status, state.result_description = "FAILED", "cancelled"

    def clear(self) -> None:
        for left in (self.node_states, self.edge_states, self._base, self._withheld):
            left.clear()

    def _check_room(self, order: Order, actions: int) -> None:
        if len(self._base) + len(order.nodes) > MAX_NODES:
            raise Rejection("orderError", f"it can hold no more than {MAX_NODES} nodes")
        for node in order.nodes[1:]:
            actions += len(node.actions)
        if actions > MAX_ACTIONS:
            raise Rejection("orderError", f"an order can have no more than {MAX_ACTIONS} actions")

    def _stitch(self, order: Order) -> None:
        self.update_id = order.order_update_id
        for index, edge in enumerate(order.edges, 1):
            node = order.nodes[index]
            self.node_states.append(NodeState(node.node_id, node.sequence_id, node.released))
            self.edge_states.append(EdgeState(edge.edge_id, edge.sequence_id, edge.released))
            if node.released:
                at = node.node_position
                assert at is not None
                to = Waypoint(at.x, at.y, at.theta, edge.max_speed, at.allowed_deviation_xy)
                self._release(node, to)
            elif node.actions:
                self._list_actions(node)

    def _release(self, node: Node, waypoint: Waypoint | None) -> None:
        handlings = self._list_actions(node) if node.actions else []
        self._base.append(handlings)
        self._base_actions += len(handlings)
        self.end = node
        if waypoint is not None:
            self._withheld.append((waypoint, bool(handlings)))

    def _list_actions(self, node: Node) -> list[Handling]:
        handlings = []
        for action in node.actions:
            state = ActionState(action.action_id, "WAITING", action.action_type)
            handlings.append(Handling(state, self._repertoire.load_after(action)))
            self.action_states.append(state)
        return handlings
