"""Clearing the way for a stalled robot.

This looks only at where each plan ends. It finds moves, one robot at a time, that take those in
the way aside and the stalled robot through. Appended to the plans in that order they are always
safe, and the table then lets them overlap as far as it can.
"""

from collections.abc import Callable, Container, Iterator
from heapq import heappop, heappush
from itertools import islice
from typing import TypeAlias

from controller.traffic.plan import FOREVER, Plan, Purpose
from controller.traffic.poses import Move
from controller.traffic.table import Table
from controller.traffic.tiles import ToGo

Path = list[Move]
_Trail: TypeAlias = "tuple[Move, _Trail] | None"

_TOLL_S = 4.0
"""What a way costs more for each robot that must leave it."""
_WORKER_TOLL_S = 30.0
"""The same for a robot that has work to finish first."""
_REFUGES = 3
"""How many places a robot tries before it says that it cannot make way."""
_EXPANSIONS = 20_000
_CROWD = 100
"""How many of the nearest robots the last resort may move."""


class Yielding:
    """One attempt, for one stalled robot."""

    def __init__(self, table: Table, pods: Container[int], plan: Plan, to_go: ToGo):
        self._table, self._layout, self._pods = table, table.layout, pods
        self._plan, self._to_go = plan, to_go
        self._plans = table.plans
        self._moved: dict[str, tuple[int, int]] = {}
        """The node and pose where a robot's plan would end, after the moves so far."""
        self._occupants: dict[int, str | None] = {}
        # Those ahead in the same queue keep their turn.
        self._ahead = {
            other.robot
            for other in table.bound_for[plan.goal]
            if not other.halted
            and other.purpose is not Purpose.PARK
            and other.loaded == plan.loaded
            and (to_go[other.hold.node], other.robot) < (to_go[plan.hold.node], plan.robot)
        }
        self._moves: list[tuple[str, Path, tuple[int, int]]] = []
        self._expansions = _EXPANSIONS

    def solve(self, stride_s: float) -> list[tuple[str, Path]]:
        """Moves that beat the robot's record by up to `stride_s`; none if it can only wait."""
        robot = self._plan.robot
        path = self._way_on(stride_s)
        if path and not self._send(robot, path, frozenset(), set()):
            self._expansions = _EXPANSIONS
            if not self._empty_the_aisles(stride_s):
                return []
        return [(mover, moves) for mover, moves, _ in self._moves]

    def _way_on(self, stride_s: float) -> Path:
        """The stalled robot's best way, as far as the first robot that will not yield."""
        plan, to_go = self._plan, self._to_go
        enough_s = min(plan.record_s, to_go[plan.hold.pose]) - stride_s

        def toll(other: str) -> float:
            if self._plans[other].halted:
                return FOREVER
            if other in self._ahead or self._at(other)[0] == plan.goal:
                return 0.0
            return _WORKER_TOLL_S if self._plans[other].fixed else _TOLL_S

        def far_enough(node: int, pose: int) -> bool:
            return node == plan.goal or to_go[pose] <= enough_s

        path = next(self._paths(plan.robot, far_enough, toll, to_go), [])
        for length, move in enumerate(path):
            if any(map(self._stays, self._in_way(plan.robot, move))):
                path = path[:length]
                while path and path[-1].node in self._layout.mouths:
                    path.pop()
                return path if path and to_go[path[-1].pose] < plan.record_s else []
        return path

    def _send(self, robot: str, path: Path, keep_clear: frozenset[int], walls: set[str]) -> bool:
        """Move `robot` along `path`, after those on it have made way, and so on recursively."""
        done = len(self._moves)
        keep_clear |= self._zone(path)
        while other := next((r for move in path for r in self._in_way(robot, move)), None):
            is_wall = other in walls or self._stays(other)
            if is_wall or not self._step_aside(other, keep_clear, walls | {robot}):
                self._undo(done)
                return False
        self._move(robot, path)
        return True

    def _step_aside(self, robot: str, keep_clear: frozenset[int], walls: set[str]) -> bool:
        def is_refuge(node: int, _pose: int) -> bool:
            return node not in keep_clear and node not in self._layout.queues

        def toll(other: str) -> float:
            return FOREVER if other in walls or self._stays(other) else _TOLL_S

        refuges = self._paths(robot, is_refuge, toll)
        return any(self._send(robot, p, keep_clear, walls) for p in islice(refuges, _REFUGES))

    def _empty_the_aisles(self, stride_s: float) -> bool:
        """The last resort: robots go to bays, those nearest first, until the way is free.

        On a floor that passed the check this always works, since of all the robots in the aisles
        the one nearest to a free bay has nobody in its way.
        """
        plan, floor, bays = self._plan, self._layout.floor, self._layout.bays
        if not bays:
            return False

        def is_bay(node: int, _pose: int) -> bool:
            return node in bays and node not in self._pods and node != plan.goal

        here = plan.hold.node
        nearest = sorted((floor.length(p.hold.node, here), p.robot) for p in self._plans.values())
        around = [robot for _, robot in nearest[:_CROWD]]
        while path := self._way_on(stride_s):
            in_way = {robot for move in path for robot in self._in_way(plan.robot, move)}
            if not in_way:
                self._move(plan.robot, path)
                return True
            moved = {robot for robot, _, _ in self._moves}
            ends = ((robot, self._at(robot)[0]) for robot in in_way.union(around))
            movable = sorted(
                (robot not in in_way, floor.length(node, path[0].node), robot)
                for robot, node in ends
                if not (robot in moved or self._plans[robot].fixed)
                and (node not in bays or robot in in_way)
            )
            for _, _, robot in movable:
                if escape := next(self._paths(robot, is_bay, lambda _: FOREVER), None):
                    self._move(robot, escape)
                    break
            else:
                break
        return False

    def _paths(
        self,
        robot: str,
        is_end: Callable[[int, int], bool],
        toll: Callable[[str], float],
        guide: ToGo | None = None,
    ) -> Iterator[Path]:
        """Ways from the robot to each node that `is_end` accepts, cheapest first."""
        plan, roadmap = self._table.plans[robot], self._table.bodies[robot].roadmap
        shut = self._layout.queues[plan.goal].shortcuts if guide and plan.winding else ()
        start, pose = self._at(robot)
        heap: list[tuple[float, int, float, int, int, _Trail]] = [(0.0, 0, 0.0, start, pose, None)]
        seen, ended, count = set(), {start}, 0
        while heap and self._expansions > 0:
            _, _, spent_s, node, pose, trail = heappop(heap)
            if pose in seen:
                continue
            seen.add(pose)
            self._expansions -= 1
            if node not in ended and is_end(node, pose):
                ended.add(node)
                yield _unwind(trail)
            for move in roadmap.moves(pose, plan.loaded):
                has_pod = move.node in self._pods and move.node != plan.goal
                if move.pose in seen or (plan.loaded and has_pod) or (node, move.node) in shut:
                    continue
                cost_s = spent_s + move.cost_s
                cost_s += sum(map(toll, self._in_way(robot, move)))
                estimate_s = cost_s + (guide[move.pose] if guide else 0.0)
                if estimate_s < FOREVER:
                    count -= 1
                    heappush(heap, (estimate_s, count, cost_s, move.node, move.pose, (move, trail)))

    def _in_way(self, robot: str, move: Move) -> list[str]:
        layout, bodies = self._layout, self._table.bodies
        spur = layout.dead_ends.get(move.node)
        nodes = spur if spur and self._at(robot)[0] not in spur else (move.node,)
        others = [other for node in nodes if (other := self._on(node))]
        if layout.near:
            others += [
                other
                for place in (move.node, move.crossing)
                if place is not None
                for node, gap_m in layout.near.get(place, ())
                if (other := self._on(node))
                and gap_m < bodies[robot].clearance_m + bodies[other].clearance_m
            ]
        return [other for other in others if other != robot]

    def _zone(self, path: Path) -> set[int]:
        """Everywhere that a robot would be in the way of `path`."""
        places = {p for move in path for p in (move.node, move.crossing) if p is not None}
        near = {node for place in places for node, _ in self._layout.near.get(place, ())}
        return places.union(near, *(self._layout.dead_ends.get(place, ()) for place in places))

    def _move(self, robot: str, path: Path) -> None:
        self._moves.append((robot, path, self._at(robot)))
        self._put(robot, (path[-1].node, path[-1].pose))

    def _undo(self, keep: int) -> None:
        while len(self._moves) > keep:
            robot, _, before = self._moves.pop()
            self._put(robot, before)

    def _put(self, robot: str, where: tuple[int, int]) -> None:
        self._occupants[self._at(robot)[0]] = None
        self._moved[robot] = where
        self._occupants[where[0]] = robot

    def _at(self, robot: str) -> tuple[int, int]:
        hold = self._plans[robot].hold
        return self._moved.get(robot) or (hold.node, hold.pose)

    def _on(self, node: int) -> str | None:
        """Whose plan would end there. A halted robot is on all that it holds."""
        if node not in self._occupants:
            plans = [self._plans[visit.robot] for visit in self._table.at.get(node, ())]
            there = [(p.halted, p.robot) for p in plans if p.halted or p.hold.node == node]
            self._occupants[node] = max(there)[1] if there else None
        return self._occupants[node]

    def _stays(self, robot: str) -> bool:
        return robot in self._ahead or self._plans[robot].fixed


def _unwind(trail: _Trail) -> Path:
    path = []
    while trail is not None:
        move, trail = trail
        path.append(move)
    return path[::-1]
