"""Whether a state fits what we know of its robot, and if not, whether it is only late."""

from controller.fleet.finding import Finder
from controller.fleet.robot import Robot
from controller.traffic.plan import Plan
from controller.warehouse import Warehouse
from protocol.vda5050 import State


class Judge:
    def __init__(self, warehouse: Warehouse, finder: Finder) -> None:
        self._out, self._settings = warehouse.out, warehouse.settings
        self._specs = {spec.name: spec for spec in warehouse.settings.site.robots}
        self._finder, self._locator = finder, finder.locator

    def looks_overtaken(self, robot: Robot, state: State) -> bool:
        """A robot that has rebooted looks so too, but only for a moment."""
        now, header = self._out.now, state.header_id or 0
        if header < robot.header and now < robot.header_s + self._settings.late_s:
            return True
        robot.header, robot.header_s = header, now
        return False

    def is_behind(self, robot: Robot, plan: Plan, state: State) -> bool:
        """Whether the state says less than we know. If it is true, it will be said again."""
        route = robot.route
        if route and state.order_id == route.id:
            return state.last_node_sequence_id < route.sequence
        return self.contradicts(robot, plan, state)

    def contradicts(self, robot: Robot, plan: Plan, state: State) -> bool:
        """Whether the robot has lost its route or its place. A late state can look so too."""
        route, spec = robot.route, self._specs[robot.name]
        if (route.accepted and state.order_id != route.id) if route else state.node_states:
            return True
        if not (robot.idle or spec.outside):
            return False
        position = self._locator.position(state)
        if spec.outside and position and self._finder.has_strayed(plan, position):
            return True
        if not robot.idle or robot.between or (route and route.unacknowledged):
            return False
        if route and (route.sent > 1 or route.has_horizon):
            return True
        if route and route.action_id:
            return robot.pretending_until_s is None
        if state.loads is not None and bool(state.loads) != plan.loaded:
            return True
        off_m = self._locator.distance_m(position, plan.visits[0].node) if position else 0.0
        return off_m > spec.tolerance_m
