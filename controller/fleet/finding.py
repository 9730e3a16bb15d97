"""Finding a robot whose place or route is in doubt, and making it fit for work again.

Until a fresh state shows it still and without a route, what it holds can only grow.
"""

from collections.abc import Callable, Mapping

from controller.fleet.instant import Instant
from controller.fleet.locating import Locator
from controller.fleet.robot import ATTEMPTS, News, Robot, mentions
from controller.fleet.routes import Route, errand
from controller.traffic.plan import FOREVER, Plan
from controller.warehouse import Warehouse
from protocol.profile import ActionSpec
from protocol.vda5050 import Position, State


class Finder:
    def __init__(
        self,
        warehouse: Warehouse,
        robots: Mapping[str, Robot],
        instant: Instant,
        finish_action: Callable[[Plan], News],
    ) -> None:
        self._warehouse, self._traffic, self._out = warehouse, warehouse.traffic, warehouse.out
        self._robots, self._instant, self._finish_action = robots, instant, finish_action
        self._specs = {spec.name: spec for spec in warehouse.settings.site.robots}
        self.locator = Locator(warehouse.floor)
        self.too_wide: dict[str, float] = {}
        """The radius of each robot that the floor was not laid out for."""

    def doubt(self, robot: Robot, why: str) -> None:
        robot.lost, robot.trouble, robot.pretending_until_s = True, why, None
        self.halt(robot)
        self._instant.ask(robot)

    def halt(self, robot: Robot) -> None:
        plan = self._traffic.plans.get(robot.name)
        if plan and not plan.halted:
            robot.halted_s = self._out.now
            self._traffic.halt(robot.name, self._out.now)

    def stop_those_heading_for(self, name: str) -> None:
        """Cancel each route that leads to where this vehicle has turned up."""
        for other in self._traffic.in_conflict(name, moving=True):
            robot = self._robots.get(other)
            if robot and not robot.lost and robot.route:
                self._instant.cancel(robot)
                self.doubt(robot, f"is being stopped, since {name} is in its way")

    def find(self, robot: Robot, state: State) -> list[News]:
        has_stayed_on = robot.farewell and (state.order_id or mentions(state, robot.farewell))
        if has_stayed_on and not robot.set_aside:
            # It was removed. Somebody may have their hands on it.
            robot.set_aside = True
            self._instant.pause(robot)
        errand = robot.errand
        if errand and self._is_running(errand, state, robot.idle):
            self.keep_clear(robot, state, unless_within=True)
            return []
        has_run = errand is not None and state.order_id == errand.id
        since_s = robot.known_to_follow_s(state) if robot.question and not has_run else FOREVER
        if since_s is None:
            if not robot.absent:
                self.keep_clear(robot, state, unless_within=True)
            elif self._out.now >= robot.asked_s + self._warehouse.settings.resend_s:
                self._instant.ask(robot)
            return []
        robot.farewell = robot.errand = None
        ours = robot.route is not None and state.order_id == robot.route.id
        robot.roaming = bool(state.node_states) and not ours
        # A route that is still on its way could set it going after this state.
        if robot.idle and since_s < robot.routed_s + self._warehouse.settings.late_s:
            self.keep_clear(robot, state, unless_within=True)
            return []
        if robot.idle:
            return self._place(robot, state, after_errand=has_run)
        self.keep_clear(robot, state, unless_within=ours)
        if not state.node_states:
            robot.trouble = robot.hindrance(state) or "has not come to rest"
        elif self._out.now >= robot.cancelled_s + self._warehouse.settings.probe_s:
            robot.trouble = "has a route that must be cancelled"
            self._instant.cancel(robot)
        return []

    def keep_clear(self, robot: Robot, state: State, *, unless_within: bool) -> None:
        """Add what lies around the robot to what it holds."""
        position, plan = self.locator.position(state), self._traffic.plans.get(robot.name)
        if position is None:
            return
        if plan and self.has_strayed(plan, position):
            robot.strayed = True
        elif plan and unless_within:
            return
        nodes = self._footprint(robot.name, state, position)
        if nodes and self._traffic.widen(robot.name, nodes, self._out.now):
            self.stop_those_heading_for(robot.name)

    def has_strayed(self, plan: Plan, position: Position) -> bool:
        spec, held = self._specs[plan.robot], plan.visits[: plan.released]
        off_m = self.locator.off_path_m(position, [visit.node for visit in held])
        return off_m > max(2 * spec.tolerance_m, spec.approach_m)

    def _footprint(self, name: str, state: State, position: Position) -> list[int]:
        if not (state.driving or name in self.too_wide) and (
            nodes := self.locator.locate(state, self._specs[name].tolerance_m)
        ):
            return nodes
        own_m = self.too_wide.get(name, self._traffic.bodies[name].clearance_m)
        return self.locator.around(position, own_m + self._traffic.layout.clearance_m)

    def _is_running(self, errand: Route, state: State, idle: bool) -> bool:
        if state.order_id == errand.id:
            return not idle
        return self._out.now < errand.sent_s + 2 * self._warehouse.settings.probe_s

    def _place(self, robot: Robot, state: State, *, after_errand: bool) -> list[News]:
        name, traffic, now = robot.name, self._traffic, self._out.now
        spec, plan, position = (
            self._specs[name],
            traffic.plans.get(name),
            self.locator.position(state),
        )
        nodes = self.locator.locate(state, spec.tolerance_m)
        news = self._settle_action(robot, plan, state) if plan and nodes == [plan.goal] else []
        robot.route, robot.between = None, None
        loaded = plan is not None and plan.loaded
        held = self._footprint(name, state, position) if position else nodes
        if not held:
            robot.trouble = self.locator.why_not(state)
            return [*news, News.LEFT] if plan and position and not loaded else news

        mismatch = state.loads is not None and bool(state.loads) != loaded
        if not (mismatch and loaded and spec.profile.has_real_pods):
            robot.strayed = False
        elif plan and position and self.has_strayed(plan, position):
            robot.strayed = True
        if robot.strayed:
            # The pod stands somewhere on what the robot held.
            traffic.widen(name, held, now)
        else:
            traffic.place(name, held, position.theta if position else 0.0, loaded, now)
        robot.absent = False
        self.stop_those_heading_for(name)

        if mismatch:
            self._mend_load(robot, state, loaded)
        elif name in self.too_wide:
            robot.trouble = (
                f"needs a radius of {self.too_wide[name]:.2f} m by its factsheet, and the floor is "
                f"laid out for {traffic.layout.clearance_m:.2f} m; give radius_m in its profile"
            )
        elif nodes is None or traffic.in_conflict(name):
            self._edge_away(robot, state, nodes)
        else:
            robot.failures = max(robot.failures - after_errand, 0)
            robot.question = robot.cancel = None
            robot.lost, robot.trouble = False, robot.hindrance(state)
            if position and len(nodes) == 2:
                robot.between = (position.x, position.y)
        return news

    def _settle_action(self, robot: Robot, plan: Plan, state: State) -> list[News]:
        """Work out what became of a pick or a drop. Neither may be done twice."""
        route = robot.route
        if not (route and route.action_id) or self._specs[robot.name].profile.pretend_lift:
            return []
        status = {a.action_id: a.action_status for a in state.action_states}.get(route.action_id)
        if status == "FINISHED" if state.loads is None else bool(state.loads) != plan.loaded:
            return [self._finish_action(plan)]
        if not route.unacknowledged:
            robot.fail("cannot lift or set down its pod")
            if state.loads is None and status is None:
                robot.failures = ATTEMPTS
                robot.failure = "does not say whether it has lifted or set down its pod"
        return []

    def _mend_load(self, robot: Robot, state: State, loaded: bool) -> None:
        """One that restarts under its pod has forgotten it or set it down, so it lifts again."""
        profile = self._specs[robot.name].profile
        if loaded:
            robot.trouble = (
                "has lost its pod; put the pod back on it, or use `podfleet robot remove`"
            )
        else:
            robot.trouble = "carries a load that it was not given; take that off, and it goes on"
        if not robot.strayed if loaded else not profile.has_real_pods:
            self._send_errand(robot, state, None, profile.pick if loaded else profile.drop)

    def _edge_away(self, robot: Robot, state: State, nodes: list[int] | None) -> None:
        """Send a robot that stands near a node, or too near another robot, onto a free node."""
        name, position, floor = robot.name, self.locator.position(state), self._warehouse.floor
        if nodes is not None:
            robot.trouble = f"is too close to {', '.join(self._traffic.in_conflict(name))}"
            targets = nodes if len(nodes) == 2 else []
        elif position is not None:
            node, off_m = self.locator.nearest(position)
            robot.trouble = f"stands {off_m:.2f} m from node {floor.nodes[node].id}; put it there"
            targets = [node] if off_m <= self._specs[name].approach_m else []
        else:
            return
        free = [node for node in targets if self._traffic.is_free_for(name, node)]
        moving = self._traffic.in_conflict(name, moving=True)
        if free and all(other in self._robots and self._robots[other].idle for other in moving):
            self._send_errand(robot, state, free[0], None)

    def _send_errand(
        self, robot: Robot, state: State, node: int | None, action: ActionSpec | None
    ) -> None:
        if robot.hindrance(state) or self._out.embargo:
            return
        if robot.charging:
            self._instant.set_charging(robot, False)
            return
        floor, position = self._warehouse.floor, self.locator.position(state)
        here = floor.nodes[self._traffic.plans[robot.name].visits[0].node]
        task = self._warehouse.tasks.get(robot.name)
        robot.errand = Route(self._out.new_id(), sent_s=self._out.now)
        route = errand(
            robot.errand.id,
            floor,
            self._specs[robot.name],
            start=(position.x, position.y) if position else (here.x, here.y),
            node=node,
            action=action,
            pod=task.pod if task else None,
        )
        # It counts as failed until it has done its job, so that it is not tried for ever.
        robot.fail(robot.trouble or "")
        robot.trouble = (
            "is being sent onto a node" if action is None else f"repeats a {action.type}"
        )
        self._instant.route(robot, route)
