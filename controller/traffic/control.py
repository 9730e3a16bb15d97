"""Traffic control as the rest of the controller sees it: goals and sightings in, releases out."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from msgspec import Struct, field

from controller.traffic.detours import Detours, Obstacles
from controller.traffic.geometry import close_places
from controller.traffic.layout import Layout
from controller.traffic.plan import Plan, Purpose, Visit
from controller.traffic.planner import Planner, Round, TrafficSettings
from controller.traffic.retiming import retime
from controller.traffic.roadmap import Roadmap
from controller.traffic.table import Body, Table
from controller.traffic.waiters import Waiters
from protocol.motion import Limits


class TrafficState(Struct):
    plans: list[Plan]
    pods: list[int]
    """The nodes that loaded robots keep off: stored pods and planned drops."""
    obstacles: Obstacles = field(default_factory=Obstacles)
    round: Round = field(default_factory=Round)


class Traffic:
    def __init__(
        self,
        layout: Layout,
        robots: Mapping[str, tuple[Limits, float]],
        state: TrafficState,
        settings: TrafficSettings,
    ) -> None:
        """`robots` gives each robot's limits, and the radius that others must keep clear."""
        self.detours = Detours(layout)
        self.detours.apply(state.obstacles)
        self.layout, self._settings = self.detours.layout, settings
        self._roadmaps: dict[Limits, Roadmap] = {}
        self.bodies = {robot: self._body(*size) for robot, size in robots.items()}
        self._table = Table(self.layout, self.bodies)
        self._pods = set(state.pods)
        self._planner = Planner(self._table, self._pods, settings)
        self._planner.round, self.changed = state.round, self._planner.changed
        self._blocked = Waiters()
        self.turned_away: list[str] = []
        """The robots that `release` has sent to park, as they came to a queue before their turn."""
        self.latency_s = 0.0
        """What the bus adds to the reaction time."""
        self.plans = self._table.plans
        for plan in state.plans:
            if plan.robot not in self.bodies:
                self.bodies[plan.robot] = self._obstacle()
            self._table.add(plan)
            self._blocked.add(plan.robot, plan.blocker)
            self._planner.behind.add(plan.robot, plan.behind)

    def state(self) -> TrafficState:
        plans, obstacles = list(self.plans.values()), self.detours.obstacles
        return TrafficState(plans, sorted(self._pods), obstacles, self._planner.round)

    def avoid(self, obstacles: Obstacles, now: float) -> None:
        """From now on go round these, and no others. Goals that they cut off must be changed."""
        self.detours.apply(obstacles)
        for roadmap in self._roadmaps.values():
            roadmap.refresh()
        self._planner.reroute(now)

    def holding(self, nodes: Iterable[int]) -> set[str]:
        """The vehicles that stand on any of these nodes, or have been released to."""
        visits = (visit for node in nodes for visit in self._table.at.get(node, ()))
        return {visit.robot for visit in visits if visit.released_s is not None}

    def place(
        self, robot: str, nodes: Sequence[int], heading: float, loaded: bool, now: float
    ) -> None:
        """Record that a robot with no route stands on or between `nodes`, and nowhere else.

        It keeps its goal if it had one, and stays halted until `resume`.
        """
        old = self.plans.get(robot)
        visits = [Visit(robot, node, node, 0.0, 0.0, now, now, released_s=now) for node in nodes]
        if len(nodes) == 2:
            visits[1].crossing = self.layout.crossings.get((nodes[0], nodes[1]))
        plan = Plan(robot, visits, len(visits), heading, loaded, nodes[-1], halted=True)
        if old is not None:
            plan.goal, plan.purpose, plan.record_at_s = old.goal, old.purpose, now
            self._table.remove(robot)
        self._table.add(plan)
        self._planner.cut(plan, now)
        self._planner.wake(robot, now)

    def widen(self, robot: str, nodes: Sequence[int], now: float) -> bool:
        """Halt a robot, and let it hold these nodes too. Returns whether any was new."""
        plan = self.plans.get(robot)
        if plan is None:
            self.place(robot, nodes, 0.0, False, now)
            return True
        held = {visit.node for visit in plan.visits[: plan.released]}
        if not (new := [node for node in nodes if node not in held]):
            return False
        self._table.remove(robot)
        del plan.visits[plan.released :]
        plan.visits += [Visit(robot, n, n, 0.0, 0.0, now, now, released_s=now) for n in new]
        plan.released = len(plan.visits)
        self._table.add(plan)
        self.halt(robot, now)
        return True

    def obstruct(self, name: str, nodes: Sequence[int], now: float) -> None:
        """Keep robots off these nodes, and no others, for a vehicle that is not ours."""
        self.bodies.setdefault(name, self._obstacle())
        if nodes:
            self.place(name, nodes, 0.0, False, now)
            self._table.set_goal(self.plans[name], nodes[0])
        elif name in self.plans:
            self.remove(name, now)

    def refit(self, robot: str, limits: Limits, clearance_m: float) -> bool:
        """Change a halted robot's limits. Returns whether the layout still holds for its size."""
        self.bodies[robot] = self._body(limits, clearance_m)
        layout = self.layout
        return (
            clearance_m <= layout.clearance_m
            or close_places(layout.floor, 2 * clearance_m)[0] == layout.near
        )

    def in_conflict(self, robot: str, *, moving: bool = False) -> list[str]:
        """Those whose released places exclude this robot's, as when it turns up in their way.

        With `moving`, only those that have somewhere to drive.
        """
        plan = self.plans[robot]
        places = [p for v in plan.visits[: plan.released] for p in (v.node, v.crossing)]
        rivals = (r for p in places if p is not None for r, _ in self._table.rivals(robot, p))
        return sorted(
            {
                rival.robot
                for rival in rivals
                if rival.released_s is not None
                and not (moving and self.plans[rival.robot].released == 1)
            }
        )

    def is_free_for(self, robot: str, node: int) -> bool:
        plan = self.plans[robot]
        if plan.loaded and node in self._pods and node != plan.goal:
            return False
        return all(rival.released_s is None for rival, _ in self._table.rivals(robot, node))

    def has_pod(self, node: int) -> bool:
        return node in self._pods

    def loaded_near(self, node: int, *, but: str) -> str | None:
        """A loaded robot that would touch a pod put down there."""
        rivals = (rival for rival, _ in self._table.rivals(but, node))
        released = (rival.robot for rival in rivals if rival.released_s is not None)
        return min((robot for robot in released if self.plans[robot].loaded), default=None)

    def move_pod(self, old: int | None, new: int, now: float) -> None:
        """Record a pod that was moved by hand, or left behind by a robot."""
        if old is not None:
            self._pods.discard(old)
        self._pods.add(new)
        for visit in list(self._table.at.get(new, ())):
            if self.plans[visit.robot].loaded:
                self._planner.cut(self.plans[visit.robot], now)

    def remove(self, robot: str, now: float) -> None:
        """Free all that a robot holds. Only an operator can know that this is safe."""
        plan = self.plans[robot]
        if plan.purpose is Purpose.DROP:
            self._pods.discard(plan.goal)
        self._table.remove(robot)
        self.changed.add(robot)
        self._planner.wake(robot, now)

    def halt(self, robot: str, now: float) -> None:
        """Stop counting on a robot. It keeps its released nodes, and others plan around them."""
        self.plans[robot].halted = True
        self._planner.cut(self.plans[robot], now)

    def resume(self, robot: str, now: float) -> None:
        plan = self.plans[robot]
        plan.halted, plan.record_at_s = False, now
        self.changed.add(robot)
        retime(self._table, [plan], now)
        if plan.purpose is Purpose.PARK:
            self._planner.park(plan, now)
        else:
            self._planner.replan([plan], now)

    def send(self, robot: str, goal: int, purpose: Purpose, now: float) -> None:
        self._planner.aim(self.plans[robot], goal, purpose, now)

    def park(self, robot: str, now: float) -> None:
        self._planner.park(self.plans[robot], now)

    def lifted(self, robot: str) -> None:
        plan = self.plans[robot]
        plan.loaded, plan.purpose = True, Purpose.PARK
        self._pods.discard(plan.goal)

    def dropped(self, robot: str) -> None:
        plan = self.plans[robot]
        plan.loaded, plan.purpose = False, Purpose.PARK

    def advance(self, robot: str, count: int, now: float) -> None:
        """Record that a robot was seen `count` nodes further on, and clear of those before."""
        plan = self.plans[robot]
        if count >= plan.released:
            raise ValueError(f"{robot} cannot have passed more than was released")
        if count == plan.released - 1:
            before, here = plan.visits[count - 1 : count + 1]
            plan.heading = self.layout.floor.heading(before.node, here.node)
        self._table.pass_nodes(plan, count, now)
        self.changed.add(robot)
        if plan.halted:
            self._planner.wake(robot, now)

    def tick(self, now: float) -> None:
        """Begin a round of planning. While it `is_busy`, `go_on` does the next slice of that."""
        self._planner.tick(now)

    @property
    def is_busy(self) -> bool:
        return bool(self._planner.round.due)

    def go_on(self, now: float) -> None:
        self._planner.go_on(now)

    def release(self, now: float) -> list[str]:
        """Release what has become safe. Returns the robots whose plans may look different."""
        touched: set[str] = set()
        changed = self.changed
        if len(changed) == 1:
            # As after most states: one robot has moved on, and nobody waits for it.
            (robot,) = changed
            if robot in self.plans and robot not in self._blocked:
                changed.clear()
                self._release(self.plans[robot], now)
                if not changed:
                    return [robot]
                touched.add(robot)
        while changed:
            robots = changed.union(*map(self._blocked.pop, changed))
            changed.clear()
            for robot in sorted(robots):
                if robot in self.plans:
                    touched.add(robot)
                    self._release(self.plans[robot], now)
        return sorted(touched)

    def arrived(self, robot: str) -> bool:
        plan = self.plans[robot]
        return len(plan.visits) == 1 and plan.complete

    def is_queueing(self, robot: str, station: int) -> bool:
        """Whether it is bound for the station, and has been released into its lane or onto it."""
        plan = self.plans.get(robot)
        is_bound = plan is not None and plan.purpose is Purpose.VISIT and plan.goal == station
        return plan is not None and is_bound and self.is_in_queue(plan.base.node, station)

    def waiting_for(self, robot: str) -> str | None:
        """The robot that keeps this one standing."""
        plan = self.plans[robot]
        return (plan.blocker or plan.behind) if plan.released == 1 else None

    def held_up_by(self, robot: str) -> Iterator[Plan]:
        """Those that are `waiting_for` it, those that wait for them, and so on."""
        found = [robot]
        for ahead in found:
            for name in self._blocked.of(ahead) | self._planner.behind.of(ahead):
                if name != robot and name in self.plans and self.waiting_for(name) == ahead:
                    found.append(name)
                    yield self.plans[name]

    def is_in_queue(self, node: int, station: int) -> bool:
        return node == station or node in self.layout.queues[station].nodes

    def _jumps_queue(self, plan: Plan, node: int) -> bool:
        return (
            plan.after is not None
            and plan.purpose is Purpose.VISIT
            and self.is_in_queue(node, plan.goal)
            and not self.is_queueing(plan.robot, plan.goal)
            and not self.is_queueing(plan.after, plan.goal)
        )

    def _overtakes(self, plan: Plan, node: int) -> bool:
        queue = self.layout.queues.get(plan.goal)
        is_shortcut = queue is not None and (plan.base.node, node) in queue.shortcuts
        return is_shortcut and self._planner.must_wind(plan)

    def _body(self, limits: Limits, clearance_m: float) -> Body:
        if limits not in self._roadmaps:
            self._roadmaps[limits] = Roadmap(self.layout, limits)
        return Body(self._roadmaps[limits], clearance_m, limits.stopping_s)

    def _obstacle(self) -> Body:
        """It is never planned for, so any limits do."""
        return self._body(next(iter(self._roadmaps), Limits()), self.layout.clearance_m)

    def _release(self, plan: Plan, now: float) -> None:
        """Keep the braking distance released beyond the node where the robot will next report."""
        plan.blocker = None
        visits, settings = plan.visits, self._settings
        if plan.released == len(visits):
            return
        body = self.bodies[plan.robot]
        needed_s, spare_s = body.stopping_s + settings.reaction_s + self.latency_s, 0.0
        for visit in visits[2 : plan.released]:
            spare_s += visit.drive_s
        if plan.released > 1 and spare_s >= needed_s:
            return
        needed_s += settings.batch_m / body.roadmap.limits.speed
        for visit in visits[plan.released :]:
            own_drop = plan.purpose is Purpose.DROP and visit.node == plan.goal
            if plan.loaded and visit.node in self._pods and not own_drop:
                self._planner.cut(plan, now)
                return
            plan.blocker = self._table.ahead_of(visit)
            if plan.blocker is not None:
                self._blocked.add(plan.robot, plan.blocker)
                return
            if plan.after and self._jumps_queue(plan, visit.node):
                # If it waited at the queue's mouth, it would shut out the one that it waits for.
                self._planner.cut(plan, now, park=True)
                self.turned_away.append(plan.robot)
                return
            if plan.after and self._overtakes(plan, visit.node):
                self._planner.cut(plan, now)
                return
            visit.released_s = now
            plan.released += 1
            spare_s += visit.drive_s if plan.released > 2 else 0.0
            if spare_s >= needed_s:
                return
