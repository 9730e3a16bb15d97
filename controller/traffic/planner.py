"""When each robot plans: for a new goal, on a rolling basis, and when it has stalled."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from math import isinf

from msgspec import Struct, field

from controller.traffic.plan import FOREVER, Plan, Purpose
from controller.traffic.retiming import retime
from controller.traffic.search import cost_of, search
from controller.traffic.table import Table
from controller.traffic.tiles import ToGo
from controller.traffic.waiters import Waiters
from controller.traffic.yielding import Yielding
from protocol.floor import Role

SEARCHES_A_SLICE = 8
_RETIMED_A_SLICE = 100
_REROUTED_AT_ONCE = 32
_WORTHWHILE_S = 0.05
"""A plan is replaced only by one that is this much better, so that robots do not dither."""


@dataclass(frozen=True, slots=True)
class TrafficSettings:
    window_s: float = 24.0
    replan_s: float = 4.0
    patience_s: float = 6.0
    """How long a robot gets no nearer to its goal before others must yield."""
    expansions: int = 400
    """The work that one search may do."""
    reaction_s: float = 0.3
    """The time from a robot's report to its receiving the next release."""
    batch_m: float = 3.0
    """How much is released beyond what is needed, to save messages."""


class Round(Struct):
    """What is left of a round of planning, which comes in slices."""

    due: list[str] = field(default_factory=list)
    """The plans to look at, the next one last."""
    untimed: list[str] | None = None
    """The plans to re-time first, once one is found that is worth a search."""


