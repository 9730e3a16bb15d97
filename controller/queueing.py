"""Which robots may join a station's queue: as many as it holds, and a wave's in their turns."""

from controller.traffic.plan import Purpose
from controller.warehouse import Warehouse
from controller.work import Phase, Station, Task

_HEADWAY_S = 4.0
"""How long after the robot before it a robot must be expected, to set out before that is in."""


def admit(warehouse: Warehouse, station: Station) -> None:
    """Send on as many waiting robots as the station's queue has room for."""
    traffic, bound = warehouse.traffic, warehouse.bound_for(station)
    room = warehouse.settings.queue or len(traffic.layout.queues[station.node].nodes) + 1
    room -= sum(task.phase in (Phase.CARRYING, Phase.AT_STATION) for task in bound)
    unplanned = [t for t in bound if t.phase is Phase.WAITING and t.turn_at(station) is None]
    due = unplanned[: max(room, 0)]
    due += _in_turn(warehouse, station, bound, room - len(due))
    for task in due:
        task.phase = Phase.CARRYING
        traffic.send(task.robot, station.node, Purpose.VISIT, warehouse.out.now)


def release(warehouse: Warehouse) -> list[str]:
    """As `Traffic.release`. A robot that it turns away waits to be admitted again."""
    traffic = warehouse.traffic
    robots = traffic.release(warehouse.out.now)
    while traffic.turned_away:
        warehouse.tasks[traffic.turned_away.pop()].phase = Phase.WAITING
    return robots


def _in_turn(warehouse: Warehouse, station: Station, bound: list[Task], room: int) -> list[Task]:
    """The waiting robots that would not come too early. Traffic control stops any that does."""
    traffic, due = warehouse.traffic, []
    turns = {number: task for task in bound if (number := task.turn_at(station)) is not None}
    before, earliest_s = None, 0.0
    for _, task in sorted(turns.items()):
        traffic.plans[task.robot].after = before
        to_go_s = _seconds_to_go(warehouse, task, station)
        if task.phase in (Phase.FETCHING, Phase.WAITING):
            # Room is kept for those that are not ready, or the next ones would take it for good.
            room -= 1
            # One that was turned away may be leaving through the lane, past all checks of its turn.
            is_inside = traffic.is_in_queue(traffic.plans[task.robot].base.node, station.node)
            is_early = to_go_s < earliest_s or (is_inside and before is not None)
            if task.phase is Phase.WAITING and room >= 0 and not is_early:
                due.append(task)
        is_in = traffic.is_queueing(task.robot, station.node)
        before, earliest_s = task.robot, 0.0 if is_in else max(earliest_s, to_go_s) + _HEADWAY_S
    return due


def _seconds_to_go(warehouse: Warehouse, task: Task, station: Station) -> float:
    pod_node = warehouse.inventory.pods[task.pod].node
    if pod_node is None:
        return warehouse.seconds_to_go(task, station)
    roadmap = warehouse.traffic.bodies[task.robot].roadmap
    here = warehouse.traffic.plans[task.robot].visits[0]
    to_pod_s = roadmap.to_go(pod_node, loaded=False)[here.pose]
    return to_pod_s + roadmap.limits.lift_s + roadmap.to_go(station.node, loaded=True)[pod_node]
