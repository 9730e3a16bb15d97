"""A source that places a given list of orders, and knows when the last is done."""

import asyncio
from bisect import bisect_right
from collections.abc import Sequence

from msgspec.structs import replace

from agents.context import Context, Reader
from agents.orders.submitter import REPEAT_S, Submitter
from broker.throttle import Complaints
from protocol import topics
from protocol.warehouse import Backlog, Order, OrderStatus

_IN_FLIGHT = 200
_OPEN = 5000
"""The most orders placed at once. A longer file follows as they are completed."""
_OPEN_LINES = 250_000


class FileSource:
    """It remembers nothing across a restart: it places again all that has arrived by then."""

    def __init__(
        self,
        context: Context,
        orders: Sequence[Order],
        arrivals_s: Sequence[float],
        finished: asyncio.Event,
    ) -> None:
        """`arrivals_s` are rising warehouse times, or empty if all orders arrive at time 0."""
        self._context, self._finished = context, finished
        self._orders, self._arrivals_s = orders, arrivals_s
        self._placed, self._arrived = 0, 0 if arrivals_s else len(orders)
        self._open: dict[str, Order] = {}
        self._open_lines = 0
        self._rejections = Complaints()
        self._dispatcher_is_idle = False

    async def run(self) -> None:
        context, names = self._context, self._context.topics
        reader = Reader("the order source")
        subscriptions = {names.of(topics.ORDER_STATUS): 1, names.of(topics.BACKLOG): 1}
        link = context.bus.connect(context.client_id("orders"), subscriptions)
        async with link as connection, asyncio.TaskGroup() as tasks:
            submitter = Submitter[Order](connection, names.of(topics.ORDER_SUBMIT))
            tasks.create_task(self._keep_asking(submitter))
            tasks.create_task(self._follow_arrivals(submitter))
            self._place(submitter)
            async for message in connection:
                if message.topic.endswith(topics.BACKLOG):
                    if backlog := reader.read(message, Backlog):
                        self._dispatcher_is_idle = not backlog.open_orders
                elif (status := reader.read(message, OrderStatus)) and status.id in self._open:
                    submitter.unanswered.pop(status.id, None)
                    self._note(status)
                    self._place(submitter)

    def _note(self, status: OrderStatus) -> None:
        if status.status == "rejected":
            self._rejections.add("", "order %r was rejected: %.300a", status.id, status.reason)
        if status.status != "accepted":
            self._open_lines -= len(self._open.pop(status.id).lines)

    def _place(self, submitter: Submitter[Order]) -> None:
        while self._placed < self._arrived and self._has_room(submitter):
            order = self._as_of_now(self._placed)
            self._placed += 1
            self._open[order.id] = order
            self._open_lines += len(order.lines)
            submitter.submit(order)
        if not self._open and self._placed == len(self._orders):
            self._finished.set()

    def _has_room(self, submitter: Submitter[Order]) -> bool:
        is_answered = len(submitter.unanswered) < _IN_FLIGHT
        return is_answered and len(self._open) < _OPEN and self._open_lines < _OPEN_LINES

    def _as_of_now(self, index: int) -> Order:
        """An order that is placed late keeps its due time."""
        order = self._orders[index]
        if order.due_in_s is None:
            return order
        late_s = self._context.clock.now() - (self._arrivals_s[index] if self._arrivals_s else 0)
        return replace(order, due_in_s=max(order.due_in_s - late_s, 0.0))

    async def _follow_arrivals(self, submitter: Submitter[Order]) -> None:
        clock = self._context.clock
        while self._arrived < len(self._orders):
            await clock.sleep_until(next_s := self._arrivals_s[self._arrived])
            # A timer may fire a rounding error early.
            self._arrived = bisect_right(self._arrivals_s, max(next_s, clock.now()))
            self._place(submitter)

    async def _keep_asking(self, submitter: Submitter[Order]) -> None:
        while True:
            await asyncio.sleep(REPEAT_S)
            submitter.repeat()
            # If the dispatcher has nothing open, then word of these orders' ends was lost.
            if self._dispatcher_is_idle and not submitter.unanswered:
                for order in list(self._open.values())[:_IN_FLIGHT]:
                    submitter.submit(order)
