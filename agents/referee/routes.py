"""What is left of a route, and the nodes that its robot holds through it."""

from collections import deque

from msgspec import Struct

from agents.referee.holds import Holds
from agents.referee.messages import Order, State
from agents.referee.places import Places, Point

_AHEAD = 10_000
"""The most nodes of one route that are followed."""


class Waypoint(Struct, gc=False):
    sequence: int
    node: str
    point: Point | None
    released_s: float | None = None
    held: bool = False
    suspected: bool = False


class Route:
    def __init__(self, route_id: str, robot: str, places: Places, holds: Holds) -> None:
        self.id = route_id
        self.ahead: deque[Waypoint] = deque()
        self.begun = False
        """A state has shown the robot on it, so the way to the next waypoint is known."""
        self.holding = False
        self._robot, self._places, self._holds = robot, places, holds
        self._update = self._passed = -1

    @property
    def open(self) -> bool:
        """Whether the robot may drive on."""
        return bool(self.ahead) and self.ahead[0].held

    def extend(self, order: Order, now: float) -> None:
        """Take in an update. A copy of one that was sent before adds nothing."""
        if order.order_update_id <= self._update:
            return
        self._update = order.order_update_id
        ahead = self.ahead
        while ahead and ahead[-1].released_s is None:
            ahead.pop()
        known = ahead[-1].sequence if ahead else self._passed
        if order.nodes[0].sequence_id > known:
            # It does not join on: this is the first update seen, or one was missed.
            self.let_go()
            ahead.clear()
            self.begun = False
        for node in order.nodes:
            if node.sequence_id > known and len(ahead) < _AHEAD:
                point = self._places.points.get(node.node_id)
                if point is None and node.node_position:
                    point = node.node_position.x, node.node_position.y
                released_s = now if node.released else None
                ahead.append(Waypoint(node.sequence_id, node.node_id, point, released_s))

    def advance(self, state: State) -> list[Waypoint]:
        """Free and return the waypoints that this state shows to be reached."""
        sequence, ahead = state.last_node_sequence_id, self.ahead
        reached = []
        for waypoint in ahead:
            if waypoint.sequence > sequence:
                break
            reached.append(waypoint)
        if not reached or reached[-1].node != state.last_node_id:
            return []
        # Some vehicles begin a route with the sequence id at which the one before ended.
        if state.node_states and state.node_states[0].sequence_id <= sequence:
            return []
        for waypoint in reached:
            ahead.popleft()
            if waypoint.held:
                self._holds.free(waypoint.node, self._robot)
        self._passed, self.begun = sequence, True
        return reached

    def hold(self, now: float) -> None:
        """Hold every released node ahead. Each is suspected of an overlap at most once."""
        self.holding = True
        for waypoint in self.ahead:
            if waypoint.released_s is None:
                break
            if not waypoint.held:
                # A temporary node's id means nothing beyond its route.
                if waypoint.node in self._places.points and not waypoint.suspected:
                    waypoint.suspected = self._holds.suspect(waypoint.node, self._robot, now)
                self._holds.take(waypoint.node, self._robot)
                waypoint.held = True

    def let_go(self) -> None:
        """Hold nothing. The waypoints stay, since the robot may yet receive the route."""
        self.holding = False
        for waypoint in self.ahead:
            if waypoint.held:
                self._holds.free(waypoint.node, self._robot)
                waypoint.held = False
