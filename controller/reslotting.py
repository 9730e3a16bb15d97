"""Orders that an obstacle keeps from being picked: out of the slots, and not into them."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from controller.access import Access
from controller.orders import Order, OrderBook
from controller.warehouse import Warehouse
from controller.work import Slot, Station, Task
from protocol.floor import Role


def clear_slots(warehouse: Warehouse, access: Access, leftovers: list[Task]) -> None:
    """Return to the backlog what is left of each order that cannot go on."""
    book, stations = warehouse.orders, warehouse.stations.values()
    served = [s for s in stations if s.kind is Role.PICK and s.name in access.served]
    # The picker may have a promised unit in hand, and its confirmation must still count.
    in_hand = {
        item.order for task in (*warehouse.tasks.values(), *leftovers) for item in task.items
    }
    in_hand |= {item.order for s in stations for visit in s.planned for item in visit.items}

    def must_go(station: Station, slot: Slot) -> bool:
        if slot.order in in_hand or slot.order in book.held or not slot.open:
            return False
        if station not in served:
            return bool(served)
        offering = warehouse.inventory.offering
        if all(any(access.can_bring(p, station) for p in offering[s].values()) for s in slot.open):
            return False
        # A half-filled tote is moved only if that helps it, or another order.
        elsewhere = any(access.can_fill(other)(slot.open) for other in served)
        return not slot.picked or bool(book.backlog) or elsewhere

    going = [slot.order for s in stations for slot in s.slots.values() if must_go(s, slot)]
    for order_id in dict.fromkeys(going):
        order, lines = book.open[order_id], Counter[str]()
        for station in stations:
            if slot := station.slots.pop(order_id, None):
                lines.update(slot.open)
                order.left -= slot.picked
                warehouse.untold.add(station.name)
        order.lines = dict(lines)
        book.unsaved.add(order_id)
        book.backlog[order_id] = None
        book.index(order)
        for sku in lines:
            _oldest_first(book, book.wanting[sku])
    if going:
        _oldest_first(book, book.backlog)


@contextmanager
def only_fillable(book: OrderBook, access: Access, station: Station) -> Iterator[None]:
    """Meanwhile the backlog has only the orders that this station can fill, for a rule to see."""
    whole = book.backlog, book.wanting, book.by_age, book.by_due
    if hidden := access.unfillable(station, book):
        book.backlog, book.wanting = book.backlog.copy(), book.wanting.copy()
        book.by_age, book.by_due = book.by_age.copy(), book.by_due.copy()
        for sku in {sku for order in hidden.values() for sku in order.lines}:
            book.wanting[sku] = book.wanting[sku].copy()
        for order in hidden.values():
            book.leave_backlog(order)
    try:
        yield
    finally:
        book.backlog, book.wanting, book.by_age, book.by_due = whole


def _oldest_first(book: OrderBook, orders: dict[str, Order] | dict[str, None]) -> None:
    for name in sorted(orders, key=lambda name: book.open[name].submitted_s):
        orders[name] = orders.pop(name)  # type: ignore[assignment]
