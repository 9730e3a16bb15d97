"""Traffic control alone, on a benchmark map: unit steps, free turns and endless goals."""

import random
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np
from scipy.sparse.csgraph import connected_components

from controller.traffic.control import Traffic, TrafficState
from controller.traffic.geometry import edge_array, graph_of
from controller.traffic.layout import Layout
from controller.traffic.plan import Purpose
from controller.traffic.planner import TrafficSettings
from podfleet.errors import InputError
from protocol.floor import Floor
from protocol.motion import Limits

_UNIT_STEPS = Limits(radius_m=0.4, speed=1, acceleration=inf, deceleration=inf, turn_rate=inf)
_ONE_CELL_AHEAD = TrafficSettings(reaction_s=0, batch_m=0)


@dataclass(frozen=True, slots=True)
class TrafficResult:
    goals_per_step: float
    collisions: int
    longest_trip_steps: int


def bench_traffic(
    floor: Floor,
    goals: Sequence[int],
    *,
    robots: int,
    steps: int,
    delay: float,
    seed: int,
    on_step: Callable[[int], object] = lambda _: None,
    settings: TrafficSettings = _ONE_CELL_AHEAD,
) -> TrafficResult:
    """Collisions are counted from the robots' own positions, not from the reservation table."""
    cells = _largest_region(floor)
    goals = sorted(set(goals).intersection(cells))
    if len(goals) < 2:
        raise InputError("the map needs two goal cells that a robot can drive between")
    if robots >= len(cells):
        raise InputError(f"{robots} robots cannot move on {len(cells)} connected free cells")
    starts, targets, delays = (random.Random(f"{seed}/{s}") for s in ("start", "goal", "delay"))
    names = [f"r{number}" for number in range(1, robots + 1)]
    at = dict(zip(names, starts.sample(cells, robots), strict=True))
    traffic = Traffic(
        Layout(floor, _UNIT_STEPS.radius_m, 0.0),
        dict.fromkeys(names, (_UNIT_STEPS, _UNIT_STEPS.radius_m)),
        TrafficState([], []),
        settings,
    )
    trips: dict[str, tuple[int, int]] = {}

    def start_trip(robot: str, step: int) -> None:
        while (goal := targets.choice(goals)) == at[robot]:
            pass
        trips[robot] = (goal, step)
        traffic.send(robot, goal, Purpose.VISIT, step)

    for robot in names:
        traffic.place(robot, [at[robot]], 0.0, loaded=False, now=0)
    for robot in names:
        start_trip(robot, 0)
        traffic.resume(robot, 0)

    reached = collisions = longest = 0
    for step in range(1, steps + 1):
        traffic.tick(step - 1)
        while traffic.is_busy:
            traffic.go_on(step - 1)
        traffic.release(step - 1)
        moves = {
            robot: plan.visits[1].node
            for robot, plan in traffic.plans.items()
            if plan.released > 1 and delays.random() >= delay
        }
        # A moving robot covers both of its cells, so following nose to tail counts too.
        covered = Counter([*at.values(), *moves.values()])
        collisions += covered.total() - len(covered)
        at |= moves
        for robot in moves:
            traffic.advance(robot, 1, step)
        for robot in moves:
            goal, since = trips[robot]
            if at[robot] == goal:
                reached += 1
                longest = max(longest, step - since)
                start_trip(robot, step)
        on_step(step)
    longest = max(longest, *(steps - since for _, since in trips.values()))
    return TrafficResult(reached / steps, collisions, longest)


def _largest_region(floor: Floor) -> list[int]:
    """Some maps have walled-in cells, where no robot could start or arrive."""
    graph = graph_of(edge_array(floor.edges), len(floor.nodes))
    regions = connected_components(graph, connection="strong")[1]
    cells: list[int] = np.flatnonzero(regions == np.bincount(regions).argmax()).tolist()
    return cells
