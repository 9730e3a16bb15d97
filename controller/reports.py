"""The controller's state, put as messages for other agents."""

from collections.abc import Sequence
from itertools import islice
from math import ceil

from controller.leftovers import Leftover
from controller.measures import measure
from controller.policies.choices import ONLINE
from controller.policies.lineup import Lineup
from controller.policies.registry import SETS, Registry
from controller.replenishing import Replenishing
from controller.warehouse import Warehouse
from controller.work import Item, Phase, Station
from protocol import warehouse as messages

PODS_A_PART, SKUS_A_PART = 4_000, 10_000
"""Of a stock report, so that none holds up the robots for long."""
_STANDSTILL_S = 900


def work(warehouse: Warehouse, station: Station, leftovers: Sequence[Leftover]) -> messages.Work:
    task = warehouse.standing_at(station)
    called_off = [i for each in leftovers if each.station == station.name for i in each.task.items]
    return messages.Work(
        station.name,
        task.pod if task else None,
        _items(task.items if task else ()),
        tuple(station.slots),
        tuple(station.robots),
        station.job,
        called_off=_items(called_off),
    )


def _items(items: Sequence[Item]) -> tuple[messages.Item, ...]:
    return tuple(messages.Item(i.id, i.order, i.sku, i.quantity, i.done) for i in items)


def backlog(
    warehouse: Warehouse, replenishing: Replenishing, answers: str | None = None
) -> messages.Backlog:
    """Each change in a SKU's availability is told once."""
    inventory = warehouse.inventory
    available = {sku: inventory.available(sku) for sku in sorted(inventory.changed)}
    inventory.changed.clear()
    return messages.Backlog(
        orders=len(warehouse.orders.backlog),
        open_orders=len(warehouse.orders.open),
        replenishments=len(replenishing.backlog),
        fill=inventory.used / inventory.capacity,
        planned_fill=(inventory.used + replenishing.volume) / inventory.capacity,
        available=available,
        answers=answers,
    )


def stock(warehouse: Warehouse, request: messages.StockRequest) -> messages.Stock:
    inventory, nodes = warehouse.inventory, warehouse.floor.nodes
    parts = max(ceil(len(inventory.pods) / PODS_A_PART), ceil(len(inventory.sizes) / SKUS_A_PART))
    part = min(request.part, parts)
    standing = {task.pod for task in warehouse.tasks.values() if task.phase is Phase.AT_STATION}
    pods = tuple(
        messages.PodStock(
            pod.id,
            dict(pod.units),
            None if pod.node is None else nodes[pod.node].id,
            pod.id in standing,
        )
        for pod in islice(inventory.pods.values(), part * PODS_A_PART, (part + 1) * PODS_A_PART)
    )
    skus = islice(inventory.sizes, part * SKUS_A_PART, (part + 1) * SKUS_A_PART)
    available = {sku: inventory.available(sku) for sku in skus}
    return messages.Stock(request.id, pods, available, request.part, parts)


def status(
    warehouse: Warehouse,
    lineup: Lineup,
    robots: Sequence[messages.RobotStatus],
    alerts: Sequence[str],
    run_id: str,
    now: float,
) -> messages.Status:
    inventory = warehouse.inventory
    return messages.Status(
        run_id=run_id,
        measures=measure(warehouse.totals, now, warehouse.settings),
        policies=dict(lineup.names),
        backlog=len(warehouse.orders.backlog),
        fill=inventory.used / inventory.capacity,
        robots=tuple(robots),
        stations=tuple(_station(warehouse, station) for station in warehouse.stations.values()),
        stored=tuple(pod.node for pod in inventory.pods.values() if pod.node is not None),
        alerts=(*alerts, *_standstills(warehouse, lineup, now), *lineup.alerts),
        periods=_periods(warehouse, lineup, now),
    )


def policy_answer(lineup: Lineup, request: str, error: str | None) -> messages.PolicyAnswer:
    registry = lineup.registry
    return messages.PolicyAnswer(
        request,
        dict(lineup.names),
        catalogue(registry),
        (*registry.problems, *lineup.alerts),
        error,
    )


def catalogue(registry: Registry) -> messages.RuleCatalogue:
    return messages.RuleCatalogue(
        {
            decision: {name: rule.summary for name, rule in rules.items()}
            for decision, rules in registry.rules.items()
        },
        {name: dict(rules) for name, rules in SETS.items()},
    )


def _periods(warehouse: Warehouse, lineup: Lineup, now: float) -> tuple[messages.Period, ...]:
    ends = [*((p.start_s, p.totals) for p in lineup.periods[1:]), (now, warehouse.totals)]
    return tuple(
        messages.Period(
            period.start_s,
            dict(period.names),
            measure(totals.since(period.totals), end_s - period.start_s, warehouse.settings),
        )
        for period, (end_s, totals) in zip(lineup.periods, ends, strict=True)
    )


def _standstills(warehouse: Warehouse, lineup: Lineup, now: float) -> list[str]:
    since_s, stations = now - _STANDSTILL_S, warehouse.stations.values()
    found = [
        f"{station.name} has orders, and no pick for {_STANDSTILL_S // 60} minutes"
        for station in stations
        if station.slots
        and max(station.picked_s, *(slot.since_s for slot in station.slots.values())) < since_s
    ]
    book, is_online = warehouse.orders, lineup.names["mode"] == ONLINE
    if is_online and book.backlog and not (warehouse.access or any(s.slots for s in stations)):
        oldest = book.open[next(iter(book.backlog))]
        found += ["the pick-order rule gives no station an order"] * (oldest.submitted_s < since_s)
    return found


def _station(warehouse: Warehouse, station: Station) -> messages.StationStatus:
    task, orders = warehouse.standing_at(station), len(station.slots) + len(station.bundles)
    return messages.StationStatus(
        station.name, orders, len(station.robots), task.pod if task else None
    )
