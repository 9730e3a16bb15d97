"""The model's orders, each of one line, indexed so that no decision scans them."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from heapq import merge
from math import inf, nextafter

from controller.counts import add
from controller.inventory import Pod
from controller.orders import Order, OrderBook

Arrival = tuple[float, str, int, float, float]
"""The seconds since the one before; the SKU and units; how soon it is due; its cost of lateness."""


class Line(Order, gc=False):
    sku: str = ""
    late_cost: float = 0.0


class Backlog(OrderBook):
    """An order is on offer if a pod that can be had covers it."""

    def start(self) -> None:
        self.first: Line | None = None
        """The most urgent order on offer, as of the last `look`."""
        self._in_hand: Pod | None = None
        # Due times are negated, so that the most urgent is last, where a list is cheap to change.
        self._times = array("d")
        self._by_time: dict[float, Line] = {}
        self._last_tied: dict[float, float] = {}
        """For a due time that orders share, the last of theirs, where the next search begins."""
        self._times_of = {sku: array("d") for sku in self.wanting}
        self._unordered = {sku: self._inventory.available(sku) for sku in self.wanting}
        self._offering, self._count = self._inventory.offering, 0

    def place(self, arrival: Arrival, at_s: float) -> bool:
        """As with the order source, an order that stock does not cover is never placed."""
        _, sku, units, due_in_s, late_cost = arrival
        if self._unordered[sku] < units or (
            units > 1 and all(pod.free[sku] < units for pod in self._offering[sku].values())
        ):
            return False
        self._unordered[sku] -= units
        self._count += 1
        name, due_s = f"o{self._count}", at_s + due_in_s
        # The time is the key, so of two that are due at once, the second is a hair later.
        if -due_s in self._by_time:
            asked_s, due_s = due_s, self._last_tied.get(due_s, due_s)
            while -due_s in self._by_time:
                due_s = nextafter(due_s, inf)
            self._last_tied[asked_s] = due_s
        order = self._by_time[-due_s] = Line(
            name, {sku: units}, units, units, at_s, due_s, at_s, {}, sku, late_cost
        )
        self.open[name] = self.wanting[sku][name] = order
        self.backlog[name] = None
        self.demand[sku] = self.demand.get(sku, 0) + units
        self._inventory.touched_skus.add(sku)
        self.turnover[sku] += units
        self._times.insert(bisect_left(self._times, -due_s), -due_s)
        own = self._times_of[sku]
        own.insert(bisect_left(own, -due_s), -due_s)
        return True

    def take(self, order: Line, pod: Pod) -> None:
        sku, time, self.first = order.sku, -order.due_s, None
        for times in (self._times, self._times_of[sku]):
            del times[-1 if times[-1] == time else bisect_left(times, time)]
        del self._by_time[time], self.backlog[order.id], self.wanting[sku][order.id]
        self._last_tied.clear()
        add(self.demand, sku, -order.units)
        self._inventory.claim(sku, order.units)
        self._inventory.promise(pod, sku, order.units)

    def complete(self, order: Line, pod: Pod) -> float:
        """Returns the penalty for its lateness."""
        now = self._out.now
        del self.open[order.id]
        self._inventory.take(pod, order.sku, order.units)
        self._totals.count_order(now, order.submitted_s, order.due_s)
        return order.late_cost * (now - order.due_s) if now > order.due_s else 0.0

    def pods_for(self, order: Line) -> list[Pod]:
        # The model's hottest function, where a comprehension would take twice as long.
        found = []
        for pod in self._offering[order.sku].values():
            if (pod.robot is None or pod is self._in_hand) and pod.free[order.sku] >= order.units:
                found.append(pod)
        return found

    def look(self, in_hand: Pod | None) -> None:
        """Before each decision. The robot may use the pod `in_hand` again."""
        self._in_hand, self.first = in_hand, None
        for time in reversed(self._times):
            if self.pods_for(order := self._by_time[time]):
                self.first = order
                return

    def offers(self, count: int) -> list[tuple[Line, Pod]]:
        """The most urgent orders, each with every pod that covers it."""
        found = []
        for time in reversed(self._times):
            for pod in self.pods_for(order := self._by_time[time]):
                found.append((order, pod))
                if len(found) == count:
                    return found
        return found

    def offers_from(self, pod: Pod, count: int) -> list[tuple[Line, Pod]]:
        """The most urgent orders that this pod covers."""
        free, found = pod.free, []
        queues = [reversed(times) for sku in free if (times := self._times_of[sku])]
        for time in queues[0] if len(queues) == 1 else merge(*queues, reverse=True):
            if (order := self._by_time[time]).units <= free[order.sku]:
                found.append((order, pod))
                if len(found) == count:
                    break
        return found

    def on_offer(self) -> list[Order]:
        return [order for name in self.backlog if self.is_on_offer(order := self.open[name])]

    def is_on_offer(self, order: Order) -> bool:
        if order is self.first:
            return True
        return isinstance(order, Line) and order.id in self.backlog and bool(self.pods_for(order))

    def due_first(self) -> list[Order]:
        return [self.first] if self.first else []

    def ahead_of(self, skus: Iterable[str]) -> int | None:
        times = [own[-1] for sku in skus if (own := self._times_of[sku])]
        return len(self._times) - bisect_right(self._times, max(times)) if times else None
