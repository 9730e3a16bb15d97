"""A pooled fleet that keeps each picker just supplied, and replenishes with the rest."""

from heapq import nsmallest

from controller.orders import Order
from controller.policies import views
from controller.policies.choices import AllocationChoice
from controller.policies.rule import rule
from controller.policies.rules.lookahead import travel
from controller.policies.rules.lookahead.balance import Balance
from controller.policies.rules.lookahead.outlook import wanting
from controller.warehouse import Warehouse
from controller.work import Station, Task
from protocol.floor import Role

_ONE_IN = 3
"""One in so many of the robots at work replenishes, even while pickers wait."""
_NEGLECT_S = 600.0
"""A fleet too small for that replenishes once in so long."""
_LEAD_TRIPS = 2.5
"""A picker gets a robot once the work ahead is down to so many mean one-way trips: two for the
robot to bring a pod, and the rest to spare for traffic and for the wait until one is free."""
_QUEUE = 3
"""Rather than stand idle, a robot goes early to a picker who has fewer than so many."""
_NEAR = 4
_PUT_VISIT_S = 120.0
"""Only a guess, by which distance is weighed against the queue at a replenishment station."""
_CROWD, _REST_S = 32, 12.0
"""With so many robots free, one that is not needed is passed over for up to this long."""
_LOOKS_A_SECOND = 16
"""Their rests are as long as it takes for all of them to look for work at this rate."""


@rule("allocation", "lookahead")
def allocation(choice: AllocationChoice) -> views.Station | None:
    """The picker who would run out of work first; robots that none needs yet replenish."""
    warehouse, robot, now_s = choice.view._warehouse, choice.robot.name, choice.view.now_s
    resting: dict[str, float] = choice.memory.setdefault("resting", {})
    free = len(warehouse.ranks) - len(warehouse.tasks)
    if free > _CROWD and now_s < resting.get(robot, 0.0):
        return None
    # Those that only fill spare time do not count, or the others would leave it to them.
    replenishing = [
        other
        for other in choice.memory.get("replenishing", ())
        if other != robot and other in warehouse.tasks
    ]
    choice.memory["replenishing"] = replenishing
    pick, put = (_neediest(choice, kind) for kind in (Role.PICK, Role.REPLENISH))
    if put and _is_turn_to_replenish(warehouse, len(replenishing)):
        replenishing.append(robot)
        return put
    if pick and _needs_robot(warehouse, pick._it, robot):
        return pick
    if pick and not put and len(pick._it.robots) < _QUEUE:
        return pick
    if put is None and free > _CROWD:
        resting[robot] = now_s + min(free / _LOOKS_A_SECOND, _REST_S)
    return put


def _neediest(choice: AllocationChoice, kind: Role) -> views.Station | None:
    """Of the options near the robot, and the one that has been without any robot for longest."""
    warehouse, robot = choice.view._warehouse, choice.robot
    x, y = choice.view.position(robot.node)
    nodes, speed = warehouse.floor.nodes, robot._roadmap.limits.speed

    def away_s(station: Station) -> float:
        return (abs(nodes[station.node].x - x) + abs(nodes[station.node].y - y)) / speed

    def spare_s(option: views.Station) -> float:
        station = option._it
        waited_s = 0.0 if station.robots else choice.view.now_s - station.served_s
        return _seconds_ahead(warehouse, station) + away_s(station) - waited_s

    options = {each._it: each for each in choice.options if each._it.kind is kind}
    unattended = (station for station in options if not station.robots)
    few = nsmallest(_NEAR, options, key=away_s) + nsmallest(1, unattended, key=lambda s: s.served_s)
    return min((options[station] for station in few), key=spare_s, default=None)


def _seconds_ahead(warehouse: Warehouse, station: Station) -> float:
    """The worker's time for the pods that are bound for it, with the orders that they will meet."""
    if station.kind is not Role.PICK:
        return _PUT_VISIT_S * len(station.robots)
    tasks = warehouse.bound_for(station)
    units = sum(item.quantity - item.done for task in tasks for item in task.items)
    if warehouse.pods_meet_orders:
        units += _units_to_meet(warehouse, station, tasks)
    return warehouse.settings.setup_s * len(tasks) + warehouse.settings.handle_s * units


def _units_to_meet(warehouse: Warehouse, station: Station, tasks: list[Task]) -> int:
    """Those of the backlog's one-line orders that these pods will fill whole when they get there.

    To count on an order that then gets no slot would leave the picker without a pod.
    """
    if sum(bool(slot.open) for slot in station.slots.values()) >= warehouse.settings.slots:
        return 0
    balance, wanted, met = Balance(warehouse, station), warehouse.orders.wanting, set[Order]()
    for task in tasks:
        for sku, free in warehouse.inventory.pods[task.pod].free.items():
            for order in wanting(warehouse, sku) if wanted[sku] else ():
                fits = len(order.lines) == 1 and order.left <= free and order not in met
                if fits and balance.allows(order):
                    met.add(order)
                    free -= order.left
    return sum(order.left for order in met)


def _needs_robot(warehouse: Warehouse, station: Station, robot: str) -> bool:
    """A wave's plan times its visits itself."""
    one_way_s, roadmap = warehouse.ground(robot).mean_s, warehouse.traffic.bodies[robot].roadmap
    lead_s = _LEAD_TRIPS * one_way_s + travel.handling_s(roadmap)
    return bool(station.planned) or _seconds_ahead(warehouse, station) < lead_s


def _is_turn_to_replenish(warehouse: Warehouse, replenishing: int) -> bool:
    if _ONE_IN * (replenishing + 1) <= len(warehouse.tasks) + 1:
        return True
    stations = (s for s in warehouse.stations.values() if s.kind is Role.REPLENISH)
    return not replenishing and warehouse.out.now > max(s.served_s for s in stations) + _NEGLECT_S
