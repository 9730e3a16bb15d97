"""Answers to an operator's questions: where a robot is going, and why an order waits."""

from collections.abc import Iterator
from heapq import nsmallest
from operator import attrgetter

from msgspec.structs import replace

from controller.orders import Order
from controller.policies.choices import ONLINE
from controller.policies.lineup import Lineup
from controller.warehouse import Warehouse
from controller.work import Phase, Slot, Station, Task
from protocol.floor import Role
from protocol.warehouse import InspectAnswer, InspectRequest, OrderProgress, Status

URGENT_ORDERS = 12
_NAMED = 3
"""How many reasons an order's explanation gives before it counts the rest."""
_DOING = {
    Phase.FETCHING: "{robot} fetches pod {pod} for {station}",
    Phase.WAITING: "{robot} holds pod {pod} until {station} can take it",
    Phase.CARRYING: "{robot} carries pod {pod} to {station}",
    Phase.AT_STATION: "{station} picks from pod {pod}, on {robot}",
}


class Inspector:
    def __init__(self, warehouse: Warehouse, lineup: Lineup) -> None:
        self._warehouse, self._lineup, self._book = warehouse, lineup, warehouse.orders
        self._stations = [s for s in warehouse.stations.values() if s.kind is Role.PICK]

    def answer(self, request: InspectRequest) -> InspectAnswer:
        answer, errors = InspectAnswer(request.id), []
        if plan := self._warehouse.traffic.plans.get(request.robot or ""):
            nodes = tuple(visit.node for visit in plan.visits)
            released, planned = nodes[: plan.released], nodes[plan.released :]
            answer = replace(answer, released=released, planned=planned, goal=plan.goal)
        elif request.robot:
            errors.append("no robot of that name is on the floor")
        if order := self._book.open.get(request.order or ""):
            answer = replace(answer, order=self._progress(order))
        elif request.order in self._book.state.completed:
            errors.append("that order is completed")
        elif request.order:
            errors.append("no order with that id is open; it was never placed, or was rejected")
        return replace(answer, error="; ".join(errors) or None)

    def with_orders(self, status: Status) -> Status:
        orders, now = self._book.open.values(), status.measures.duration_s
        urgent = nsmallest(URGENT_ORDERS, orders, key=attrgetter("due_s"))
        return replace(
            status,
            open_orders=len(orders),
            late_orders=sum([order.due_s < now for order in orders]),
            urgent=tuple(map(self._progress, urgent)),
        )

    def _progress(self, order: Order) -> OrderProgress:
        places = [(s, s.slots[order.id]) for s in self._stations if order.id in s.slots]
        tasks = [
            task
            for station, _ in places
            for task in self._warehouse.bound_for(station)
            if any(item.order == order.id for item in task.items)
        ]
        reasons = list(self._reasons(order, places, tasks))
        if len(reasons) > _NAMED:
            reasons[_NAMED:] = [f"and {len(reasons) - _NAMED} more"]
        picked = order.units - order.left + sum(slot.picked for _, slot in places)
        robots = tuple(task.robot for task in tasks)
        return OrderProgress(order.id, order.due_s, order.units, picked, "; ".join(reasons), robots)

    def _reasons(
        self, order: Order, places: list[tuple[Station, Slot]], tasks: list[Task]
    ) -> Iterator[str]:
        if shortage := self._book.waits_for_stock(order):
            yield shortage
        if order.id in self._book.backlog:
            yield self._in_backlog(order)
        for station, slot in places:
            if slot.open:
                yield self._without_pod(station, slot)
        yield from map(self._on_its_way, tasks)
        for station, _ in places:
            for ahead, visit in enumerate(station.planned):
                if any(item.order == order.id for item in visit.items):
                    where = f"for {station.name}, with {ahead} more to be fetched before it"
                    yield f"pod {visit.pod} is planned {where}"
        if places and not any(slot.left for _, slot in places):
            yield f"{places[0][0].name} is handling its last unit"

    def _in_backlog(self, order: Order) -> str:
        access, slots = self._warehouse.access, self._warehouse.settings.slots
        rule, others = self._lineup.rule("pick-order"), len(self._book.backlog) - 1
        if access and not any(access.can_fill(s)(order.lines) for s in self._stations):
            return "in the backlog: an obstacle keeps its pods from every station"
        if (mode := self._lineup.rule("mode")).name != ONLINE:
            return f"in the backlog with {others} more, until {mode} takes it into a wave"
        if any(len(station.slots) < slots for station in self._stations):
            return f"in the backlog: a slot is free, and {rule} has not chosen it"
        return f"in the backlog with {others} more: every slot is taken; {rule} chooses the next"

    def _without_pod(self, station: Station, slot: Slot) -> str:
        warehouse, offering = self._warehouse, self._warehouse.inventory.offering
        what = f"at {station.name}, no pod is on its way for {sum(slot.open.values())} of its units"
        pods = [pod for sku in slot.open for pod in offering[sku].values()]
        pods = [pod for pod in pods if warehouse.can_bring(pod, station)]
        if not pods:
            return f"{what}: those that have them are cut off"
        if all(pod.robot for pod in pods):
            return f"{what}: pod {pods[0].id} has some, and is with {pods[0].robot}"
        if all(robot in warehouse.tasks for robot in warehouse.usable_robots()):
            return f"{what}: no robot is free"
        return f"{what}: the rules have sent no free robot yet"

    def _on_its_way(self, task: Task) -> str:
        traffic = self._warehouse.traffic
        doing = _DOING[task.phase].format(robot=task.robot, pod=task.pod, station=task.station)
        if traffic.plans[task.robot].halted:
            return f"{doing}, and is halted"
        ahead = traffic.waiting_for(task.robot)
        return f"{doing}, and waits for {ahead}" if ahead else doing
