"""Short picks: correcting the stock, and what becomes of the orders that counted on it."""

from collections.abc import Callable, Iterable

from controller.counts import add
from controller.events import Notice
from controller.orders import Order
from controller.picking import Picking
from controller.warehouse import Warehouse
from controller.work import ShortPicks, Slot, Station, Task


class Shortages:
    def __init__(
        self,
        warehouse: Warehouse,
        state: ShortPicks,
        picking: Picking,
        take_back: Callable[[str], None],
    ) -> None:
        self._warehouse, self._state = warehouse, state
        self._picking, self._take_back = picking, take_back
        self._inventory, self._orders = warehouse.inventory, warehouse.orders

    @property
    def alerts(self) -> list[str]:
        state, held = self._state, len(self._orders.held)
        found = [f"short picks: {state.count}; the last at {state.last}"] if state.count else []
        return found + [f"orders that wait for stock in a station's slot: {held}"] * bool(held)

    def report(self, station: Station, task: Task, sku: str) -> None:
        """The pod that stands at the station has no more of this SKU."""
        pod = self._inventory.pods[task.pod]
        self._picking.withdraw(station, task, [item for item in task.items if item.sku == sku])
        self._picking.unplan(lambda _, visit, item: (visit.pod, item.sku) == (pod.id, sku))
        if not (missing := self._inventory.write_off(pod, sku)):
            return
        self._state.count += 1
        self._state.last = f"{station.name}, where pod {pod.id} lacked {missing} of {sku!r}"
        self._warehouse.out.send(Notice(f"short pick at {self._state.last}"))
        self._share_out(self._cut_claims(sku))
        self._picking.add_on_the_fly(station)

    def restocked(self, sku: str) -> None:
        """Orders that hold a slot come before those that hold nothing."""
        for order in [order for order in self._held() if sku in order.lacking]:
            for station, slot in self._slots_of(order):
                if units := min(slot.lacking.get(sku, 0), self._inventory.available(sku)):
                    self._set_aside(order, slot, sku, -units)
                    self._picking.add_on_the_fly(station)
        self._orders.restocked(sku)

    def give_up_waiting(self) -> bool:
        """Reject the orders that have held a slot for too long. Returns whether there were any."""
        since_s = self._warehouse.out.now - self._warehouse.settings.stock_wait_s
        overdue = [order for order in self._held() if order.waiting_s <= since_s]
        # Rejecting one may give the next what it lacks.
        return sum(self._give_up(order) for order in overdue if order.lacking) > 0

    def _cut_claims(self, sku: str) -> list[str]:
        """Make the youngest orders wait, the backlog's first. Returns the SKUs that they let go."""
        available, orders = self._inventory.available, self._orders
        freed: list[str] = []
        for order in reversed(list(orders.wanting[sku].values())):
            if available(sku) < 0:
                orders.suspend(order)
                freed += order.lines
        stations = self._warehouse.stations.values()
        slots = [slot for station in stations for slot in station.slots.values()]
        for slot in sorted(slots, key=lambda slot: slot.since_s)[::-1]:
            if (units := min(slot.open.get(sku, 0), -available(sku))) > 0:
                self._set_aside(orders.open[slot.order], slot, sku, units)
        return freed

    def _set_aside(self, order: Order, slot: Slot, sku: str, units: int) -> None:
        """Make open units wait for stock; a negative number opens them again."""
        add(slot.open, sku, -units)
        add(slot.lacking, sku, units)
        self._orders.lack(order, sku, units)

    def _give_up(self, order: Order) -> bool:
        warehouse, places = self._warehouse, self._slots_of(order)
        standing = [warehouse.standing_at(station) for station, _ in places]
        # The picker may have these units in hand, and their confirmation must still count.
        if any(item.order == order.id for task in standing if task for item in task.items):
            return False
        self._picking.unplan(lambda _, __, item: item.order == order.id)
        claimed: dict[str, int] = {}
        for station, slot in places:
            for task in warehouse.bound_for(station):
                items = [item for item in task.items if item.order == order.id]
                self._picking.withdraw(station, task, items)
            for sku, units in slot.open.items():
                add(claimed, sku, units)
            order.left -= slot.picked
            del station.slots[order.id]
            warehouse.untold.add(station.name)
        self._orders.abandon(order, claimed)
        self._share_out(claimed)
        for station, _ in places:
            self._picking.add_on_the_fly(station)
            # A pod that came with nothing to pick would never be sent on.
            for task in warehouse.bound_for(station)[::-1]:
                if not task.items:
                    self._take_back(task.robot)
        return True

    def _share_out(self, skus: Iterable[str]) -> None:
        for sku in dict.fromkeys(skus):
            self.restocked(sku)

    def _held(self) -> list[Order]:
        return [self._orders.open[name] for name in self._orders.held]

    def _slots_of(self, order: Order) -> list[tuple[Station, Slot]]:
        stations = self._warehouse.stations.values()
        return [(s, s.slots[order.id]) for s in stations if order.id in s.slots]
