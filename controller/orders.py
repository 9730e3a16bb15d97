"""The order book: from submission, through the backlog, to completion."""

from collections.abc import Iterable, Mapping
from math import inf
from operator import attrgetter

from msgspec import Struct, field

from controller.counts import add
from controller.events import Outbox
from controller.inventory import Inventory
from controller.measures import Totals
from controller.ranking import Ranking
from controller.settings import (
    MAX_OPEN_LINES,
    MAX_OPEN_ORDERS,
    REMEMBERED_ORDERS,
    REPEATED_ENDS,
    Settings,
)
from protocol import warehouse
from protocol.prose import first_few
from protocol.warehouse import Completion, OrderStatus

_NAMED = 5


class Order(Struct, eq=False):
    id: str
    lines: dict[str, int]
    units: int
    """As it was placed. Its `lines` lose what was picked, if it returns to the backlog."""
    left: int
    """Units still to be picked, at any station."""
    submitted_s: float
    due_s: float
    waiting_s: float = 0.0
    """When it last began to wait for stock."""
    lacking: dict[str, int] = field(default_factory=dict)
    """Units that it has no claim on, since a short pick while it was at a station."""


class OrderBookState(Struct):
    turnover: dict[str, float]
    """Units ordered of each SKU, on top of a first guess."""
    open: dict[str, Order] = field(default_factory=dict)
    short: dict[str, None] = field(default_factory=dict)
    """The orders that wait for stock, oldest first. They claim nothing, so they block nobody."""
    backlog: dict[str, None] = field(default_factory=dict)
    completed: dict[str, None] = field(default_factory=dict)
    demand: dict[str, int] = field(default_factory=dict)
    """Units that orders in the backlog or at a station want, and that no pod is promised for."""
    offered_s: float = 0.0
    """When the backlog was last offered to the stations."""
    held: dict[str, None] = field(default_factory=dict)
    """The orders that wait for stock in a station's slot, oldest first."""
    ended: dict[str, tuple[float, OrderStatus]] = field(default_factory=dict)
    """The latest last statuses, which may not have got out, and their times."""


def remember(ids: dict[str, None], new: str, limit: int) -> None:
    ids[new] = None
    if len(ids) > limit:
        del ids[next(iter(ids))]


