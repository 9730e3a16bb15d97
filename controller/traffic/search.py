"""One robot's windowed search over safe intervals (WHCA*)."""

from collections.abc import Container, Sequence
from heapq import heappop, heappush
from typing import TypeAlias

from controller.traffic.lanes import CROWD_TOLL
from controller.traffic.plan import FOREVER, Plan, Visit
from controller.traffic.poses import Move
from controller.traffic.table import Intervals, Table
from controller.traffic.tiles import ToGo

GREED = 1.01
"""Weight on the time to go. Among the many equally quick ways, it follows one to the end."""

_ALWAYS: Intervals = ((-FOREVER, FOREVER),)
_SLACK_S = 1e-6

# Estimate, tie-break, arrival, tolls paid, end of the safe interval, the move here, its start, and
# the state before. A plain tuple, since making these is most of what a search does.
_State: TypeAlias = tuple[float, int, float, float, float, Move, float, "_State | None"]


def cost_of(plan: Plan, to_go: ToGo, window_end_s: float) -> float:
    """What `search` minimises: the arrival, supposing a free floor beyond the window."""
    hold = plan.hold
    if plan.complete:
        return hold.arrive_s + plan.toll_s
    return max(hold.arrive_s, window_end_s) + plan.toll_s + GREED * to_go[hold.pose]


def search(
    table: Table,
    plan: Plan,
    to_go: ToGo,
    pods: Container[int],
    *,
    now: float,
    window_end_s: float,
    better_than: float,
    expansions: int,
) -> list[tuple[Move, float]] | None:
    """Find moves from the plan's base to a node that the robot may hold for ever.

    Returns each with its starting time, or `None` if nothing cheaper than `better_than` is found.
    """
    layout, robot, goal, loaded, base = table.layout, plan.robot, plan.goal, plan.loaded, plan.base
    roadmap, _, margin_s = table.bodies[robot]
    known_moves, reserved, near = roadmap.poses.known_moves[loaded], table.at, layout.near
    dead_ends, mouths, narrows = layout.dead_ends, layout.mouths, layout.narrows
    shut = layout.queues[goal].shortcuts if plan.winding else None
    shared = _shared_dead_end(table, plan)
    free: dict[int, Intervals] = {}

    def safe_intervals(node: int) -> Intervals:
        return table.free(robot, (node,) if node in shared else dead_ends.get(node, (node,)))

    # The base is released, so the robot comes first there, unless it was put down too near another.
    here = safe_intervals(base.node)
    if not here or here[0][0] > -FOREVER:
        return None
    start_s = max(now, base.arrive_s)
    origin = Move(base.node, base.pose, 0.0, 0.0, 0.0, None)
    heap: list[_State] = [(-FOREVER, 0, start_s, 0.0, here[0][1], origin, start_s, None)]
    cheapest: dict[int | tuple[int, float], float] = {}
    best: _State | None = None
    moves: Sequence[Move]
    count = 0

    while heap and expansions:
        state = heappop(heap)
        estimate, _, arrive_s, tolls_s, until_s, came, _, parent = state
        if estimate >= better_than:
            break
        node, pose = came.node, came.pose
        if until_s == FOREVER:
            if node == goal:
                best = state
                break
            cost = max(arrive_s, window_end_s) + tolls_s + GREED * to_go[pose]
            if cost < better_than and (node not in mouths or parent is None):
                best, better_than = state, cost
                if arrive_s >= window_end_s and parent is not None:
                    break
        expansions -= 1
        if parent is None and plan.released == 1:
            moves = roadmap.moves_from_rest(node, plan.heading, loaded)
        else:
            moves = known_moves.get(pose) or roadmap.moves(pose, loaded)
        for move in moves:
            onto = move.node
            if (loaded and onto in pods and onto != goal) or (shut and (node, onto) in shut):
                continue
            if onto in narrows and onto in reserved:
                move = _crowded(move, robot, reserved[onto])
            onto_pose, drive_s, crossing = move.pose, move.drive_s, move.crossing
            ready_s, paid_s = arrive_s + move.turn_s, tolls_s + move.toll_s
            beyond_s = drive_s + paid_s + GREED * to_go[onto_pose]
            if ready_s + beyond_s >= better_than:
                continue
            if onto in reserved or onto in near or onto in dead_ends:
                intervals = free.get(onto)
                if intervals is None:
                    intervals = free[onto] = safe_intervals(onto)
            else:
                intervals = _ALWAYS
            for opens_s, closes_s in intervals:
                leave_s = ready_s if ready_s > opens_s else opens_s
                if crossing is not None:
                    leave_s = _first_fit(
                        table.free(robot, (crossing,)), leave_s, drive_s + margin_s
                    )
                cleared_s = leave_s + drive_s + margin_s
                if cleared_s > until_s + _SLACK_S or leave_s == FOREVER:
                    break
                key = onto_pose if closes_s == FOREVER else (onto_pose, closes_s)
                then_s = leave_s + drive_s
                if cleared_s < closes_s and then_s + paid_s < cheapest.get(key, FOREVER):
                    cheapest[key] = then_s + paid_s
                    count -= 1
                    estimate = leave_s + beyond_s
                    heappush(
                        heap, (estimate, count, then_s, paid_s, closes_s, move, leave_s, state)
                    )

    if best is None:
        return None
    steps = []
    while best[7] is not None:
        steps.append((best[5], best[6]))
        best = best[7]
    return steps[::-1]


def _crowded(move: Move, robot: str, visits: list[Visit]) -> Move:
    """A robot does not feel the waiting that it causes, so a toll guides it away from crowds."""
    toll_s = move.toll_s
    for visit in visits:
        if visit.robot != robot:
            toll_s += CROWD_TOLL * move.drive_s
    return Move(move.node, move.pose, move.turn_s, move.drive_s, toll_s, move.crossing)


def _shared_dead_end(table: Table, plan: Plan) -> tuple[int, ...]:
    """The dead end in which the robot already stands with another, as at start-up.

    Elsewhere a reservation anywhere in a dead end takes all of it; here that would trap both.
    """
    spur = table.layout.dead_ends.get(plan.base.node, ())
    rivals = (rival for node in spur for rival, _ in table.rivals(plan.robot, node))
    return spur if any(rival.released_s is not None for rival in rivals) else ()


def _first_fit(intervals: Intervals, ready_s: float, length_s: float) -> float:
    for opens_s, closes_s in intervals:
        if max(ready_s, opens_s) + length_s <= closes_s:
            return max(ready_s, opens_s)
    return FOREVER
