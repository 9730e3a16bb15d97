"""A bus inside one process, with MQTT's wildcards, retained messages and wills.

It carries bytes, as MQTT does, so that agents share no objects on either bus.
"""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager

from broker.bus import Connection, Inbox, Message

_REMEMBERED_TOPICS = 100_000


def matches(topic_filter: str, topic: str) -> bool:
    wanted, levels = topic_filter.split("/"), topic.split("/")
    if wanted[-1] == "#":
        wanted.pop()
        levels = levels[: len(wanted)]
    return len(wanted) == len(levels) and all(
        want in ("+", level) for want, level in zip(wanted, levels, strict=True)
    )


class _Client(Inbox):
    def __init__(self, bus: "MemoryBus", filters: tuple[str, ...]) -> None:
        super().__init__()
        self._filters = filters
        self.publish = bus.publish
        self.handle: Callable[[Message], object] | None = None
        self.failed: asyncio.Future[None]

    async def serve(self, handle: Callable[[Message], object]) -> None:
        """Have the bus call `handle`, since waking a task costs as much as a small job."""
        self.failed = asyncio.get_running_loop().create_future()
        while self._messages:
            handle(self._messages.popleft())
        self.handle = handle
        try:
            await self.failed
        finally:
            self.handle = None

    def wants(self, topic: str) -> bool:
        return any(matches(topic_filter, topic) for topic_filter in self._filters)


class MemoryBus:
    def __init__(self) -> None:
        self._clients: list[_Client] = []
        self._readers: dict[str, list[_Client]] = {}
        self._retained: dict[str, Message] = {}
        self._undelivered: deque[tuple[_Client, Message]] = deque()
        self._delivering = False
        self.witness: Callable[[Message], object] | None = None
        """Sees each message as it is published. Unlike a client, it moves nobody's turn."""

    def publish(self, topic: str, payload: bytes, qos: int = 0, retain: bool = False) -> None:
        if self.witness:
            self.witness(Message(topic, payload, qos, retain))
        if retain and payload:
            self._retained[topic] = Message(topic, payload, qos, True)
        elif retain:
            self._retained.pop(topic, None)
        readers = self._readers.get(topic)
        if readers is None:
            if len(self._readers) >= _REMEMBERED_TOPICS:
                self._readers.clear()
            readers = self._readers[topic] = [c for c in self._clients if c.wants(topic)]
        message = Message(topic, payload, qos)
        for reader in readers:
            if reader.handle is None:
                reader.put(message)
                continue
            self._undelivered.append((reader, message))
            if not self._delivering:
                self._delivering = True
                reader.failed.get_loop().call_soon(self._deliver)

    def forget_retained(self) -> None:
        self._retained.clear()

    def _deliver(self) -> None:
        undelivered = self._undelivered
        try:
            while undelivered:
                reader, message = undelivered.popleft()
                try:
                    if reader.handle is not None and not reader.failed.done():
                        reader.handle(message)
                except Exception as error:
                    reader.failed.set_exception(error)
        finally:
            self._delivering = False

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
        client = _Client(self, tuple(subscriptions))
        self._clients.append(client)
        for topic, readers in self._readers.items():
            if client.wants(topic):
                readers.append(client)
        for topic, message in self._retained.items():
            if client.wants(topic):
                client.put(message)
        try:
            if on_link:
                on_link(client, True)
            yield client
        except Exception:
            if will:
                self.publish(*will)
            raise
        finally:
            self._clients.remove(client)
            self._readers.clear()
