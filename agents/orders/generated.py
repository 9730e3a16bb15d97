"""Endless demand: orders at a constant backlog or at random times, and inbound goods."""

import asyncio
from collections import defaultdict
from itertools import count
from random import Random
from typing import ClassVar

from msgspec import Struct
from msgspec.structs import replace

from agents.context import Context, Reader
from agents.orders.demand import Demand
from agents.orders.submitter import REPEAT_S, Submitter
from broker.bus import Connection, Message
from broker.throttle import Complaints
from protocol import topics
from protocol.codec import encode
from protocol.warehouse import Backlog, Order, Replenishment, Stock, StockRequest
from protocol.warehouse.message import Balance, Count

_MAX_UNANSWERED = 5000
_AT_ONCE = 200
"""Of a larger top-up, so many orders and replenishments are made before others get a turn."""


class _Available(Struct):
    """A stock report without its pods."""

    MAX_BYTES: ClassVar[int] = Stock.MAX_BYTES

    available: dict[str, Balance]
    part: Count = 0
    parts: Count = 1


async def run_generated(context: Context, demand: Demand) -> None:
    subscriptions = {context.topics.of(topics.BACKLOG): 1, context.topics.of(topics.STOCK): 1}
    source: _Source | None = None

    def on_link(_: Connection, up: bool) -> None:
        if source and not up:
            source.forget_stock()

    link = context.bus.connect(context.client_id("orders"), subscriptions, on_link=on_link)
    async with link as connection, asyncio.TaskGroup() as tasks:
        source = _Source(context, demand, connection)
        tasks.create_task(source.keep_asking())
        tasks.create_task(source.keep_topping_up())
        if demand.arrivals == "poisson":
            tasks.create_task(source.arrive_at_random())
        async for message in connection:
            source.receive(message)


class _Source:
    def __init__(self, context: Context, demand: Demand, connection: Connection) -> None:
        self._context, self._demand, self._connection = context, demand, connection
        self._reader, self._prefix = Reader("the order source"), context.id_prefix()
        self._orders = Submitter[Order](connection, context.topics.of(topics.ORDER_SUBMIT))
        self._goods = Submitter[Replenishment](
            connection, context.topics.of(topics.REPLENISHMENT_SUBMIT)
        )
        self._order_count, self._goods_count = 0, count(1)
        self._available: dict[str, int] = {}
        self._next_part: int | None = 0
        """Of the stock report. `None` once every SKU is known."""
        self._missing_orders = self._missing_goods = 0
        self._is_short = asyncio.Event()
        self._asked_for: defaultdict[str, int] = defaultdict(int)
        """Units in orders that the dispatcher has not answered, and so has not claimed."""
        self._backlog: Backlog | None = None
        self._ordering, self._replenishing = (not paused for paused in demand.paused)
        self._pauses = Complaints()

    def forget_stock(self) -> None:
        """Changes to it are being missed."""
        self._available, self._next_part, self._backlog = {}, 0, None

    def receive(self, message: Message) -> None:
        read = self._reader.read
        if message.topic.endswith(topics.BACKLOG):
            if backlog := read(message, Backlog):
                self._follow(backlog)
        elif self._next_part is not None and (stock := read(message, _Available)):
            self._learn(stock)

    async def keep_asking(self) -> None:
        while True:
            if self._next_part is not None or self._backlog is None:
                self._ask()
            await asyncio.sleep(REPEAT_S)
            self._orders.repeat()
            self._goods.repeat()

    async def keep_topping_up(self) -> None:
        while True:
            await self._is_short.wait()
            await asyncio.sleep(0)
            self._top_up()

    async def arrive_at_random(self) -> None:
        random, clock = Random(f"{self._demand.seed}/arrivals"), self._context.clock
        due_s = clock.now()
        while True:
            due_s += random.expovariate(self._demand.per_hour / 3600)
            await clock.sleep_until(due_s)
            if self._ordering and len(self._orders.unanswered) < _MAX_UNANSWERED:
                self._place_order()

    def _ask(self) -> None:
        request = StockRequest(f"orders.{self._prefix}", self._next_part or 0)
        self._connection.publish(self._context.topics.of(topics.STOCK_REQUEST), encode(request), 1)

    def _learn(self, stock: _Available) -> None:
        if stock.part != self._next_part:
            return
        self._available |= stock.available
        # The SKUs may end before the pods do.
        if stock.available and stock.part + 1 < stock.parts:
            self._next_part = stock.part + 1
            self._ask()
            return
        self._next_part = None
        # The backlog that follows a stock report may have overtaken it.
        if self._backlog is not None:
            self._follow(replace(self._backlog, available={}, answers=None))

    def _follow(self, backlog: Backlog) -> None:
        demand, self._backlog = self._demand, backlog
        if backlog.answers is not None:
            self._answered(backlog.answers)
        for sku, units in backlog.available.items():
            if sku in self._available:
                self._available[sku] = units
        stop, resume = demand.order_band
        was_ordering = self._ordering
        self._ordering = backlog.fill >= (stop if was_ordering else resume)
        if was_ordering and not self._ordering and demand.arrivals != "none":
            fills = (100 * backlog.fill, 100 * resume)
            words = "the pods are %.0f%% full, so orders pause until they are %.0f%%"
            self._pauses.add("", words, *fills)
        resume, stop = demand.replenishment_band
        self._replenishing = backlog.planned_fill <= (stop if self._replenishing else resume)

        # Topping up on an answer would never end if the answers were refusals.
        if backlog.answers is not None:
            return
        self._missing_orders = self._missing_goods = 0
        if self._ordering and demand.arrivals == "backlog":
            self._missing_orders = demand.backlog - backlog.orders - len(self._orders.unanswered)
        if self._replenishing:
            waiting = backlog.replenishments + len(self._goods.unanswered)
            self._missing_goods = demand.replenishment_backlog - waiting
        self._top_up()

    def _top_up(self) -> None:
        for _ in range(min(self._missing_orders, _AT_ONCE)):
            if not self._place_order():
                self._missing_orders = 0
                break
            self._missing_orders -= 1
        for _ in range(min(self._missing_goods, _AT_ONCE)):
            number = next(self._goods_count)
            self._goods.submit(self._demand.replenishment(f"{self._prefix}.r{number}", number))
            self._missing_goods -= 1
        if self._missing_orders > 0 or self._missing_goods > 0:
            self._is_short.set()
        else:
            self._is_short.clear()

    def _place_order(self) -> bool:
        if self._next_part is not None:
            return False
        # A number that stock cannot cover is passed over, or it would be drawn for ever.
        number = self._order_count = self._order_count + 1
        order = self._demand.order(
            f"{self._prefix}.o{number}",
            number,
            lambda sku: self._available.get(sku, 0) - self._asked_for.get(sku, 0),
        )
        if order is not None:
            for line in order.lines:
                self._asked_for[line.sku] += line.quantity
            self._orders.submit(order)
        return order is not None

    def _answered(self, name: str) -> None:
        self._goods.unanswered.pop(name, None)
        if order := self._orders.unanswered.pop(name, None):
            for line in order.lines:
                self._asked_for[line.sku] -= line.quantity
