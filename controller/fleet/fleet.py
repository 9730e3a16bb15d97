"""Each robot's link to traffic control: its states become sightings, and releases become routes."""

from collections.abc import Mapping

from msgspec.structs import replace

from controller.events import TickAt
from controller.fleet.finding import Finder
from controller.fleet.instant import Instant
from controller.fleet.judging import Judge
from controller.fleet.robot import News, Robot, own_hindrance
from controller.fleet.roll_call import RollCall
from controller.fleet.routes import Route, ends_in_action, next_update, refusal
from controller.settings import clearance_m
from controller.traffic.plan import Plan, Purpose
from controller.warehouse import Warehouse
from protocol.vda5050 import State
from protocol.warehouse import Facts, PodMove


class Fleet:
    def __init__(self, warehouse: Warehouse, robots: Mapping[str, Robot]) -> None:
        self.robots = robots
        self._warehouse, self._traffic, self._out = warehouse, warehouse.traffic, warehouse.out
        self._floor, self._settings = warehouse.floor, warehouse.settings
        self.specs = {spec.name: spec for spec in warehouse.settings.site.robots}
        self.instant = Instant(self._out, self._settings)
        self.finder = Finder(warehouse, robots, self.instant, self._finish_action)
        self.roll_call = RollCall(robots, self.instant, self._out, self._settings)
        self._locator, self._judge = self.finder.locator, Judge(warehouse, self.finder)
        for robot in robots.values():
            if robot.facts is not None:
                self._fit(robot, robot.facts)
        self.awaited = self._awaited()
        """The robots that could be anywhere. Nothing is released while there are any."""

    @property
    def is_holding(self) -> bool:
        """Whether no robot may be sent anything new."""
        return bool(self.awaited or self.roll_call.unheard or self._out.embargo)

    def observe(self, name: str, state: State) -> list[News]:
        robot, news = self.robots[name], []
        if self.specs[name].profile.pretend_lift:
            state = replace(state, loads=None)
        plan, route = self._traffic.plans.get(name), robot.route
        is_old = self._judge.looks_overtaken(robot, state)
        if is_old and plan and not robot.lost and self._judge.is_behind(robot, plan, state):
            return []
        self._note(robot, state)
        if plan and route and state.order_id == route.id and not robot.lost:
            news += self._follow(robot, route, plan, state)
        if robot.lost:
            news += self.finder.find(robot, state)
            self.awaited = self._awaited()
        elif robot.route and robot.route.unacknowledged and (why := refusal(robot.route, state)):
            if not (robot.charging or own_hindrance(state)):
                robot.fail(f"refuses its routes ({why!r:.200})")
            self.finder.doubt(robot, "has refused a route")
        elif plan and self._judge.contradicts(robot, plan, state):
            self.finder.doubt(robot, "is not where its route says")
            self.finder.keep_clear(robot, state, unless_within=True)
        else:
            robot.trouble = robot.hindrance(state)
        if robot.trouble is None and plan and not plan.halted:
            return news
        return news + self._halt_or_resume(robot)

    def learn(self, name: str, facts: Facts) -> None:
        """Take the size and speed that the scenario leaves open from the robot's factsheet."""
        robot, spec = self.robots[name], self.specs[name]
        before, robot.facts = robot.facts or Facts(), facts
        if spec.limits_given(facts) != spec.limits_given(before):
            if not robot.lost:
                self.finder.doubt(robot, "has sent a new factsheet")
            self._fit(robot, facts)

    def tick(self) -> list[tuple[str, News]]:
        """Repeat what may have been lost, and tell what has come about by waiting."""
        now, settings = self._out.now, self._settings
        lately_s, news = now - settings.probe_s, []
        self.roll_call.tick()
        for robot in self.robots.values():
            route = robot.route
            if robot.pause_wanted is not None or robot.charging_wanted is not None:
                self.instant.insist(robot)
            if robot.pretending_until_s is not None and now >= robot.pretending_until_s:
                robot.route = robot.pretending_until_s = None
                news.append((robot.name, self._finish_action(self._traffic.plans[robot.name])))
            if not (robot.trouble or (route and route.unacknowledged)) and robot.heard_s > lately_s:
                continue
            overdue = route and now >= route.sent_s + settings.resend_s
            if (
                route
                and route.unacknowledged
                and overdue
                and not (robot.lost or robot.pause_wanted or self._out.embargo)
            ):
                route.sent_s = now
                # Only a robot that is heard can be said to ignore it.
                route.resends += robot.heard_s > lately_s
                self.instant.route(robot, route.unacknowledged)
            self._probe(robot)
            if robot.trouble and now > robot.halted_s + settings.give_up_s:
                news.append((robot.name, News.GIVEN_UP))
        return news

    def send_route(self, name: str) -> None:
        """Give a robot what has been released to it, with one update in flight at a time."""
        plan = self._traffic.plans[name]
        if plan.halted:
            return
        robot = self.robots[name]
        route = robot.route
        if route and (route.unacknowledged or route.action_id):
            return
        if plan.released == (route.sent if route else 1):
            if not (plan.complete and plan.released == len(plan.visits)):
                return
            if not (route and route.has_horizon):
                # The action belongs on a node that the robot already has, so it needs a new route.
                if not (ends_in_action(plan) and plan.released == 1 and robot.idle):
                    return
                route = None
        if robot.charging:
            # Vehicles refuse routes until then.
            self.instant.set_charging(robot, False)
            return
        if route is None:
            route = robot.route = Route(self._out.new_id())
        task = self._warehouse.tasks.get(name)
        route.unacknowledged = next_update(
            route,
            plan,
            self._floor,
            self.specs[name],
            pod=task.pod if task else None,
            start=robot.between,
        )
        route.sent_s, robot.between = self._out.now, None
        self.instant.route(robot, route.unacknowledged)

    def is_acting(self, name: str) -> bool:
        """Whether the robot has been told to lift or drop, and may have done so."""
        route = self.robots[name].route
        return route is not None and route.action_id is not None

    def pause(self, robot: Robot) -> None:
        self.instant.pause(robot)
        if not (robot.lost or robot.paused):
            robot.trouble = "has been told to pause, and has not confirmed"
        self.finder.halt(robot)

    def resume(self, robot: Robot) -> None:
        """It goes on once a state shows that it can."""
        robot.failures, robot.halted_s, robot.set_aside = 0, self._out.now, False
        robot.farewell = None if robot.pause_wanted else robot.farewell
        self.instant.resume(robot)
        if robot.trouble:
            self.instant.ask(robot)

    def leave(self, robot: Robot) -> None:
        """The robot is off the floor. It may come back, and is then found as if it were new."""
        if robot.name in self._traffic.plans:
            self._traffic.remove(robot.name, self._out.now)
        robot.absent = robot.lost = True
        robot.roaming = robot.strayed = robot.paused = robot.set_aside = False
        robot.route = robot.errand = robot.between = robot.pretending_until_s = None
        robot.charger = robot.charging_wanted = None
        robot.failures = 0
        self.awaited = self._awaited()

    def _note(self, robot: Robot, state: State) -> None:
        if self.roll_call.unheard:
            self.roll_call.unheard.pop(robot.name, None)
        if not robot.seen and robot.facts is None and self.specs[robot.name].guessed:
            self.instant.ask_for_factsheet(robot)
        robot.seen, robot.heard_s = True, self._out.now
        robot.idle, robot.paused = not state.driving and state.idle, bool(state.paused)
        robot.tells_loads = state.loads is not None
        if battery := state.battery_state:
            robot.charge, robot.charging = battery.battery_charge / 100, battery.charging
        if robot.pause_wanted is not None or robot.charging_wanted is not None:
            self.instant.hear(robot, state)

    def _fit(self, robot: Robot, facts: Facts) -> None:
        spec = self.specs[robot.name]
        fitted = replace(spec, limits=spec.limits_given(facts))
        needed_m = clearance_m(fitted, self._settings.site)
        self.finder.too_wide.pop(robot.name, None)
        if not self._traffic.refit(robot.name, fitted.limits, needed_m):
            self.finder.too_wide[robot.name] = needed_m

    def _probe(self, robot: Robot) -> None:
        now, settings, route = self._out.now, self._settings, robot.route
        quiet_s = now - robot.heard_s
        if robot.question and robot.question_s < robot.routed_s + settings.late_s <= now:
            self.instant.ask(robot)
        elif now >= robot.asked_s + settings.probe_s:
            busy = route is not None and (route.sent > 1 or route.action_id is not None)
            if robot.lost or quiet_s > (settings.probe_s if busy else 30 + settings.resend_s):
                self.instant.ask(robot)
        if robot.seen and not robot.absent and quiet_s > settings.silence_s:
            if now < self.roll_call.since_s + settings.silence_s:
                return
            robot.trouble = "is silent"
            self.finder.halt(robot)

    def _follow(self, robot: Robot, route: Route, plan: Plan, state: State) -> list[News]:
        route.accepted = True
        if state.order_update_id == route.update_id:
            route.unacknowledged = None
        spec = self.specs[robot.name]
        if count := self._locator.cleared(state, route, plan, spec.tolerance_m):
            visits, totals = plan.visits, self._warehouse.totals
            for passed in range(count):
                totals.distance_m += self._floor.length(
                    visits[passed].node, visits[passed + 1].node
                )
            robot.failures = 0
            route.sequence += 2 * count
            route.sent -= count
            self._traffic.advance(robot.name, count, self._out.now)
        if not (route.action_id and route.sent == 1):
            return []
        if spec.profile.pretend_lift:
            if robot.idle and not route.unacknowledged and robot.pretending_until_s is None:
                robot.pretending_until_s = self._out.now + spec.limits.lift_s
                self._out.send(TickAt(robot.pretending_until_s))
            return []
        for action in state.action_states:
            if action.action_id == route.action_id and action.action_status == "FINISHED":
                robot.route = None
                return [self._finish_action(plan)]
        return []

    def _finish_action(self, plan: Plan) -> News:
        robot, lifts = self.robots[plan.robot], plan.purpose is Purpose.LIFT
        robot.failures = 0
        if not robot.tells_loads:
            pod, node = self._warehouse.tasks[robot.name].pod, self._floor.nodes[plan.goal].id
            self._out.send(PodMove(pod, node, lifts, robot.name))
        if lifts:
            self._traffic.lifted(plan.robot)
            return News.LIFTED
        self._traffic.dropped(plan.robot)
        return News.DROPPED

    def _halt_or_resume(self, robot: Robot) -> list[News]:
        plan = self._traffic.plans.get(robot.name)
        if robot.trouble is not None:
            self.finder.halt(robot)
        elif plan and plan.halted:
            self._traffic.resume(robot.name, self._out.now)
            return [News.RESUMED]
        return []

    def _awaited(self) -> list[str]:
        return [
            name
            for name, robot in self.robots.items()
            if robot.roaming or not (name in self._traffic.plans or robot.absent)
        ]
