"""Orders that an obstacle keeps from being picked: out of the slots, and not into them."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from controller.access import Access
from controller.orders import Order, OrderBook, rankings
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
    backlog, wanting, can_fill = book.backlog, book.wanting, access.can_fill(station)
    book.backlog = {name: None for name in backlog if can_fill(book.open[name].lines)}
    ranked = book.by_age, book.by_due
    if len(book.backlog) < len(backlog):
        book.by_age, book.by_due = rankings([book.open[name] for name in book.backlog])
        book.wanting = wanting.copy()
        hidden = (book.open[name] for name in backlog if name not in book.backlog)
        for sku in {sku for order in hidden for sku in order.lines}:
            book.wanting[sku] = {k: v for k, v in wanting[sku].items() if k in book.backlog}
    try:
        yield
    finally:
        book.backlog, book.wanting = backlog, wanting
        book.by_age, book.by_due = ranked


def _oldest_first(book: OrderBook, orders: dict[str, Order] | dict[str, None]) -> None:
    for name in sorted(orders, key=lambda name: book.open[name].submitted_s):
        orders[name] = orders.pop(name)  # type: ignore[assignment]
