"""Shifting reservations to their earliest times, while every place keeps its order of passage."""

from collections.abc import Iterable, Iterator
from heapq import heappop, heappush

from controller.traffic.plan import FOREVER, Plan, Visit
from controller.traffic.table import Table


def retime(table: Table, plans: Iterable[Plan], now: float) -> None:
    """Shift these plans to their robots' real progress, and delay any others that must follow."""
    _Shift(table, now).run([plan for plan in plans if len(plan.visits) > 1 and not plan.halted])


class _Shift:
    """Visits are taken in the order of their old starts, so each after all that it waits for."""

    def __init__(self, table: Table, now: float) -> None:
        self._table, self._now = table, now
        self._waiting: list[tuple[float, str, int]] = []
        """The old start, the robot and the number of each visit that has yet to be shifted."""
        self._done: set[Visit] = set()
        """The shifted visits that share a place. The others that do still have their old starts."""

    def run(self, plans: list[Plan]) -> None:
        for plan in plans:
            self._shift_released(plan)
        whole = {plan.robot for plan in plans}
        for plan in plans:
            self._shift_alone(plan, plan.released)
        while self._waiting:
            old_s, robot, number = heappop(self._waiting)
            plan = self._table.plans[robot]
            if plan.visits[number] not in self._done:
                self._shift_shared(plan, number, old_s)
                if robot in whole or plan.visits[number].start_s != old_s:
                    self._shift_alone(plan, number + 1)

    def _shift_released(self, plan: Plan) -> None:
        now, margin_s = self._now, self._table.bodies[plan.robot].stopping_s
        at, near, before = self._table.at, self._table.layout.near, plan.visits[0]
        for visit in plan.visits[1 : plan.released]:
            start_s = max(before.arrive_s + visit.turn_s, visit.released_s or 0.0)
            visit.start_s = now if start_s + visit.drive_s <= now else start_s
            visit.arrive_s = visit.start_s + visit.drive_s
            before.end_s = visit.crossed_s = visit.arrive_s + margin_s
            if near or len(at[before.node]) > 1:
                self._delay_followers(before, visit, after_s=-FOREVER)
            before = visit

    def _shift_alone(self, plan: Plan, first: int) -> None:
        """Shift visits for as long as they concern no other robot."""
        now, margin_s = self._now, self._table.bodies[plan.robot].stopping_s
        at, near, before = self._table.at, self._table.layout.near, plan.visits[first - 1]
        is_shared = bool(near) or len(at[before.node]) > 1
        for number, visit in enumerate(plan.visits[first:], first):
            if is_shared or len(at[visit.node]) > 1:
                heappush(self._waiting, (visit.start_s, plan.robot, number))
                return
            start_s = before.arrive_s + visit.turn_s
            visit.start_s = start_s = start_s if start_s > now else now
            visit.arrive_s = start_s = start_s + visit.drive_s
            before.end_s = visit.crossed_s = start_s + margin_s
            before = visit

    def _shift_shared(self, plan: Plan, number: int, old_s: float) -> None:
        before, visit = plan.visits[number - 1], plan.visits[number]
        start_s = max(before.arrive_s + visit.turn_s, self._now)
        for rival, end_s in self._rivals(visit.node, visit):
            if end_s > start_s and (
                rival.released_s is not None or rival.start_s < old_s or rival in self._done
            ):
                start_s = end_s
        self._done.add(visit)
        visit.start_s, visit.arrive_s = start_s, start_s + visit.drive_s
        before.end_s = visit.crossed_s = visit.arrive_s + self._table.bodies[plan.robot].stopping_s
        if start_s > old_s:
            self._delay_followers(before, visit, after_s=old_s)

    def _delay_followers(self, before: Visit, visit: Visit, after_s: float) -> None:
        """Those that come to the places which the robot leaves by the move to `visit`."""
        for rival, _ in self._rivals(before.node, visit):
            is_next = rival.released_s is None and after_s < rival.start_s < before.end_s
            if is_next and rival not in self._done:
                number = self._table.plans[rival.robot].visits.index(rival)
                heappush(self._waiting, (rival.start_s, rival.robot, number))

    def _rivals(self, node: int, move: Visit) -> Iterator[tuple[Visit, float]]:
        yield from self._table.rivals(move.robot, node)
        if move.crossing is not None:
            yield from self._table.rivals(move.robot, move.crossing)
