"""A source that places a given list of orders, and knows when the last is done."""

import asyncio
from collections import deque
from collections.abc import Sequence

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
    def __init__(self, context: Context, orders: Sequence[Order], finished: asyncio.Event) -> None:

        self._context, self._finished = context, finished
        self._unplaced = deque(orders)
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
        while self._unplaced and len(submitter.unanswered) < _IN_FLIGHT and self._has_room():
            order = self._unplaced.popleft()
            self._open[order.id] = order
            self._open_lines += len(order.lines)
            submitter.submit(order)
        if not self._open:
            self._finished.set()

    def _has_room(self) -> bool:
        return len(self._open) < _OPEN and self._open_lines < _OPEN_LINES

    async def _keep_asking(self, submitter: Submitter[Order]) -> None:
        while True:
            await asyncio.sleep(REPEAT_S)
            submitter.repeat()
            # If the dispatcher has nothing open, then word of these orders' ends was lost.
            if self._dispatcher_is_idle and not submitter.unanswered:
                for order in list(self._open.values())[:_IN_FLIGHT]:
                    submitter.submit(order)
