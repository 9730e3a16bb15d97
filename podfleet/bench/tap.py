"""Noting when emulated robots publish their states and receive their orders."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager
from dataclasses import replace
from heapq import merge
from pathlib import Path
from secrets import token_hex
from typing import Any, BinaryIO

from msgspec import Struct

from agents.context import Context, Part
from broker.bus import Bus, Connection, Message
from protocol.codec import BadMessage, decode, encode


class Note(Struct, array_like=True, gc=False):
    at_s: float
    """By the event loop's clock, which all processes of a machine share."""
    robot: str
    route: str
    number: int
    """A state's `lastNodeSequenceId`, or an order's `orderUpdateId`."""
    released: list[tuple[int, str]] | None = None
    """An order's base, as sequence ids and node ids. A state has none."""
    horizon: str | None = None
    """An order's first node that is not released."""


# These keys are the same in every version of VDA 5050.
class _State(Struct, rename="camel", gc=False):
    order_id: str
    last_node_sequence_id: int


class _Node(Struct, rename="camel", gc=False):
    node_id: str
    sequence_id: int
    released: bool


class _Order(Struct, rename="camel"):
    order_id: str
    order_update_id: int
    nodes: list[_Node]


async def run_tapped(folder: Path, robots: Part, context: Context) -> None:
    with (folder / token_hex(8)).open("wb") as file:
        await robots(replace(context, bus=_TappedBus(context.bus, file)))


def read_notes(folder: Path) -> Iterator[Note]:
    """Those of all shards, in order of time."""

    def read(path: Path) -> Iterator[Note]:
        with path.open("rb") as lines:
            yield from (decode(line, Note) for line in lines if line.endswith(b"\n"))

    return merge(*map(read, folder.iterdir()), key=lambda note: note.at_s)


class _TappedBus:
    def __init__(self, bus: Bus, file: BinaryIO) -> None:
        self._bus, self._file = bus, file

    @asynccontextmanager
    async def connect(
        self, *args: Any, on_link: Callable[[Connection, bool], None] | None = None, **kwargs: Any
    ) -> AsyncIterator[Connection]:
        tap = _Tap(self._file)

        def linked(link: Connection, up: bool) -> None:
            tap.link = link
            if on_link:
                on_link(tap, up)

        async with self._bus.connect(*args, on_link=linked, **kwargs):
            yield tap


class _Tap:
    def __init__(self, file: BinaryIO) -> None:
        self.link: Connection
        self._file, self._time = file, asyncio.get_running_loop().time
        self._latest: _State | None = None

    def publish(self, topic: str, payload: bytes, qos: int = 0, retain: bool = False) -> None:
        now = self._time()
        self.link.publish(topic, payload, qos, retain)
        if topic.endswith("/state") and (state := decode(payload, _State)) != self._latest:
            self._latest = state
            self._write(Note(now, _sender(topic), state.order_id, state.last_node_sequence_id))

    def __aiter__(self) -> AsyncIterator[Message]:
        return aiter(self.link)

    async def serve(self, handle: Callable[[Message], object]) -> None:
        def hear(message: Message) -> None:
            if message.topic.endswith("/order"):
                self._note_order(message)
            handle(message)

        await self.link.serve(hear)

    def _note_order(self, message: Message) -> None:
        now = self._time()
        try:
            order = decode(message.payload, _Order)
        except BadMessage:
            return
        base = [(node.sequence_id, node.node_id) for node in order.nodes if node.released]
        horizon = next((node.node_id for node in order.nodes if not node.released), None)
        robot = _sender(message.topic)
        self._write(Note(now, robot, order.order_id, order.order_update_id, base, horizon))

    def _write(self, note: Note) -> None:
        self._file.write(encode(note) + b"\n")


def _sender(topic: str) -> str:
    return topic.rsplit("/", 2)[1]
