"""The reservation table.

Reservations of places that exclude each other never overlap in time, and released ones come
first. A reservation therefore waits only for ones that start earlier, so waiting cannot go in a
circle, however wrong the times turn out to be. Every method here keeps that true.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from controller.traffic.layout import Layout
from controller.traffic.plan import FOREVER, Plan, Visit
from controller.traffic.poses import Move
from controller.traffic.roadmap import Roadmap

T = TypeVar("T")

Intervals = Sequence[tuple[float, float]]


class Body(NamedTuple):
    """What differs from robot to robot."""

    roadmap: Roadmap
    clearance_m: float
    stopping_s: float
    """Each reservation lasts this much longer, since robots need their braking distance free."""


class Table:
    def __init__(self, layout: Layout, bodies: Mapping[str, Body]) -> None:
        self.layout, self.bodies = layout, bodies
        self.plans: dict[str, Plan] = {}
        self.at: dict[int, list[Visit]] = {}
        """The reservations of each place that has any."""
        self.bound_for: dict[int, list[Plan]] = {}
        """The plans of each goal that has any."""
        self._nodes = len(layout.floor.nodes)

    def add(self, plan: Plan) -> None:
        self.plans[plan.robot] = plan
        self.bound_for.setdefault(plan.goal, []).append(plan)
        for visit in plan.visits:
            self._enter(visit)

    def remove(self, robot: str) -> None:
        plan = self.plans.pop(robot)
        _take_out(self.bound_for, plan.goal, plan)
        for visit in plan.visits:
            self._strike(visit)

    def set_goal(self, plan: Plan, goal: int) -> None:
        _take_out(self.bound_for, plan.goal, plan)
        plan.goal = goal
        self.bound_for.setdefault(goal, []).append(plan)

    def ending_at(self, node: int) -> Iterator[Plan]:
        for visit in self.at.get(node, ()):
            if visit is self.plans[visit.robot].visits[-1]:
                yield self.plans[visit.robot]

    def rivals(self, robot: str, place: int) -> Iterator[tuple[Visit, float]]:
        """Others' reservations that exclude `robot` from `place`, each with its end."""
        for visit in self.at.get(place, ()):
            if visit.robot != robot:
                yield visit, visit.end_s if place < self._nodes else visit.crossed_s
        for other, gap_m in self.layout.near.get(place, ()):
            for visit in self.at.get(other, ()):
                reach_m = self.bodies[robot].clearance_m + self.bodies[visit.robot].clearance_m
                if visit.robot != robot and gap_m < reach_m:
                    yield visit, visit.end_s if other < self._nodes else visit.crossed_s

    def free(self, robot: str, places: Iterable[int]) -> Intervals:
        """The safe intervals in which `robot` may use all of `places`."""
        busy = [
            (-FOREVER if visit.released_s is not None else visit.start_s, end_s)
            for place in places
            for visit, end_s in self.rivals(robot, place)
        ]
        busy.sort()
        intervals, since = [], -FOREVER
        for start_s, end_s in busy:
            if start_s > since:
                intervals.append((since, start_s))
            if end_s > since:
                since = end_s
        if since < FOREVER:
            intervals.append((since, FOREVER))
        return intervals

    def ahead_of(self, visit: Visit) -> str | None:
        """A robot that must be seen to pass before `visit` can be released."""
        if visit.crossing is None:
            if len(self.at[visit.node]) == 1 and visit.node not in self.layout.near:
                return None
            places: tuple[int, ...] = (visit.node,)
        else:
            places = (visit.node, visit.crossing)
        return min(
            (
                rival.robot
                for place in places
                for rival, _ in self.rivals(visit.robot, place)
                if rival.released_s is not None or rival.start_s < visit.start_s
            ),
            default=None,
        )

    def pass_nodes(self, plan: Plan, count: int, now: float) -> None:
        """Free the first `count` visits, which the robot has been seen to leave behind."""
        for _ in range(count):
            self._strike(plan.visits.pop(0))
        plan.released -= count
        here = plan.visits[0]
        here.arrive_s = now
        if here.crossing is not None:
            _take_out(self.at, here.crossing, here)
            here.crossing = None

    def replace_tail(self, plan: Plan, steps: Iterable[tuple[Move, float]]) -> None:
        """Put moves with their starting times, which must be safe, after the released part."""
        for visit in plan.visits[plan.released :]:
            self._strike(visit)
        del plan.visits[plan.released :]
        plan.hold.end_s = FOREVER
        for move, start_s in steps:
            self._extend(plan, move, start_s)

    def append(self, plan: Plan, moves: Iterable[Move], now: float) -> None:
        """Add moves that wait for all that is already reserved. No hold may lie on them."""
        for move in moves:
            start_s = max(plan.hold.arrive_s, now) + move.turn_s
            for place in (move.node, move.crossing):
                if place is not None:
                    start_s = max([start_s, *(end for _, end in self.rivals(plan.robot, place))])
            self._extend(plan, move, start_s)

    def cut(self, plan: Plan) -> list[Plan]:
        """Cut a plan back to its released part, and every plan that meets a hold made so.

        A halted robot may be anywhere on its released part, so all of that becomes a hold.
        """
        cut = [plan]
        self.replace_tail(plan, ())
        for held in cut:
            for visit in held.visits if held.halted else [held.hold]:
                visit.end_s = FOREVER
                places = [visit.node]
                if held.halted and visit.crossing is not None:
                    visit.crossed_s = FOREVER
                    places.append(visit.crossing)
                rivals = [rival for place in places for rival, _ in self.rivals(held.robot, place)]
                for robot in sorted({rival.robot for rival in rivals if rival.released_s is None}):
                    self.replace_tail(self.plans[robot], ())
                    cut.append(self.plans[robot])
        return cut

    def _extend(self, plan: Plan, move: Move, start_s: float) -> None:
        arrive_s = start_s + move.drive_s
        visit = Visit(
            plan.robot, move.node, move.pose, move.turn_s, move.drive_s, start_s, arrive_s
        )
        visit.toll_s, visit.crossing = move.toll_s, move.crossing
        plan.visits[-1].end_s = visit.crossed_s = (
            visit.arrive_s + self.bodies[plan.robot].stopping_s
        )
        plan.visits.append(visit)
        self._enter(visit)

    def _enter(self, visit: Visit) -> None:
        self.at.setdefault(visit.node, []).append(visit)
        if visit.crossing is not None:
            self.at.setdefault(visit.crossing, []).append(visit)

    def _strike(self, visit: Visit) -> None:
        if len(visits := self.at[visit.node]) == 1:
            del self.at[visit.node]
        else:
            visits.remove(visit)
        if visit.crossing is not None:
            _take_out(self.at, visit.crossing, visit)


def _take_out(lists: dict[int, list[T]], key: int, item: T) -> None:
    if len(found := lists[key]) == 1:
        del lists[key]
    else:
        found.remove(item)
