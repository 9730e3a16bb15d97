"""What each pod would be worth to a pick station, given the pods that are coming anyway."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice
from math import sqrt

import numpy as np

from controller.inventory import Inventory, Pod
from controller.orders import Order
from controller.policies.rules.lookahead import travel
from controller.traffic.poses import Nodes, Seconds
from controller.traffic.roadmap import Roadmap
from controller.warehouse import Warehouse
from controller.work import Station
from protocol.floor import Role

_ORDERS_A_SKU = 40
"""Only so many of a SKU's orders are looked at, the oldest."""
_SHORTEST_ALLOWANCE_S = 60.0
_PARTLY = 0.5
"""What a line counts if its order would then hold a slot and wait for another pod."""
_BEGUN = 1.5
"""What a line counts if its order is doing so already."""
_AGEING = 3.0
"""What a line has gained when it is due, on top of 1. It grows with the square of its age."""
_SHORTLIST = 40
"""So many pods are valued in full."""
_URGENT = 32
"""For so many SKUs, those needed first, one pod each is valued too. Else a rare one would wait for
as long as enough pods have units in demand."""


class Outlook:
    """Good for one decision: it does not follow changes."""

    def __init__(self, warehouse: Warehouse, station: Station) -> None:
        self._warehouse, self._station = warehouse, station
        self._book, self._inventory = warehouse.orders, warehouse.inventory
        self._unserved: dict[str, list[tuple[Order, float]]] = {}

    @cached_property
    def intended(self) -> list[Pod]:
        """The stored pods that robots mean to fetch for picking, once they have stored theirs."""
        pods, tasks = self._inventory.pods, self._warehouse.tasks.values()
        is_usable = self._warehouse.is_usable
        meant = (pods[task.next_pod] for task in tasks if task.next_pod and is_usable(task.robot))
        return [pod for pod in meant if pod.robot is None and not pod.incoming]

    def can_fetch(self, sku: str) -> bool:
        pods, can_bring = self._inventory.offering[sku].values(), self._warehouse.can_bring
        return any(pod.robot is None and can_bring(pod, self._station) for pod in pods)

    def unserved(self, sku: str) -> list[tuple[Order, float]]:
        """The backlog's orders for which no unit of the SKU is coming, with that line's worth."""
        if (found := self._unserved.get(sku)) is None:
            found = self._unserved[sku] = []
            spare = self._coming.get(sku, 0)
            for order in wanting(self._warehouse, sku):
                # A pod that is coming may never get there, so a late order does not rely on it.
                if order.lines[sku] <= spare and self._warehouse.out.now < order.due_s:
                    spare -= order.lines[sku]
                else:
                    found.append((order, self._line_worth(order, sku)))
        return found

    def worth(self, pod: Pod) -> float:
        """That of the station's open lines and the backlog's unserved ones that the pod fills."""
        total, in_slots, orders = 0.0, self._in_slots, self._book.wanting
        for sku, units in pod.free.items():
            for open_units, worth in in_slots.get(sku, ()):
                total += worth * min(units / open_units, 1.0)
                units = max(units - open_units, 0)
            for order, worth in self.unserved(sku) if units and orders[sku] else ():
                units -= order.lines[sku]
                is_whole = units >= 0 and (len(order.lines) == 1 or completes(pod, order))
                total += worth if is_whole else _PARTLY * worth
                if units <= 0:
                    break
        return total

    def best_of(self, pods: Iterable[Pod], roadmap: Roadmap, start: int) -> Pod | None:
        """Of stored pods, the one with the most worth for each second of a trip from `start`."""
        numbers = self._shortlist(self._numbers(pods), self._in_slots, roadmap, start)
        return self._best(numbers, roadmap, start)

    def best_stored(self, roadmap: Roadmap) -> Pod | None:
        """The same of all that nobody means to fetch, for a robot that leaves the station."""
        table, start = self._warehouse.pod_table, self._station.node
        is_free = (table.wanted() > 0) & (table.nodes() >= 0)
        is_free[self._numbers(self.intended)] = False
        skus = (sku for order in self._book.by_due.items for sku in order.lines)
        numbers = self._shortlist(np.flatnonzero(is_free), skus, roadmap, start)
        return self._best(numbers, roadmap, start)

    @cached_property
    def _coming(self) -> dict[str, int]:
        """The unpromised units on the pods that are bound for any pick station, or soon will be."""
        warehouse, pods, wanted = self._warehouse, self._inventory.pods, self._book.demand
        picking = (s for s in warehouse.stations.values() if s.kind is Role.PICK)
        bound = (pods[task.pod] for station in picking for task in warehouse.bound_for(station))
        units: dict[str, int] = {}
        for pod in (*bound, *self.intended):
            for sku, free in pod.free.items():
                if sku in wanted:
                    units[sku] = units.get(sku, 0) + free
        return units

    @cached_property
    def _in_slots(self) -> dict[str, list[tuple[int, float]]]:
        """The station's open lines by SKU: the units and the worth of each."""
        lines: dict[str, list[tuple[int, float]]] = {}
        for slot in self._station.slots.values():
            if slot.open:
                order = self._book.open[slot.order]
                factor = _BEGUN if sum(slot.open.values()) < order.units else 1.0
                for sku, units in slot.open.items():
                    lines.setdefault(sku, []).append((units, factor * self._line_worth(order, sku)))
        return lines

    def _line_worth(self, order: Order, sku: str) -> float:
        """More as its time runs out, and less if many pods could fill it in passing."""
        allowed_s = max(order.due_s - order.submitted_s, _SHORTEST_ALLOWANCE_S)
        used = (self._warehouse.out.now - order.submitted_s) / allowed_s
        return (1 + _AGEING * used * used) * rarity(self._inventory, sku)

    def _numbers(self, pods: Iterable[Pod]) -> Nodes:
        numbers = self._warehouse.pod_table.numbers
        return np.array(sorted({numbers[pod.id] for pod in pods}), np.intp)

    def _shortlist(
        self, numbers: Nodes, urgent: Iterable[str], roadmap: Roadmap, start: int
    ) -> Nodes:
        """By a rough measure that is quick for any number of pods: the units that orders want."""
        if len(numbers) <= _SHORTLIST:
            return numbers
        table = self._warehouse.pod_table
        rates = table.wanted()[numbers] / self._trip_seconds(numbers, roadmap, start)
        least = np.partition(rates, -_SHORTLIST)[-_SHORTLIST]
        chosen = set(numbers[np.flatnonzero(rates >= least)[: 2 * _SHORTLIST]].tolist())
        by_number = np.zeros(len(table.pods))
        by_number[numbers] = rates
        listed, offering = {table.pods[number].id for number in chosen}, self._inventory.offering
        for sku in set(islice(urgent, _URGENT)):
            if offering[sku].keys().isdisjoint(listed):
                some = self._numbers(offering[sku].values())
                if (theirs := by_number[some]).any():
                    chosen.add(int(some[theirs.argmax()]))
        return np.array(sorted(chosen), np.intp)

    def _best(self, numbers: Nodes, roadmap: Roadmap, start: int) -> Pod | None:
        pods = [self._warehouse.pod_table.pods[number] for number in numbers.tolist()]
        can_bring, station = self._warehouse.can_bring, self._station
        worths = [self.worth(p) if not p.robot and can_bring(p, station) else 0.0 for p in pods]
        rates = np.array(worths) / self._trip_seconds(numbers, roadmap, start)
        return pods[int(rates.argmax())] if rates.any() else None

    def _trip_seconds(self, numbers: Nodes, roadmap: Roadmap, start: int) -> Seconds:
        nodes = self._warehouse.pod_table.nodes()[numbers]
        there = travel.seconds_from(roadmap, start, nodes, loaded=False)
        back = travel.seconds_to(roadmap, self._station.node, nodes, loaded=True)
        return there + back + travel.handling_s(roadmap)


def rarity(inventory: Inventory, sku: str) -> float:
    return 1 / sqrt(len(inventory.offering[sku]) or 1)


def wanting(warehouse: Warehouse, sku: str) -> Iterator[Order]:
    return islice(warehouse.orders.wanting[sku].values(), _ORDERS_A_SKU)


def completes(pod: Pod, order: Order) -> bool:
    return all(pod.free.get(sku, 0) >= units for sku, units in order.lines.items())
