"""An emulated station: a worker who picks from, or puts on, the pod that stands there."""

import asyncio
from dataclasses import dataclass
from typing import Literal

from agents.context import Context, Reader
from broker.bus import Connection, Message
from protocol import topics
from protocol.codec import encode
from protocol.stations import EMULATED
from protocol.warehouse import Confirmation, Item, Presence, Work

_REMEMBERED_ITEMS = 1000


@dataclass(frozen=True, slots=True)
class StationSetup:
    name: str
    kind: Literal["pick", "put"]
    reach_s: float
    """The time at the pod, for one unit picked or one replenishment put."""
    busy_s: float
    """The worker's whole time for it. The pod may leave before that is over."""


class Station:
    def __init__(self, context: Context, setup: StationSetup) -> None:
        self._context, self._setup = context, setup
        self._work = Work(setup.name)
        self._done: dict[str, int] = {}
        """Units handled, by item. The dispatcher's counts lag behind these."""
        self._work_came = asyncio.Event()

    async def run(self) -> None:
        context, name = self._context, self._setup.name
        reader = Reader(f"station {name}")
        subscriptions = {context.topics.station(name, topics.WORK): 1}
        presence = context.topics.station(name, EMULATED)
        gone = Message(presence, encode(Presence(online=False)), 1, True)

        def on_link(connection: Connection, up: bool) -> None:
            if up:
                connection.publish(presence, encode(Presence(online=True)), 1, True)

        link = context.bus.connect(
            context.client_id(name), subscriptions, will=gone, on_link=on_link
        )
        async with link as connection, asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_working(connection))
            try:
                async for message in connection:
                    if work := reader.read(message, Work):
                        self._take(work, connection)
            finally:
                connection.publish(*gone)

    def _take(self, work: Work, connection: Connection) -> None:
        self._work = work
        self._work_came.set()
        for item in work.items:
            if self._done.get(item.id, 0) > item.done:
                self._confirm(item, connection)

    async def _keep_working(self, connection: Connection) -> None:
        clock, setup = self._context.clock, self._setup
        free_s = clock.now()
        while True:
            if (item := self._next_item()) is None:
                self._work_came.clear()
                await self._work_came.wait()
                free_s = max(free_s, clock.now())
                continue
            # Counted from when the worker came free, so that late timers do not add up.
            await clock.sleep_until(free_s + setup.reach_s)
            free_s += setup.busy_s
            if any(each.id == item.id for each in self._work.items):
                done = self._progress(item) + 1 if setup.kind == "pick" else item.quantity
                self._done[item.id] = done
                if len(self._done) > _REMEMBERED_ITEMS:
                    del self._done[next(iter(self._done))]
                self._confirm(item, connection)

    def _next_item(self) -> Item | None:
        return next((i for i in self._work.items if self._progress(i) < i.quantity), None)

    def _progress(self, item: Item) -> int:
        return max(item.done, self._done.get(item.id, 0))

    def _confirm(self, item: Item, connection: Connection) -> None:
        setup, done = self._setup, self._done[item.id]
        busy_s = setup.busy_s * (done if setup.kind == "pick" else 1)
        confirmation = Confirmation(
            item.id,
            done,
            station=setup.name,
            kind=setup.kind,
            pod=self._work.pod,
            sku=item.sku,
            busy_s=busy_s,
            ready_in_s=setup.busy_s - setup.reach_s,
            emulated=True,
        )
        topic = self._context.topics.station(setup.name, topics.CONFIRM)
        connection.publish(topic, encode(confirmation), 1)
