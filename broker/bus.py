"""The interface through which every agent talks."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AbstractAsyncContextManager
from typing import NamedTuple, Protocol, Self


class Message(NamedTuple):
    topic: str
    payload: bytes
    qos: int = 0
    retain: bool = False


class Connection(Protocol):
    """One client. Iterate over it to receive."""

    def publish(self, topic: str, payload: bytes, qos: int = 0, retain: bool = False) -> None:
        """Send without waiting. While the link is down QoS 0 is dropped and QoS 1 is kept."""

    def __aiter__(self) -> AsyncIterator[Message]: ...

    async def serve(self, handle: Callable[[Message], object]) -> None:
        """Pass each message to `handle` until cancelled: `async for`, but it may be cheaper."""


class Bus(Protocol):
    def connect(
        self,
        client_id: str,
        subscriptions: Mapping[str, int],
        *,
        will: Message | None = None,
        on_link: Callable[[Connection, bool], None] | None = None,
        rejoin: bool = True,
    ) -> AbstractAsyncContextManager[Connection]:
        """Join the bus with these topic filters, each with its QoS.

        Entering waits until the subscriptions stand. `on_link` hears `True` then, and again after
        each reconnection, and `False` when the link is lost. Leaving normally or by cancellation
        sends what is still queued; leaving on an error makes the broker publish the will.
        Without `rejoin`, a link that is lost stays down.

        Messages keep their order within one filter and QoS, and may overtake each other otherwise.
        """


class Inbox:
    """Received messages, for one reader: a leaner `asyncio.Queue`."""

    def __init__(self) -> None:
        self._messages: deque[Message] = deque()
        self._waiter: asyncio.Future[None] | None = None

    def __len__(self) -> int:
        return len(self._messages)

    def put(self, message: Message) -> None:
        self._messages.append(message)
        if self._waiter is not None and not self._waiter.done():
            self._waiter.set_result(None)

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Message:
        while not self._messages:
            self._waiter = asyncio.get_running_loop().create_future()
            await self._waiter
        return self._messages.popleft()

    async def serve(self, handle: Callable[[Message], object]) -> None:
        async for message in self:
            handle(message)
