"""Each station's work, retained for whoever joins late, and withdrawn when the dispatcher goes."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from agents.context import Context
from broker.bus import Connection, Message
from protocol import topics
from protocol.codec import encode
from protocol.warehouse import Work


class Board:
    """A connection has only one will, so each station's work needs a connection of its own."""

    def __init__(self, context: Context, station: str) -> None:
        self._context, self._station = context, station
        self._topic = context.topics.station(station, topics.WORK)
        self._connection: Connection | None = None
        self._work: Work | None = None

    def show(self, work: Work) -> None:
        self._work = work
        if self._connection is not None:
            self._connection.publish(self._topic, encode(work), 1, True)

    @asynccontextmanager
    async def open(self) -> AsyncIterator[None]:
        gone = Message(self._topic, encode(Work(self._station, online=False)), 1, True)
        client_id = self._context.client_id(f"dispatcher/{self._station}")
        async with self._context.bus.connect(
            client_id, {}, will=gone, on_link=self._on_link
        ) as link:
            try:
                yield
            finally:
                link.publish(*gone)

    def _on_link(self, connection: Connection, up: bool) -> None:
        self._connection = connection if up else None
        if self._work is not None:
            self.show(self._work)
