"""Each robot's link to traffic control: its states become sightings, and releases become routes."""

from collections.abc import Mapping
from enum import Enum, auto

from msgspec import Struct

from controller.events import ToRobot
from controller.fleet.locating import distance_m, locate, nodes_around, nodes_cleared, position_of
from controller.fleet.routes import Route, ends_in_action, next_update, refusal
from controller.traffic.plan import Plan, Purpose
from controller.warehouse import Warehouse
from protocol.vda5050 import Action, InstantActions, State

_ATTEMPTS = 3


class News(Enum):
    """What a state means for the robot's task."""

    LIFTED = auto()
    DROPPED = auto()
    RESUMED = auto()


class Robot(Struct):
    name: str
    absent: bool = False
    """It is declared not to be on the floor, so nobody waits for it."""
    route: Route | None = None
    seen: bool = False
    heard_s: float = 0.0
    asked_s: float = -1e9
    cancelled_s: float = -1e9
    idle: bool = False
    trouble: str | None = "has not reported yet"
    """Why it is halted, in words."""
    halted_s: float = 0.0
    lost: bool = True
    """Our record of its place and route may be wrong, so it must be found again."""
    question: str | None = None
    """The id of a state request. Only a state that echoes it is known to be fresh."""
    failures: int = 0
    """Refused routes and failed actions since it last got on."""
    failure: str = ""
    roaming: bool = False
    """It follows a route that is not ours, so it could be going anywhere."""
    between: tuple[float, float] | None = None
    """Where it was found, if that was not on a node."""


