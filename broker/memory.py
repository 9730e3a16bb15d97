"""A bus inside one process, with MQTT's wildcards, retained messages and wills.

It carries bytes, as MQTT does, so that agents share no objects on either bus.
"""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from itertools import count

from broker.bus import Connection, Inbox, Message

_REMEMBERED_TOPICS = 100_000


def matches(topic_filter: str, topic: str) -> bool:
    if not (topic_filter.endswith(("+", "#")) or topic.endswith(topic_filter.rpartition("/")[2])):
        return False
    wanted, levels = topic_filter.split("/"), topic.split("/")
    if wanted[-1] == "#":
        wanted.pop()
        levels = levels[: len(wanted)]
    return len(wanted) == len(levels) and all(
        want in ("+", level) for want, level in zip(wanted, levels, strict=True)
    )


def _is_wild(topic_filter: str) -> bool:
    return "+" in topic_filter or "#" in topic_filter


class _Client(Inbox):
    def __init__(self, bus: "MemoryBus", turn: int) -> None:
        super().__init__()
        self.publish, self.turn = bus.publish, turn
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


class _Subscriptions:
    """Who reads which topic. A fleet has thousands of filters, but few with wildcards."""

    def __init__(self) -> None:
        self.known: dict[str, list[_Client]] = {}
        """What `readers` has found, for as long as it holds."""
        self._plain: dict[str, set[_Client]] = {}
        self._wild: dict[str, set[_Client]] = {}

    def readers(self, topic: str) -> list[_Client]:
        """In the order in which they connected."""
        wild = (clients for each, clients in self._wild.items() if matches(each, topic))
        found = set(self._plain.get(topic, ())).union(*wild)
        if len(self.known) >= _REMEMBERED_TOPICS:
            self.known.clear()
        readers = self.known[topic] = sorted(found, key=lambda client: client.turn)
        return readers

    def add(self, topic_filter: str, client: _Client) -> None:
        self._to_change(topic_filter).setdefault(topic_filter, set()).add(client)

    def remove(self, topic_filter: str, client: _Client) -> None:
        filters = self._to_change(topic_filter)
        filters[topic_filter].remove(client)
        if not filters[topic_filter]:
            del filters[topic_filter]

    def _to_change(self, topic_filter: str) -> dict[str, set[_Client]]:
        if _is_wild(topic_filter):
            self.known.clear()
            return self._wild
        self.known.pop(topic_filter, None)
        return self._plain


class MemoryBus:
    def __init__(self) -> None:
        self._subscriptions, self._turns = _Subscriptions(), count()
        self._retained: dict[str, Message] = {}
        self._undelivered: deque[tuple[_Client, Message]] = deque()
        self._delivering = False
        self.witness: Callable[[Message], object] | None = None
        """Sees each message as it is published. Unlike a client, it moves nobody's turn."""

    def publish(self, topic: str, payload: bytes, qos: int = 0, retain: bool = False) -> None:
        if self.witness:
            self.witness(Message(topic, payload, qos, retain))
        if retain:
            self._retain(Message(topic, payload, qos, True))
        readers = self._subscriptions.known.get(topic)
        if readers is None:
            readers = self._subscriptions.readers(topic)
        # A named tuple's own constructor takes twice as long.
        message = tuple.__new__(Message, (topic, payload, qos, False))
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

    def _retain(self, message: Message) -> None:
        if message.payload:
            self._retained[message.topic] = message
        else:
            self._retained.pop(message.topic, None)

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
        client, filters = _Client(self, next(self._turns)), set(subscriptions)
        for topic_filter in filters:
            self._subscriptions.add(topic_filter, client)
        wild = list(filter(_is_wild, filters))
        for topic, message in self._retained.items():
            if topic in filters or (wild and any(matches(each, topic) for each in wild)):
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
            for topic_filter in filters:
                self._subscriptions.remove(topic_filter, client)
