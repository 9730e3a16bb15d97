"""The model's orders, each of one line, indexed so that no decision scans them."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple

from controller.counts import add
from controller.inventory import Pod
from controller.orders import Order, OrderBook


class Arrival(NamedTuple):
    gap_s: float
    """Since the one before."""
    sku: str
    units: int
    due_in_s: float
    late_cost: float


class Entry(NamedTuple):
    """They sort with the most urgent last, where a list is cheap to change."""

    minus_due_s: float
    minus_number: int
    order: Order
    sku: str
    late_cost: float


class Backlog(OrderBook):
    """An order is on offer if a pod that can be had covers it."""

    def start(self) -> None:
        self.in_hand: Pod | None = None
        """The pod of the robot that is deciding, if it may use that again."""
        self.entries: dict[str, Entry] = {}
        """Of the open orders."""
        self._by_due: list[Entry] = []
        self._by_sku: dict[str, list[tuple[float, str]]] = {sku: [] for sku in self.wanting}
        self._offering, self._count = self._inventory.offering, 0

    def place(self, arrival: Arrival, at_s: float) -> bool:
        """As with the order source, an order that stock does not cover is never placed."""
        _, sku, units, due_in_s, late_cost = arrival
        wanted = self.demand.get(sku, 0) + units
        pods = self._offering[sku].values()
        if not any(pod.free[sku] >= wanted for pod in pods):
            held = [pod.free[sku] for pod in pods]
            if sum(held) < wanted or max(held) < units:
                return False
        self._count += 1
        name, due_s = f"o{self._count}", at_s + due_in_s
        order = Order(name, {sku: units}, units, units, at_s, due_s)
        self.open[name] = self.wanting[sku][name] = order
        self.backlog[name], self.demand[sku] = None, wanted
        self.turnover[sku] += units
        entry = self.entries[name] = Entry(-due_s, -self._count, order, sku, late_cost)
        insort(self._by_due, entry)
        heappush(self._by_sku[sku], (due_s, name))
        return True

    def take(self, order: Order, pod: Pod) -> None:
        entry = self.entries[order.id]
        del self._by_due[bisect_left(self._by_due, entry)]
        self.leave_backlog(order)
        add(self.demand, entry.sku, -order.units)
        self._inventory.claim(entry.sku, order.units)
        self._inventory.promise(pod, entry.sku, order.units)

    def complete(self, order: Order, pod: Pod) -> float:
        """Returns the penalty for its lateness."""
        entry, now = self.entries.pop(order.id), self._out.now
        del self.open[order.id]
        self._inventory.take(pod, entry.sku, order.units)
        self._totals.count_order(now, order.submitted_s, order.due_s)
        return entry.late_cost * max(now - order.due_s, 0.0)

    def pods_for(self, order: Order) -> list[Pod]:
        sku = self.entries[order.id].sku
        return [
            pod
            for pod in self._offering[sku].values()
            if (pod.robot is None or pod is self.in_hand) and pod.free[sku] >= order.units
        ]

    def by_urgency(self) -> Iterator[Order]:
        """Those on offer."""
        return (entry.order for entry in reversed(self._by_due) if self.pods_for(entry.order))

    def has_offers(self) -> bool:
        for entry in reversed(self._by_due):  # noqa: SIM110 (a generator would double its cost)
            if self.pods_for(entry.order):
                return True
        return False

    def on_offer(self) -> list[Order]:
        return list(filter(self.pods_for, super().on_offer()))

    def is_on_offer(self, order: Order) -> bool:
        return super().is_on_offer(order) and bool(self.pods_for(order))

    def due_first(self) -> list[Order]:
        found: list[Order] = []
        for entry in reversed(self._by_due):
            if found and entry.order.due_s > found[0].due_s:
                break
            if self.pods_for(entry.order):
                found.append(entry.order)
        return found

    def ahead_of(self, skus: Iterable[str]) -> int | None:
        first_s = inf
        for sku in skus:
            times = self._by_sku[sku]
            while times and times[0][1] not in self.backlog:
                heappop(times)
            if times and times[0][0] < first_s:
                first_s = times[0][0]
        if first_s == inf:
            return None
        return len(self._by_due) - bisect_left(self._by_due, (-first_s, 0))
