"""One client of an MQTT broker, which outlives its links to it."""

import asyncio
import logging
import re
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Protocol

from broker.address import BrokerAddress, BrokerUnreachable
from broker.bus import Connection, Message
from broker.queues import BoundedInbox, Drops, Outbox, Receipt

log = logging.getLogger("podfleet")

FIRST_RETRY_S = 0.05
LONGEST_RETRY_S = 2.0
FAREWELL_S = 3.0
"""The longest that leaving waits for the broker."""


class Link(Protocol):
    """One network connection. It is never used again once it is lost."""

    received: list[Message]
    on_progress: Callable[[], None]
    """Called after each read and each write."""

    async def open(self) -> None:
        """Connect and subscribe, or raise `ConnectionError` with the cause."""

    def is_open(self) -> bool: ...

    def send(self, message: Message) -> Receipt: ...

    async def hold(self) -> None:
        """Keep the link alive, and return when it is lost."""

    async def leave(self, *, clean: bool) -> None:
        """Close, and wait until the broker has read everything."""

    def close(self, *, clean: bool = True) -> None:
        """Hang up at once. Unless `clean`, the broker publishes the will."""


class Reachability:
    """What the clients of one bus know of their broker, so that each piece of news is told once."""

    def __init__(self, address: BrokerAddress, patience_s: float | None) -> None:
        self._address = address
        self._patience_s = patience_s
        self._cause = "it does not answer"
        self._waiting: set[object] = set()

    def failed(self, client: object, cause: str) -> None:
        self._cause = re.sub(r"^\[Errno -?\d+\] ", "", cause)
        if not self._waiting:
            log.warning("Waiting for the broker at %s: %s", self._address, self._cause)
        self._waiting.add(client)

    def lost(self, client: object) -> None:
        if not self._waiting:
            log.warning("Lost the broker at %s; trying again", self._address)
        self._waiting.add(client)

    def reached(self, client: object) -> None:
        self._patience_s = None
        if self._waiting == {client}:
            log.warning("Reached the broker at %s", self._address)
        self.forget(client)

    def forget(self, client: object) -> None:
        self._waiting.discard(client)

    async def wait_for(self, joined: asyncio.Future[None]) -> None:
        await asyncio.wait([joined], timeout=self._patience_s)
        if self._patience_s is not None and not joined.done():
            raise BrokerUnreachable(
                f"cannot reach the broker at {self._address}"
                f" within {self._patience_s:g} s: {self._cause}"
            )
        await joined


class Client(BoundedInbox):
    """A `Connection` over one link after another."""

    def __init__(
        self,
        new_link: Callable[[], Link],
        reachability: Reachability,
        drops: Drops,
        on_link: Callable[[Connection, bool], None] | None,
    ) -> None:
        super().__init__(drops)
        self._new_link = new_link
        self._reachability = reachability
        self._on_link = on_link or (lambda connection, up: None)
        self._outbox = Outbox(drops)
        self._link: Link | None = None
        self._pass_on: Callable[[Message], None] = self.put
        self._retry_s = FIRST_RETRY_S
        self._settled = asyncio.Event()
        """Set when nothing more can be sent: the outbox is empty or the link is lost."""

    def publish(self, topic: str, payload: bytes, qos: int = 0, retain: bool = False) -> None:
        if not topic or "+" in topic or "#" in topic:
            raise ValueError(f"cannot publish on {topic!r}")
        if qos or self._link:
            self._outbox.put(Message(topic, payload, qos, retain))
            self._send()

    def _send(self) -> None:
        if self._link and self._link.is_open():
            self._outbox.advance(self._link.send)

    async def serve(self, handle: Callable[[Message], object]) -> None:
        """`handle` is called as each message is read, which saves a turn of the loop."""
        while len(self):
            handle(await anext(self))
        failed: asyncio.Future[None] = asyncio.get_running_loop().create_future()

        def pass_on(message: Message) -> None:
            try:
                (self.put if failed.done() else handle)(message)
            except Exception as error:
                if not failed.done():
                    failed.set_exception(error)

        self._pass_on = pass_on
        try:
            await failed
        finally:
            self._pass_on = self.put

    def _progress(self) -> None:
        if self._link:
            received, self._link.received = self._link.received, []
            for message in received:
                self._pass_on(message)
            self._send()
            if not self._outbox:
                self._settled.set()

    @asynccontextmanager
    async def running(self, *, rejoin: bool) -> AsyncIterator[None]:
        keeper = asyncio.create_task(self._join())
        clean = True
        try:
            await self._reachability.wait_for(keeper)
            keeper = asyncio.create_task(self._keep(rejoin))
            self._on_link(self, True)
            yield
        except Exception:
            clean = False
            raise
        finally:
            await self._leave(keeper, clean=clean)

    async def _join(self) -> None:
        while True:
            link = self._new_link()
            try:
                await link.open()
            except ConnectionError as error:
                link.close()
                self._reachability.failed(self, str(error))
                await self._back_off()
            except BaseException:
                link.close()
                raise
            else:
                self._link = link
                self._reachability.reached(self)
                return

    async def _back_off(self) -> None:
        await asyncio.sleep(self._retry_s)
        self._retry_s = min(2 * self._retry_s, LONGEST_RETRY_S)

    async def _keep(self, rejoin: bool) -> None:
        loop = asyncio.get_running_loop()
        while self._link:
            since = loop.time()
            self._link.on_progress = self._progress
            self._progress()
            await self._link.hold()
            self._link = None
            self._outbox.rewind()
            self._settled.set()
            # Through the loop, so that a fault in the callback cannot end the reconnecting.
            loop.call_soon(self._on_link, self, False)
            if not rejoin:
                return
            self._reachability.lost(self)
            # A broker that accepts us only to hang up is asked no more often than one that is down.
            if loop.time() - since > LONGEST_RETRY_S:
                self._retry_s = FIRST_RETRY_S
            await self._back_off()
            await self._join()
            loop.call_soon(self._on_link, self, True)
            # That comes before the new link's first message.
            await asyncio.sleep(0)

    async def _leave(self, keeper: asyncio.Task[None], *, clean: bool) -> None:
        link = self._link
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(FAREWELL_S):
                    if link and self._outbox:
                        self._settled.clear()
                        await self._settled.wait()
                    keeper.cancel()
                    if link:
                        await link.leave(clean=clean)
        finally:
            keeper.cancel()
            if link:
                link.close(clean=clean)
            self._link = None
            self._outbox.abandon()
            self._reachability.forget(self)
        await asyncio.wait([keeper])
