"""A bus that fails on purpose, around either real one."""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial
from random import Random

from broker.bus import Bus, Connection, Message
from broker.clock import Clock
from broker.queues import MAX_QUEUED_MESSAGES, BoundedInbox, Drops

Passage = Callable[[Message, Callable[[Message], None]], None]
"""Hands a message on: now or later, once, twice or never."""


def intact(message: Message, deliver: Callable[[Message], None]) -> None:
    deliver(message)


@dataclass(frozen=True, slots=True)
class Noise:
    """A `Passage` with these chances. Retained messages pass, as nobody would repeat them."""

    clock: Clock
    random: Random
    loss: float = 0.0
    doubling: float = 0.0
    delay: float = 0.0
    longest_delay_s: float = 0.0

    def __call__(self, message: Message, deliver: Callable[[Message], None]) -> None:
        draw = self.random.random
        if message.retain:
            deliver(message)
        elif draw() >= self.loss:
            for _ in range(1 + (draw() < self.doubling)):
                if draw() < self.delay:
                    self.clock.call_later(draw() * self.longest_delay_s, partial(deliver, message))
                else:
                    deliver(message)


class FaultyBus:
    """The links of one machine, which fail together.

    If `overheard`, what it sends at QoS 0 while it is cut off still reaches the inner bus, for a
    witness. Its other readers must then drop that themselves.
    """

    def __init__(
        self,
        inner: Bus,
        *,
        incoming: Passage = intact,
        outgoing: Passage = intact,
        overheard: bool = False,
    ) -> None:
        self.inner, self.incoming, self.outgoing = inner, incoming, outgoing
        self.overheard = overheard
        self.whole = asyncio.Event()
        self.whole.set()
        self._cuts = 0
        self._lines: list[_Line] = []
        self._drops = Drops()

    def cut(self) -> None:
        """Take every link down, with its will, until there has been a `mend` for each cut."""
        self._cuts += 1
        self.whole.clear()
        for line in list(self._lines):
            line.cut()

    def mend(self) -> None:
        self._cuts -= 1
        if not self._cuts:
            self.whole.set()

    def kill(self) -> None:
        """End the present connections as `kill -9` would: their wills are their last word."""
        for line in self._lines:
            line.end(will=True)

    @asynccontextmanager
    async def connect(
        self,
        client_id: str,
        subscriptions: Mapping[str, int],
        *,
        will: Message | None = None,
        on_link: Callable[[Connection, bool], None] | None = None,
        rejoin: bool = True,
    ) -> AsyncIterator[Connection]:
        line = _Line(self, self._drops, will, on_link)
        self._lines.append(line)
        keeper = asyncio.create_task(line.keep(client_id, subscriptions, rejoin))
        try:
            await asyncio.wait([keeper, line.joined], return_when=asyncio.FIRST_COMPLETED)
            if keeper.done():
                keeper.result()
            line.begin()
            yield line
        except Exception:
            line.end(will=True)
            raise
        finally:
            line.end(will=False)
            self._lines.remove(line)
            keeper.cancel()
            await asyncio.wait([keeper])


class _Line(BoundedInbox):
    """A `Connection` that joins the inner bus anew after a cut, to be sent what is retained."""

    def __init__(
        self,
        bus: FaultyBus,
        drops: Drops,
        will: Message | None,
        on_link: Callable[[Connection, bool], None] | None,
    ) -> None:
        super().__init__(drops)
        self._bus, self._will = bus, will
        self._on_link = on_link or (lambda connection, up: None)
        self.joined: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._inner: Connection | None = None
        self._kept: list[Message] = []
        self._was_cut = asyncio.Event()
        self._up = self._begun = self._ended = False

    def publish(self, topic: str, payload: bytes, qos: int = 0, retain: bool = False) -> None:
        self._bus.outgoing(Message(topic, payload, qos, retain), self._send)

    def begin(self) -> None:
        self._begun = True
        if not self._ended:
            self._on_link(self, True)
            if not self._up:
                self._on_link(self, False)

    def cut(self) -> None:
        self._was_cut.set()
        self._send_will()
        self._set_up(False)

    def end(self, *, will: bool) -> None:
        if will:
            self._send_will()
        self._up, self._ended = False, True

    async def keep(self, client_id: str, subscriptions: Mapping[str, int], rejoin: bool) -> None:
        bus = self._bus
        await bus.whole.wait()
        while not self._ended:
            self._was_cut.clear()
            if not bus.whole.is_set():
                self._was_cut.set()
            async with bus.inner.connect(
                client_id, subscriptions, will=self._will, on_link=self._on_inner, rejoin=rejoin
            ) as inner:
                hearing = asyncio.create_task(inner.serve(self._hear))
                try:
                    await self._was_cut.wait()
                    await (bus.whole if rejoin else asyncio.Event()).wait()
                finally:
                    hearing.cancel()
                    self._inner = None

    def _on_inner(self, inner: Connection, up: bool) -> None:
        self._inner = inner
        self._set_up(up and not self._was_cut.is_set())

    def _set_up(self, up: bool) -> None:
        if up == self._up or self._ended:
            return
        self._up = up
        if up:
            kept, self._kept = self._kept, []
            for message in kept:
                self._send(message)
        if self._begun:
            # Through the loop, so that a fault in the callback cannot end the reconnecting.
            asyncio.get_running_loop().call_soon(self._tell, up)
        elif up and not self.joined.done():
            self.joined.set_result(None)

    def _tell(self, up: bool) -> None:
        if not self._ended:
            self._on_link(self, up)

    def _send_will(self) -> None:
        if self._up and self._will:
            self._send(self._will)

    def _send(self, message: Message) -> None:
        if self._ended:
            return
        if self._inner is not None and (self._up or (self._bus.overheard and not message.qos)):
            self._inner.publish(*message)
        elif message.qos and len(self._kept) < MAX_QUEUED_MESSAGES:
            self._kept.append(message)

    def _hear(self, message: Message) -> None:
        if self._up:
            self._bus.incoming(message, self._arrive)

    def _arrive(self, message: Message) -> None:
        if self._up:
            self.put(message)
