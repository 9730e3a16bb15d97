"""The rules of VDA 5050 for one vehicle: messages and body events in, commands and state out."""

from collections import deque
from collections.abc import Callable
from math import hypot

from msgspec import ValidationError

from agents.robot.actions import InitPosition, InstantStates, parameters
from agents.robot.body import Body, Event, Waypoint
from agents.robot.checks import Rejection, check_instant_actions, check_order, warning
from agents.robot.lateness import Lateness
from agents.robot.repertoire import Repertoire
from agents.robot.route import Handling, Route
from protocol.vda5050 import (
    Action,
    ActionState,
    Error,
    InstantActions,
    Load,
    Order,
    Position,
    SafetyState,
    State,
)

DEVIATION_M = 0.05
"""How far off its first node a route may find the robot, unless the node says otherwise."""
MAX_ERRORS = 8
REMEMBERED_ROUTES = 16

_SAFETY = SafetyState("NONE", field_violation=False)
_REACHED = Event.REACHED


class Vehicle:
    def __init__(
        self,
        body: Body,
        repertoire: Repertoire,
        node_id: str,
        load: Load | None,
        send_factsheet: Callable[[], None],
    ) -> None:
        self._body, self._send_factsheet = body, send_factsheet
        self._node_id, self._sequence_id = node_id, 0
        self._load, self._repertoire = load, repertoire
        self._route = Route("", repertoire)
        self._past_routes: deque[str] = deque(maxlen=REMEMBERED_ROUTES)
        self._lateness = Lateness()
        self._handlings: list[Handling] = []
        """What is left to do at the node where it stands."""
        self._instant = InstantStates()
        self._errors: list[Error] = []
        self._pausing = self._cancelling = False

    def report(self) -> State:
        """The present state. It shares the vehicle's lists, so send it at once."""
        route, body = self._route, self._body
        driving = body.driving
        state = State(
            route.id,
            route.update_id,
            self._node_id,
            self._sequence_id,
            route.node_states,
            route.edge_states,
            route.action_states + self._instant.states,
            driving,
            "AUTOMATIC",
            body.position(),
            body.velocity(),
            paused=self._pausing and not driving,
            loads=[] if self._load is None else [self._load],
            battery_state=body.battery(),
            safety_state=_SAFETY,
            errors=self._errors if body.fault is None else [*self._errors, body.fault],
        )
        if self._instant.states:
            self._instant.trim()
        return state

    def warn(self, error: Error) -> None:
        """Report this until an order is accepted, or newer warnings push it out."""
        self._errors = [*(other for other in self._errors if other != error), error][-MAX_ERRORS:]

    def receive_order(self, order: Order) -> bool:
        """Return whether it was accepted."""
        try:
            position = self._body.position()
            check_order(order, position.map_id, self._repertoire)
            is_new = order.order_id != self._route.id
            if not is_new and order.order_update_id == self._route.update_id:
                return False
            if fault := self._body.fault:
                raise Rejection("orderError", f"it cannot move: {fault.error_description}")
            if self._body.battery().charging:
                raise Rejection("orderError", "it is charging")
            is_next = is_new or order.order_update_id > self._route.update_id
            if is_next and self._lateness.is_late(order):
                raise Rejection("orderError", "it was sent before the last order or cancelOrder")
            if is_new:
                self._start(order, position)
            else:
                self._route.update(order)
        except Rejection as no:
            self.warn(no.warning(orderId=order.order_id, orderUpdateId=order.order_update_id))
            return False
        self._errors = []
        self._lateness.supersede(order)
        self._proceed()
        return True

    def receive_instant_actions(self, message: InstantActions) -> None:
        try:
            check_instant_actions(message)
        except Rejection as no:
            self.warn(no.warning())
            return
        for action in message.actions:
            if state := self._instant.begin(action):
                if action.action_type == "cancelOrder":
                    self._lateness.supersede(message)
                self._perform(action, state)
                self._proceed()

    def notice(self, event: Event) -> None:
        if event is _REACHED:
            self._arrive()
        elif event is Event.HANDLED:
            handling = self._handlings.pop(0)
            handling.state.action_status, self._load = "FINISHED", handling.load
        elif event is Event.JAMMED:
            self._fail(self._handlings.pop(0).state, "the lift is jammed")
        self._proceed()

    @property
    def _idle(self) -> bool:
        return not (self._route.node_states or self._handlings or self._cancelling)

    def _start(self, order: Order, position: Position) -> None:
        first = order.nodes[0]
        at = first.node_position
        assert at is not None
        if order.order_id in self._past_routes:
            raise Rejection("orderError", "it has had this order before")
        if not self._idle:
            raise Rejection("orderError", f"it is busy with order {self._route.id!r}")
        if first.sequence_id != 0:
            raise Rejection("validationError", "a new order must start at sequenceId 0")
        off_m = hypot(at.x - position.x, at.y - position.y)
        if off_m > (at.allowed_deviation_xy or DEVIATION_M):
            reason = f"it stands {off_m:.3f} m from the first node"
            raise Rejection("noRouteError", reason, nodeId=first.node_id)
        turn = None if at.theta is None else Waypoint(position.x, position.y, at.theta)
        route = Route(order.order_id, self._repertoire)
        route.start(order, turn)
        self._past_routes.append(self._route.id)
        self._route, self._instant = route, InstantStates()
        if turn is None:
            self._arrive()

    def _arrive(self) -> None:
        node, handlings = self._route.arrive()
        self._node_id, self._sequence_id = node.node_id, node.sequence_id
        if not self._cancelling:
            self._handlings = handlings

    def _proceed(self) -> None:
        """Do the next thing that can be done. Calling it again changes nothing."""
        if self._pausing or self._cancelling:
            if not self._body.driving:
                self._come_to_rest()
            return
        while self._handlings:
            handling = self._handlings[0]
            if handling.state.action_status == "RUNNING" or self._handle(handling):
                return
            del self._handlings[0]
        if waypoints := self._route.next_waypoints():
            self._body.drive(waypoints)

    def _handle(self, handling: Handling) -> bool:
        """Start a pick or a drop, and return whether that was possible."""
        picks, loaded = handling.load is not None, self._load is not None
        if picks == loaded:
            self._fail(handling.state, "it already has a load" if loaded else "it has no load")
            return False
        handling.state.action_status = "RUNNING"
        if picks:
            self._body.lift()
        else:
            self._body.lower()
        return True

    def _come_to_rest(self) -> None:
        if self._cancelling:
            self._cancelling = False
            self._route.clear()
            self._body.clear()
            self._instant.end("cancelOrder", "FINISHED")
        if self._pausing:
            self._instant.end("startPause", "FINISHED")
        else:
            self._body.resume()

    def _perform(self, action: Action, state: ActionState) -> None:
        can = self._repertoire
        match action.action_type:
            case "stateRequest":
                state.action_status = "FINISHED"
            case "factsheetRequest":
                self._send_factsheet()
                state.action_status = "FINISHED"
            case "cancelOrder" if self._idle:
                self._fail(state, "there is no order to cancel", "noOrderToCancel")
            case "cancelOrder":
                self._cancelling, self._handlings = True, []
                self._route.cancel()
                self._body.stop()
            case "startPause":
                self._pausing = True
                self._switch_handling("RUNNING", "PAUSED")
                self._body.stop()
            case "stopPause":
                self._pausing, state.action_status = False, "FINISHED"
                self._switch_handling("PAUSED", "RUNNING")
                # A pause that is called off while the robot still brakes never came about.
                self._instant.end("startPause", "FAILED")
                if not self._cancelling:
                    self._body.resume()
            case "initPosition" if can.relocates:
                self._relocate(action, state)
            case can.profile.start_charging.type if can.charges:
                if self._idle and self._body.charge(True):
                    state.action_status = "FINISHED"
                else:
                    self._fail(state, "it does not stand idle on a charger")
            case can.profile.stop_charging.type if can.charges:
                self._body.charge(False)
                state.action_status = "FINISHED"
            case unknown:
                self._fail(state, f"{unknown!r} is not an instant action of this vehicle")

    def _switch_handling(self, old: str, new: str) -> None:
        if self._handlings and self._handlings[0].state.action_status == old:
            self._handlings[0].state.action_status = new

    def _relocate(self, action: Action, state: ActionState) -> None:
        if not self._idle:
            self._fail(state, "it has an order; cancel that first")
            return
        try:
            to = parameters(action, InitPosition)
        except ValidationError as error:
            self._fail(state, str(error))
            return
        if self._body.battery().charging:
            self._body.charge(False)
        self._body.relocate(Position(to.x, to.y, to.theta, to.map_id, True))
        self._node_id, self._sequence_id, self._route.end = to.last_node_id, 0, None
        state.action_status = "FINISHED"

    def _fail(self, state: ActionState, reason: str, error_type: str = "actionError") -> None:
        state.action_status, state.result_description = "FAILED", reason
        self.warn(warning(error_type, reason, actionId=state.action_id))