class Fleet:
    def __init__(self, warehouse: Warehouse, robots: Mapping[str, Robot]) -> None:
        self.robots = robots
        self._warehouse, self._traffic, self._out = warehouse, warehouse.traffic, warehouse.out
        self._floor, self._settings = warehouse.floor, warehouse.settings
        self._specs = {spec.name: spec for spec in warehouse.settings.site.robots}
        self.awaited = self._awaited()
        """The robots that could be anywhere. Nothing is released while there are any."""

    def observe(self, name: str, state: State) -> list[News]:
        robot, news = self.robots[name], []
        robot.seen = True
        robot.heard_s, robot.idle = self._out.now, not state.driving and state.idle
        plan, route = self._traffic.plans.get(name), robot.route
        if plan and route and state.order_id == route.id and not robot.lost:
            news += self._follow(robot, route, plan, state)
        if robot.lost:
            news += self._find(robot, state)
        elif robot.route and (why := refusal(robot.route, state)):
            robot.failures += 1
            robot.failure = f"refuses its routes ({why!r:.200})"
            robot.lost, robot.trouble = True, "has refused a route"
            self._ask(robot)
        elif plan and self._contradicts(robot, plan, state):
            robot.lost, robot.trouble = True, "is not where its route says"
            self._ask(robot)
        else:
            robot.trouble = _trouble(robot, state)
        return news + self._halt_or_resume(robot)

    def tick(self) -> list[str]:
        """Repeat what may have been lost. Returns the robots that have been halted for long."""
        now, settings, given_up = self._out.now, self._settings, []
        lately_s = now - settings.probe_s
        for robot in self.robots.values():
            route = robot.route
            if not (robot.trouble or (route and route.unacknowledged)) and robot.heard_s > lately_s:
                continue
            overdue = route and now >= route.sent_s + settings.resend_s
            if route and route.unacknowledged and overdue and not robot.lost:
                route.sent_s = now
                # Only a robot that is heard can be said to ignore it.
                route.resends += robot.heard_s > lately_s
                self._out.send(ToRobot(robot.name, route.unacknowledged))
            quiet_s = now - robot.heard_s
            if now >= robot.asked_s + settings.probe_s:
                busy = route is not None and (route.sent > 1 or route.action_id is not None)
                if robot.lost or quiet_s > (settings.probe_s if busy else 30 + settings.resend_s):
                    self._ask(robot)
            if robot.trouble is None and quiet_s > settings.silence_s:
                robot.trouble = "is silent"
                self._halt_or_resume(robot)
            if robot.trouble and now > robot.halted_s + settings.give_up_s:
                given_up.append(robot.name)
        return given_up

    def send_route(self, name: str) -> None:
        """Give a robot what has been released to it, with one update in flight at a time."""
        robot, plan = self.robots[name], self._traffic.plans[name]
        route = robot.route
        if plan.halted or (route and (route.unacknowledged or route.action_id)):
            return
        if plan.released == (route.sent if route else 1):
            if not (plan.complete and plan.released == len(plan.visits)):
                return
            if not (route and route.has_horizon):
                # The action belongs on a node that the robot already has, so it needs a new route.
                if not (ends_in_action(plan) and plan.released == 1 and robot.idle):
                    return
                route = None
        if route is None:
            route = robot.route = Route(self._out.new_id())
        task = self._warehouse.tasks.get(name)
        route.unacknowledged = next_update(
            route,
            plan,
            self._floor,
            self._specs[name],
            pod=task.pod if task else None,
            start=robot.between,
        )
        route.sent_s, robot.between = self._out.now, None
        self._out.send(ToRobot(name, route.unacknowledged))

    def is_acting(self, name: str) -> bool:
        """Whether the robot has been told to lift or drop, and may have done so."""
        route = self.robots[name].route
        return route is not None and route.action_id is not None

    def _follow(self, robot: Robot, route: Route, plan: Plan, state: State) -> list[News]:
        route.accepted = True
        if state.order_update_id == route.update_id:
            route.unacknowledged = None
        tolerance_m = self._specs[robot.name].tolerance_m
        if count := nodes_cleared(state, route, plan, self._floor, tolerance_m):
            for before, visit in zip(plan.visits[:count], plan.visits[1:], strict=False):
                self._warehouse.totals.distance_m += self._floor.length(before.node, visit.node)
            robot.failures = 0
            route.sequence += 2 * count
            route.sent -= count
            self._traffic.advance(robot.name, count, self._out.now)
        if route.action_id and route.sent == 1:
            for action in state.action_states:
                if action.action_id == route.action_id and action.action_status == "FINISHED":
                    robot.route = None
                    return [self._finish_action(plan)]
        return []

    def _finish_action(self, plan: Plan) -> News:
        self.robots[plan.robot].failures = 0
        if plan.purpose is Purpose.LIFT:
            self._traffic.lifted(plan.robot)
            return News.LIFTED
        self._traffic.dropped(plan.robot)
        return News.DROPPED

    def _contradicts(self, robot: Robot, plan: Plan, state: State) -> bool:
        """Whether the robot has lost its route or its place. A late state can look so too."""
        route = robot.route
        if route and route.accepted and state.order_id != route.id:
            return True
        if not robot.idle or robot.between or (route and route.unacknowledged):
            return False
        if route and (route.sent > 1 or route.action_id or route.has_horizon):
            return True
        position, node = position_of(state, self._floor), plan.visits[0].node
        off_m = distance_m(position, self._floor, node) if position else 0.0
        return off_m > self._specs[robot.name].tolerance_m

    def _find(self, robot: Robot, state: State) -> list[News]:
        """Place a robot anew, once a fresh state shows it still and without a route."""
        if robot.question and all(a.action_id != robot.question for a in state.action_states):
            return []
        robot.question = None
        robot.roaming = not robot.idle and not (robot.route and state.order_id == robot.route.id)
        news = []
        if robot.idle:
            news = self._place(robot, state)
        elif state.node_states and self._out.now >= robot.cancelled_s + self._settings.probe_s:
            robot.trouble, robot.cancelled_s = "has a route that must be cancelled", self._out.now
            self._instruct(robot, "cancelOrder")
        self.awaited = self._awaited()
        return news

    def _place(self, robot: Robot, state: State) -> list[News]:
        name, floor, now = robot.name, self._floor, self._out.now
        plan, position = self._traffic.plans.get(name), position_of(state, floor)
        nodes = locate(state, floor, self._specs[name].tolerance_m)
        news = []
        acted = plan and state.loads is not None and bool(state.loads) != plan.loaded
        if plan and acted and self.is_acting(name) and nodes == [plan.goal]:
            news.append(self._finish_action(plan))
        elif plan and nodes == [plan.goal] and self._has_tried(robot):
            robot.failures += 1
            robot.failure = "cannot lift or set down its pod"
        loaded = plan is not None and plan.loaded
        robot.route, robot.between, robot.lost = None, None, True
        if nodes is None:
            robot.trouble = "is not on a node or an edge of the floor"
            reach_m = 2 * max(body.clearance_m for body in self._traffic.bodies.values())
            nodes = nodes_around(position, floor, reach_m) if position else None
        elif state.loads is not None and bool(state.loads) != loaded:
            robot.trouble = "has lost its pod" if loaded else "carries an unknown load"
        else:
            robot.lost, robot.trouble = False, _trouble(robot, state)
            if position and len(nodes) == 2:
                robot.between = (position.x, position.y)
        if nodes:
            self._traffic.place(name, nodes, position.theta if position else 0.0, loaded, now)
        return news

    def _has_tried(self, robot: Robot) -> bool:
        route = robot.route
        return route is not None and route.action_id is not None and not route.unacknowledged

    def _halt_or_resume(self, robot: Robot) -> list[News]:
        plan = self._traffic.plans.get(robot.name)
        if plan is None or plan.halted == (robot.trouble is not None):
            return []
        if plan.halted:
            self._traffic.resume(robot.name, self._out.now)
            return [News.RESUMED]
        robot.halted_s = self._out.now
        self._traffic.halt(robot.name, self._out.now)
        return []

    def _ask(self, robot: Robot) -> None:
        action_id = self._instruct(robot, "stateRequest")
        # A robot that we have never commanded has no state on its way that could mislead us.
        if robot.lost and robot.seen:
            robot.question = action_id

    def _instruct(self, robot: Robot, action_type: str) -> str:
        action = Action(action_type, self._out.new_id(), "NONE")
        robot.asked_s = self._out.now
        self._out.send(ToRobot(robot.name, InstantActions([action])))
        return action.action_id

    def _awaited(self) -> list[str]:
        return [
            name
            for name, robot in self.robots.items()
            if robot.roaming or not (name in self._traffic.plans or robot.absent)
        ]


def _trouble(robot: Robot, state: State) -> str | None:
    """Why a robot that reports this cannot be given a route."""
    if state.operating_mode not in ("AUTOMATIC", "SEMIAUTOMATIC"):
        return f"is in mode {state.operating_mode!r:.40}"
    if state.paused:
        return "is paused"
    if state.safety_state and state.safety_state.e_stop != "NONE":
        return "has its emergency stop on"
    for error in state.errors or ():
        if error.error_level == "FATAL":
            return f"has the fatal error {error.error_type!r:.80}"
    return robot.failure if robot.failures >= _ATTEMPTS else None