class OrderBook:
    def __init__(
        self,
        state: OrderBookState,
        inventory: Inventory,
        totals: Totals,
        settings: Settings,
        out: Outbox,
    ) -> None:
        self.open, self.backlog, self.demand = state.open, state.backlog, state.demand
        self.state, self.turnover, self.held = state, state.turnover, state.held
        self._short, self._completed = state.short, state.completed
        self._inventory, self._totals, self._settings, self._out = inventory, totals, settings, out
        self._open_lines = sum(len(order.lines) for order in self.open.values())
        self.unsaved: set[str] = set()
        """The open orders that have changed since this was last emptied."""
        self.wanting: dict[str, dict[str, Order]] = {sku: {} for sku in inventory.sizes}
        """For each SKU, the backlog's orders that have a line of it."""
        self.by_age = Ranking[Order](attrgetter("submitted_s"))
        self.by_due = Ranking[Order](attrgetter("due_s", "submitted_s"))
        """The backlog's orders."""
        for order_id in self.backlog:
            self.index(self.open[order_id])

    def submit(self, message: warehouse.Order) -> None:
        """Take an order. An id that is open or completed is only told its status again."""
        if message.id not in self.open and message.id not in self._completed:
            lines: dict[str, int] = {}
            for line in message.lines:
                add(lines, line.sku, line.quantity)
            if reason := self._refusal(lines):
                self._reject(message.id, reason)
                return
            now = self._out.now
            due_in_s = self._settings.due_s if message.due_in_s is None else message.due_in_s
            units = sum(lines.values())
            order = Order(message.id, lines, units, units, now, now + due_in_s, now)
            self.open[order.id] = order
            self._open_lines += len(lines)
            if self._shortage(lines):
                self._short[order.id] = None
            else:
                self._admit(order)
        self._tell(message.id)

    def refuse(self, order_id: str, reason: str) -> None:
        """Answer a submission that could not be read. An order placed under that id stands."""
        if order_id in self.open or order_id in self._completed:
            self._tell(order_id)
        else:
            self._reject(order_id, reason)

    def restocked(self, sku: str) -> None:
        for order in [self.open[order_id] for order_id in self._short]:
            if sku in order.lines and not self._shortage(order.lines):
                del self._short[order.id]
                self._admit(order)
                self._tell(order.id)

    def give_up_waiting(self) -> None:
        """Reject the orders that have waited too long for stock."""
        wait_s = self._settings.stock_wait_s
        while self._short:
            order = self.open[next(iter(self._short))]
            if self._out.now < order.waiting_s + wait_s:
                break
            del self._short[order.id]
            self._close(order)
            self._reject(order.id, f"no stock after {wait_s:g} s: {self._shortage(order.lines)}")

    def suspend(self, order: Order) -> None:
        """Make an order of the backlog wait, since stock no longer covers it."""
        self.leave_backlog(order)
        for sku, units in order.lines.items():
            self._claim(sku, -units)
            self.turnover[sku] -= units
        self._short[order.id], order.waiting_s = None, self._out.now
        self._tell(order.id)

    def lack(self, order: Order, sku: str, units: int) -> None:
        """Take the claim on open units from an order at a station; negative gives it back."""
        if not order.lacking:
            self.held[order.id], order.waiting_s = None, self._out.now
        add(order.lacking, sku, units)
        self._claim(sku, -units)
        if not order.lacking:
            del self.held[order.id]
        self._tell(order.id)

    def abandon(self, order: Order, claimed: Mapping[str, int]) -> None:
        """Reject an order that lacks units, and has just lost its slots."""
        for sku, units in claimed.items():
            self._claim(sku, -units)
        del self.held[order.id]
        self._close(order)
        wait_s, units = self._settings.stock_wait_s, order.units
        picked = f"{units - order.left} of its {units} units were picked"
        self._reject(order.id, f"no stock after {wait_s:g} s: {_lack(order)}; {picked}")

    def on_offer(self) -> list[Order]:
        """Those that a `pick-order` rule may choose, oldest first."""
        return self.by_age.items

    def is_on_offer(self, order: Order) -> bool:
        return order.id in self.backlog and self.open[order.id] is order

    def due_first(self) -> list[Order]:
        """Those on offer with the earliest due time."""
        return self.by_due.up_to((self.by_due.items[0].due_s, inf))

    def ahead_of(self, skus: Iterable[str]) -> int | None:
        """How many orders of the backlog are due before the first that wants one of the SKUs."""
        times = [order.due_s for sku in skus for order in self.wanting[sku].values()]
        return self.by_due.before((min(times), -inf)) if times else None

    def index(self, order: Order) -> None:
        """It has joined the backlog."""
        self.by_age.add(order)
        self.by_due.add(order)
        for sku in order.lines:
            self.wanting[sku][order.id] = order

    def leave_backlog(self, order: Order) -> None:
        del self.backlog[order.id]
        self.by_age.remove(order)
        self.by_due.remove(order)
        for sku in order.lines:
            del self.wanting[sku][order.id]

    def picked(self, order_id: str, units: int) -> None:
        order = self.open[order_id]
        order.left -= units
        self.unsaved.add(order_id)
        if not order.left:
            self._close(order)
            remember(self._completed, order_id, REMEMBERED_ORDERS)
            self._totals.count_order(self._out.now, order.submitted_s, order.due_s)
            self._out.send(Completion(order_id, order.submitted_s, order.due_s, self._out.now))
            self._end(OrderStatus(order_id, "completed"))

    def waits_for_stock(self, order: Order) -> str | None:
        """If it does, what it lacks, in words."""
        if order.id not in self._short and order.id not in self.held:
            return None
        shortage = _lack(order) if order.lacking else self._shortage(order.lines)
        return f"waiting for stock: {shortage}"

    def repeat_ends(self) -> None:
        for _, status in self.state.ended.values():
            if status.id not in self.open:
                self._out.send(status)

    def forget_ends(self, before_s: float) -> None:
        ended = self.state.ended
        for order_id in [name for name, (at_s, _) in ended.items() if at_s < before_s]:
            del ended[order_id]

    def _close(self, order: Order) -> None:
        del self.open[order.id]
        self._open_lines -= len(order.lines)

    def _end(self, status: OrderStatus) -> None:
        ended = self.state.ended
        ended[status.id] = (self._out.now, status)
        if len(ended) > REPEATED_ENDS:
            del ended[next(iter(ended))]
        self.unsaved.discard(status.id)
        self._out.send(status)

    def _tell(self, order_id: str) -> None:
        if order_id not in self.open:
            self._out.send(OrderStatus(order_id, "completed"))
            return
        self.unsaved.add(order_id)
        self._out.send(OrderStatus(order_id, "accepted", self.waits_for_stock(self.open[order_id])))

    def _reject(self, order_id: str, reason: str) -> None:
        self._totals.orders_rejected += 1
        self._end(OrderStatus(order_id, "rejected", reason))

    def _refusal(self, lines: Mapping[str, int]) -> str | None:
        if unknown := [sku for sku in lines if sku not in self._inventory.sizes]:
            return f"unknown SKU {first_few(unknown, _NAMED, repr)}"
        if len(self.open) >= MAX_OPEN_ORDERS:
            return f"the backlog is full, with {MAX_OPEN_ORDERS} open orders"
        if self._open_lines + len(lines) > MAX_OPEN_LINES:
            return f"the backlog is full, with {self._open_lines} open lines"
        can_wait = self._settings.stock_wait_s > 0
        fits = self._inventory.volume(lines) <= self._inventory.capacity
        if not (can_wait and fits) and (shortage := self._shortage(lines)):
            return f"not enough stock: {shortage}"
        return None

    def _shortage(self, lines: Mapping[str, int]) -> str:
        available = self._inventory.available
        return first_few(
            [
                f"{sku!r} has {max(available(sku), 0)} of {units}"
                for sku, units in lines.items()
                if available(sku) < units
            ],
            _NAMED,
        )

    def _admit(self, order: Order) -> None:
        self.backlog[order.id] = None
        self.index(order)
        for sku, units in order.lines.items():
            self._claim(sku, units)
            self.turnover[sku] += units

    def _claim(self, sku: str, units: int) -> None:
        self._inventory.claim(sku, units)
        add(self.demand, sku, units)


def _lack(order: Order) -> str:
    lacking = first_few([f"{units} of {sku!r}" for sku, units in order.lacking.items()], _NAMED)
    return f"a short pick left it without {lacking}"