class Planner:
    def __init__(self, table: Table, pods: set[int], settings: TrafficSettings) -> None:
        self._table, self._layout, self._pods = table, table.layout, pods
        self._settings = settings
        self.behind = Waiters()
        self.changed: set[str] = set()
        """The robots whose plans have changed since this was last emptied."""
        self.round = Round()

    def aim(self, plan: Plan, goal: int, purpose: Purpose, now: float) -> None:
        """Give a robot a new goal. Any robot that is parked there moves aside."""
        self._set_goal(plan, goal, purpose, now)
        others = [other for other in self._table.bound_for[goal] if other is not plan]
        parked = sorted((p for p in others if p.purpose is Purpose.PARK), key=lambda p: p.robot)
        for other in parked:
            self._choose_bay(other, now)
        self.replan([*parked, plan], now)

    def park(self, plan: Plan, now: float) -> None:
        self._choose_bay(plan, now)
        self.replan([plan], now)

    def cut(self, plan: Plan, now: float, *, park: bool = False) -> None:
        cut = self._table.cut(plan)
        if park:
            self._choose_bay(plan, now)
        for each in cut:
            each.promise_s = FOREVER
            self.changed.add(each.robot)
        self.replan(cut, now)

    def reroute(self, now: float) -> None:
        """The layout has changed, so what is not released is planned again."""
        moving = [plan for plan in self._table.plans.values() if not plan.halted]
        for plan in moving:
            self._table.cut(plan)
        retime(self._table, moving, now)
        for plan in moving:
            if plan.purpose is Purpose.PARK:
                self._choose_bay(plan, now)
            else:
                self._set_goal(plan, plan.goal, plan.purpose, now)
        if len(moving) > _REROUTED_AT_ONCE:
            # Those that the last change has not reached yet come first, or some might never.
            owed = set(self.round.due)
            self.round = Round(
                [p.robot for p in moving if p.robot not in owed] + self.round.due, []
            )
        else:
            self.replan(sorted(moving, key=lambda plan: self._to_go(plan)[plan.hold.pose]), now)

    def wake(self, robot: str, now: float) -> None:
        """Let those who were held up behind `robot` plan again."""
        self.replan(self._followers(robot), now)

    def tick(self, now: float) -> None:
        """Begin a round for the plans that are due, unless the last one is still going on."""
        if self.round.due:
            return
        due = [p for p in self._table.plans.values() if p.due_s <= now and not self._at_rest(p)]
        if due:
            due.sort(key=lambda plan: (plan.record_at_s, plan.robot), reverse=True)
            self.round = Round([plan.robot for plan in due])
            self.go_on(now)

    def go_on(self, now: float) -> None:
        """Improve the next few plans that are due, and clear the way for the stalled.

        All plans are re-timed before the round's first search.
        """
        plans, due, searches = self._table.plans, self.round.due, SEARCHES_A_SLICE
        while due and searches and self._retime_some(now):
            plan = plans.get(due[-1])
            if plan is not None and not self._at_rest(plan):
                plan.due_s = self._next_round_s(now)
                to_go = self._to_go(plan)
                self._note_progress(plan, to_go, now)
                if self._could_be_better(plan, to_go, now) or self._is_stalled(plan, now):
                    if self.round.untimed is None:
                        self.round.untimed = [r for r, p in plans.items() if len(p.visits) > 1]
                        if not self._retime_some(now):
                            return
                    searches -= 1
                    self.replan([plan], now)
                    if self._is_stalled(plan, now):
                        self._clear_the_way(plan, now)
            due.pop()

    def _retime_some(self, now: float) -> bool:
        """Returns whether that is now done."""
        if untimed := self.round.untimed:
            some = map(self._table.plans.get, untimed[-_RETIMED_A_SLICE:])
            retime(self._table, filter(None, some), now)
            del untimed[-_RETIMED_A_SLICE:]
        return not untimed

    def replan(self, plans: Sequence[Plan], now: float) -> None:
        """Search for each plan, and then once for each robot that this lets move up."""
        waiting, searched = deque(plans), set()
        while waiting:
            plan = waiting.popleft()
            if plan.robot in searched or self._at_rest(plan):
                continue
            searched.add(plan.robot)
            held = plan.hold.node
            self._search(plan, now)
            if plan.hold.node != held:
                followers = self._followers(plan.robot)
                if held in self._layout.dead_ends:
                    # Else a busy station at the end would shut the bays beside it in for good.
                    followers.sort(key=lambda follower: follower.goal == held)
                waiting += followers

    def must_wind(self, plan: Plan) -> bool:
        """Whether a shortcut could take the robot past the one that it is to come after."""
        ahead = self._table.plans.get(plan.after or "")
        if ahead is None or plan.purpose is not Purpose.VISIT:
            return False
        queue = self._layout.queues[plan.goal]
        # From outside, a shortcut skips the winding part. From within that, it may skip any part.
        winding = queue.nodes[queue.direct :]
        skipped = queue.nodes[1:] if plan.base.node in winding else winding
        return ahead.base.node in skipped and self._can_wind(plan)

    def _search(self, plan: Plan, now: float) -> None:
        self._choose_way_in(plan, now)
        to_go, settings = self._to_go(plan), self._settings
        window_end_s = now + settings.window_s
        steps = search(
            self._table,
            plan,
            to_go,
            self._pods,
            now=now,
            window_end_s=window_end_s,
            better_than=min(cost_of(plan, to_go, window_end_s) - _WORTHWHILE_S, FOREVER),
            expansions=settings.expansions,
        )
        if steps is not None:
            end = steps[-1][0] if steps else plan.base
            promise_s = 0.0 if plan.complete else plan.promise_s
            if to_go[end.pose] <= promise_s:
                self._table.replace_tail(plan, steps)
                self.changed.add(plan.robot)
        plan.due_s = self._next_round_s(now)
        short = not plan.complete and plan.hold.arrive_s < window_end_s
        plan.behind = self._holder_ahead(plan, to_go) if short else None
        self.behind.add(plan.robot, plan.behind)

    def _next_round_s(self, now: float) -> float:
        """Robots replan in common rounds, so that one re-timing serves them all."""
        return (now // self._settings.replan_s + 1) * self._settings.replan_s

    def _followers(self, robot: str) -> list[Plan]:
        """Those behind `robot`, nearest to their goals first."""
        plans = self._table.plans
        found = [plans[name] for name in self.behind.pop(robot) if name in plans]
        found = [plan for plan in found if plan.behind == robot]
        for plan in found:
            plan.behind = None
        return sorted(found, key=lambda plan: self._to_go(plan)[plan.hold.pose])

    def _holder_ahead(self, plan: Plan, to_go: ToGo) -> str | None:
        """The robot whose hold lies on the best move from the end of the plan."""
        moves = self._table.bodies[plan.robot].roadmap.moves(plan.hold.pose, plan.loaded)
        if plan.loaded:
            moves = tuple(m for m in moves if m.node not in self._pods or m.node == plan.goal)
        if not moves:
            return None
        node = min(moves, key=lambda move: move.cost_s + to_go[move.pose]).node
        return min(
            (
                rival.robot
                for place in self._layout.dead_ends.get(node, (node,))
                for rival, end_s in self._table.rivals(plan.robot, place)
                if end_s == FOREVER
            ),
            default=None,
        )

    def _at_rest(self, plan: Plan) -> bool:
        visits = plan.visits
        return plan.halted or (plan.released == len(visits) and visits[-1].node == plan.goal)

    def _note_progress(self, plan: Plan, to_go: ToGo, now: float) -> None:
        reached_s = to_go[plan.visits[0].pose]
        # With the promised node no longer ahead it has been there, even if since pushed back.
        if plan.promise_s < FOREVER and all(
            to_go[visit.pose] > plan.promise_s for visit in plan.visits[1:]
        ):
            reached_s, plan.promise_s = min(reached_s, plan.promise_s), FOREVER
        if reached_s < plan.record_s - _WORTHWHILE_S:
            plan.record_s, plan.record_at_s = reached_s, now

    def _could_be_better(self, plan: Plan, to_go: ToGo, now: float) -> bool:
        """Whether the plan is running out, or loses time by waiting or going round."""
        base, hold = plan.base, plan.hold
        if plan.behind is not None and len(plan.visits) == 1:
            return True
        ends_soon = hold.arrive_s - now < self._settings.window_s / 2
        if ends_soon and not plan.complete and plan.behind is None:
            return True
        gain_s = to_go[base.pose] - to_go[hold.pose]
        return not hold.arrive_s - base.arrive_s + plan.toll_s - gain_s < 0.5

    def _is_stalled(self, plan: Plan, now: float) -> bool:
        if plan.complete or plan.promise_s < FOREVER:
            return False
        waited = (now - plan.record_at_s) / self._settings.patience_s
        hopeless = not self._to_go(plan)[plan.hold.pose] < plan.record_s - _WORTHWHILE_S
        # A plan that promises progress gets longer, but not for ever: it may keep being replaced.
        return waited >= (1 if hopeless else 4)

    def _clear_the_way(self, plan: Plan, now: float) -> None:
        to_go, plans = self._to_go(plan), self._table.plans
        attempt = Yielding(self._table, self._pods, plan, to_go)
        moves = attempt.solve(stride_s=self._settings.window_s / 2)
        for robot, path in moves:
            self._table.append(plans[robot], path, now)
            plans[robot].behind = None
            self.changed.add(robot)
        for robot in dict.fromkeys(robot for robot, _ in moves):
            if robot == plan.robot:
                plan.promise_s = to_go[plan.hold.pose]
            elif plans[robot].purpose is Purpose.PARK:
                self._choose_bay(plans[robot], now)
            for follower in self._followers(robot):
                follower.due_s = now

    def _to_go(self, plan: Plan) -> ToGo:
        return self._table.bodies[plan.robot].roadmap.to_go(plan.goal, plan.loaded, plan.winding)

    def _choose_way_in(self, plan: Plan, now: float) -> None:
        """Take a queue's shortcuts only while the direct way has room and nobody is passed."""
        queue = self._layout.queues.get(plan.goal)
        if queue is None or not queue.shortcuts or plan.promise_s < FOREVER:
            return
        winding = self.must_wind(plan) or any(
            end_s == FOREVER
            for node in queue.nodes[max(queue.direct - 1, 0) :]
            for _, end_s in self._table.rivals(plan.robot, node)
        )
        winding = winding and self._can_wind(plan)
        if winding != plan.winding:
            plan.winding, plan.record_s, plan.record_at_s = winding, FOREVER, now

    def _can_wind(self, plan: Plan) -> bool:
        roadmap = self._table.bodies[plan.robot].roadmap
        return not isinf(roadmap.to_go(plan.goal, plan.loaded, True)[plan.base.pose])

    def _choose_bay(self, plan: Plan, now: float) -> None:
        """Aim for the nearest bay that nobody else wants; with none, stay where it is open."""
        roadmap, nodes = self._table.bodies[plan.robot].roadmap, self._layout.floor.nodes

        def is_taken(node: int) -> bool:
            wanting = (*self._table.bound_for.get(node, ()), *self._table.ending_at(node))
            return any(other is not plan for other in wanting)

        if plan.purpose is Purpose.DROP:
            self._set_goal(plan, plan.hold.node, Purpose.PARK, now)
        frontier, seen = [plan.hold.node], {plan.hold.node}
        for node in frontier:
            has_pod = plan.loaded and node in self._pods
            if node in self._layout.bays and not (has_pod or is_taken(node)):
                break
            # A loaded robot cannot count on crossing a storage place, which may get a pod.
            if plan.loaded and nodes[node].role is Role.STORAGE and node != plan.hold.node:
                continue
            for move in roadmap.moves(node, plan.loaded):
                if move.node not in seen:
                    seen.add(move.node)
                    frontier.append(move.node)
        else:
            node = plan.hold.node
            if node in self._layout.closed:
                outside = (n for n in frontier if not (n in self._layout.closed or is_taken(n)))
                node = next((n for n in outside if not (plan.loaded and n in self._pods)), node)
        self._set_goal(plan, node, Purpose.PARK, now)

    def _set_goal(self, plan: Plan, goal: int, purpose: Purpose, now: float) -> None:
        # A planned drop is an obstacle from now on, and until the plan is given up.
        if plan.purpose is Purpose.DROP:
            self._pods.discard(plan.goal)
        if purpose is Purpose.DROP:
            self._pods.add(goal)
        self._table.set_goal(plan, goal)
        plan.purpose, plan.winding = purpose, False
        plan.record_s, plan.record_at_s, plan.promise_s = FOREVER, now, FOREVER
        plan.behind, plan.due_s = None, now
        self.changed.add(plan.robot)
