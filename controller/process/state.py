"""The model's three kinds of state. They hold only what a controller could know."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from operator import attrgetter
from typing import cast

from controller.process.backlog import Line
from controller.process.process import Process
from controller.work import Phase

_EXPECTED_S = attrgetter("expected_s")


@dataclass(frozen=True, slots=True)
class Physical:
    now_s: float
    pods: Mapping[str, int | None]
    """Each one's place, or `None` while it is carried."""
    stock: Mapping[str, Mapping[str, int]]
    """Each pod's units that no order has been given."""
    free_places: tuple[int, ...]
    robots: Mapping[str, tuple[int, str | None, str | None]]
    """Each one's last node, its pod and its order."""
    queues: Mapping[str, tuple[str, ...]]


@dataclass(frozen=True, slots=True)
class Information:
    orders: Mapping[str, tuple[str, int, float, float]]
    """Those that no robot has: the SKU, the units, the due time and the cost of lateness."""


@dataclass(frozen=True, slots=True)
class Belief:
    arrival_s: Mapping[str, float]
    """When each robot that is bound for a station reaches it."""
    robot_free_s: Mapping[str, float]
    pod_free_s: Mapping[str, float]
    """Infinite for a pod whose storing has not been decided."""
    place_free_s: Mapping[int, float]
    """Of the places whose pods are being fetched."""
    demand_share: Mapping[str, float]
    """Each SKU's share of the units ordered, with the first stock as a first guess."""


@dataclass(frozen=True, slots=True)
class State:
    physical: Physical
    information: Information
    belief: Belief


def state_of(process: Process) -> State:
    floor = process.floor
    pods, book = floor.inventory.pods.values(), floor.orders
    physical = Physical(
        floor.out.now,
        {pod.id: pod.node for pod in pods},
        {pod.id: dict(pod.free) for pod in pods},
        tuple(floor.inventory.vacant.nonzero()[0].tolist()),
        {
            r.name: (r.node, r.pod.id if r.pod else None, r.order.id if r.order else None)
            for r in floor.robots.values()
        },
        {name: tuple(robot.name for robot in queue) for name, queue in process.queues.items()},
    )
    waiting = (cast("Line", book.open[name]) for name in book.backlog)
    orders = {o.id: (o.sku, o.units, o.due_s, o.late_cost) for o in waiting}
    return State(physical, Information(orders), belief_of(process))


def belief_of(process: Process) -> Belief:
    floor, now = process.floor, process.floor.out.now
    robots = floor.robots.values()
    arrival_s = {robot.name: robot.expected_s for robot in robots if robot.station}
    free_s = {robot.name: max(robot.expected_s, now) for robot in robots} | picked_s(process)
    pod_free_s = {pod.id: inf if pod.robot else now for pod in floor.inventory.pods.values()}
    pod_free_s |= {t.pod: free_s[t.robot] for t in floor.tasks.values() if t.phase is Phase.STORING}
    place_free_s = {
        robot.pod.node: max(robot.lift_expected_s, now)
        for robot in robots
        if robot.pod and robot.pod.node is not None
    }
    total = sum(floor.orders.turnover.values()) or 1.0
    shares = {sku: units / total for sku, units in floor.orders.turnover.items()}
    return Belief(arrival_s, free_s, pod_free_s, place_free_s, shares)


def picked_s(process: Process) -> dict[str, float]:
    """When each robot that has an order is believed to be done, if they queue as expected."""
    floor, now, found = process.floor, process.floor.out.now, {}
    handling_s = floor.settings.handle_s - floor.settings.pick_s
    for name, station in floor.stations.items():
        queue, free_s = process.queues[name], now
        coming = [r for r in map(floor.robots.__getitem__, station.robots) if r not in queue]
        coming.sort(key=_EXPECTED_S)
        first = queue[0] if queue else None
        for robot in (*queue, *coming):
            if robot is first:
                end_s = max(robot.picked_expected_s, now) if robot.order else now
            else:
                assert robot.order
                start_s = free_s if free_s > robot.expected_s else robot.expected_s
                end_s = start_s + process.picking_s[robot.order.units]
            found[robot.name], free_s = end_s, end_s + handling_s
    return found
