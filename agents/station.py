"""An emulated station: a worker who picks from, or puts on, the pod that stands there."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from agents.context import Context, Reader
from broker.bus import Connection, Message
from protocol import topics
from protocol.codec import encode
from protocol.stations import EMULATED, Recap
from protocol.warehouse import Confirmation, Item, Presence, Work

_REMEMBERED_ITEMS = 1000
_RECAPPED_ITEMS = 200
_RECAPS = 3
_RECAP_EVERY_S = 3.0
"""In the event loop's seconds. The referee may find the broker again later than the station."""


@dataclass(frozen=True, slots=True)
class StationSetup:
    name: str
    kind: Literal["pick", "put"]
    reach_s: float
    """The time at the pod, for one unit picked or one replenishment put."""
    busy_s: float
    """The worker's whole time for it. The pod may leave before that is over."""
    setup_s: float = 0.0
    """The time for each pod, before its first unit."""


async def run_station(context: Context, setup: StationSetup) -> None:
    await Station(context, setup).run()


class Station:
    def __init__(self, context: Context, setup: StationSetup) -> None:
        self._context, self._setup = context, setup
        self._work = Work(setup.name)
        self._done: dict[str, int] = {}
        """Units handled, by item. The dispatcher's counts lag behind these."""
        self._is_set_up = False
        self._first_item: str | None = None
        """The last item that began a visit. Its time includes the setup."""
        self._work_came = asyncio.Event()
        self._recent: dict[str, tuple[float, Confirmation]] = {}
        self._recent_since_s = context.clock.now()
        self._presence = context.topics.station(setup.name, EMULATED)
        self._lost_link = False
        self._relinked = asyncio.Event()

    async def run(self) -> None:
        context, name = self._context, self._setup.name
        reader = Reader(f"station {name}")
        subscriptions = {context.topics.station(name, topics.WORK): 1}
        gone = Message(self._presence, encode(Presence(online=False)), 1, True)
        link = context.bus.connect(
            context.client_id(name), subscriptions, will=gone, on_link=self._on_link
        )
        async with link as connection, asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_working(connection))
            tasks.create_task(self._keep_recapping(connection))
            try:
                async for message in connection:
                    if work := reader.read(message, Work):
                        self._take(work, connection)
            finally:
                self._tell_presence(connection, online=False)

    def _on_link(self, connection: Connection, up: bool) -> None:
        if not up:
            # The pod may be called away meanwhile, so the worker waits.
            self._work, self._lost_link = Work(self._setup.name), True
        elif self._lost_link:
            self._relinked.set()
        else:
            self._tell_presence(connection, online=True)

    def _tell_presence(self, connection: Connection, *, online: bool) -> None:
        presence = Presence(online)
        if self._lost_link:
            presence = Recap(
                online,
                run_id=self._context.run_id,
                since_s=self._recent_since_s,
                until_s=self._context.clock.now(),
                confirmed=tuple(self._recent.values()),
            )
        connection.publish(self._presence, encode(presence), 1, True)

    async def _keep_recapping(self, connection: Connection) -> None:
        left = 0
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_RECAP_EVERY_S if left else None):
                    await self._relinked.wait()
                self._relinked.clear()
                left = _RECAPS
            left -= 1
            self._tell_presence(connection, online=True)

    def _take(self, work: Work, connection: Connection) -> None:
        self._is_set_up &= work.pod == self._work.pod
        self._work = work
        self._work_came.set()
        for item in work.items + work.called_off:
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
            if not self._is_set_up:
                self._is_set_up, self._first_item = True, item.id
                free_s += setup.setup_s
            # Counted from when the worker came free, so that late timers do not add up.
            await clock.sleep_until(free_s + setup.reach_s)
            free_s += setup.busy_s
            if any(each.id == item.id for each in self._work.items):
                done = self._progress(item) + 1 if setup.kind == "pick" else item.quantity
                self._done[item.id] = done
                if len(self._done) > _REMEMBERED_ITEMS:
                    del self._done[next(iter(self._done))]
                self._note(self._confirm(item, connection))

    def _note(self, confirmation: Confirmation) -> None:
        recent = self._recent
        recent.pop(confirmation.item, None)
        recent[confirmation.item] = self._context.clock.now(), confirmation
        if len(recent) > _RECAPPED_ITEMS:
            self._recent_since_s, _ = recent.pop(next(iter(recent)))

    def _next_item(self) -> Item | None:
        return next((i for i in self._work.items if self._progress(i) < i.quantity), None)

    def _progress(self, item: Item) -> int:
        return max(item.done, self._done.get(item.id, 0))

    def _confirm(self, item: Item, connection: Connection) -> Confirmation:
        setup, done = self._setup, self._done[item.id]
        busy_s = setup.busy_s * (done if setup.kind == "pick" else 1)
        confirmation = Confirmation(
            item.id,
            done,
            station=setup.name,
            kind=setup.kind,
            pod=self._work.pod if item in self._work.items else None,
            sku=item.sku,
            busy_s=busy_s + setup.setup_s * (item.id == self._first_item),
            ready_in_s=setup.busy_s - setup.reach_s,
            emulated=True,
        )
        topic = self._context.topics.station(setup.name, topics.CONFIRM)
        connection.publish(topic, encode(confirmation), 1)
        return confirmation
