"""One process's share of the emulated fleet, and its word to the others that it runs it."""

import asyncio
import re
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from math import gcd
from typing import NamedTuple, Self, TypeVar

from agents.context import Reader
from agents.pulse import Echo
from broker.bus import Bus, Message
from podfleet.errors import InputError, RunError
from protocol.topics import Topics
from protocol.warehouse import Pulse

T = TypeVar("T")

ANSWER_S = 0.3
"""Real seconds for a process that has the same robots to say so."""


class Shard(NamedTuple):
    """Every `total`-th robot, from the `number`-th on."""

    number: int = 1
    total: int = 1

    @classmethod
    def parse(cls, text: str, robots: int) -> Self:
        """Shards may be counted from 0 too, as schedulers do: 0/N is N/N."""
        found = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text)
        number, total = map(int, found.groups()) if found else (0, 0)
        if not total or number > total:
            raise InputError("--shard takes I/N with I from 1 to N, such as 2/4")
        if total > max(robots, 1):
            raise InputError(f"--shard {text}: the scenario has only {robots:,} emulated robots")
        return cls(number or total, total)

    def of(self, fleet: Sequence[T]) -> Sequence[T]:
        return fleet[self.number - 1 :: self.total]

    def overlaps(self, other: "Shard") -> bool:
        return (self.number - other.number) % gcd(self.total, other.total) == 0

    def __str__(self) -> str:
        return f"{self.number}/{self.total}"


@asynccontextmanager
async def claimed(bus: Bus, names: Topics, shard: Shard) -> AsyncIterator[None]:
    """Send this process's pulse. Raises `RunError` if an older one has any of the same robots."""
    echo, reader = Echo(names, shard), Reader("the robots")

    def hear(message: Message) -> None:
        pulse = None if message.retain else reader.read(message, Pulse)
        if pulse is None or echo.hear(pulse) or pulse.gone or pulse.shard is None:
            return
        if shard.overlaps(theirs := Shard(*pulse.shard)):
            if (pulse.since, pulse.id) < (echo.own.since, echo.own.id):
                raise RunError(_clash(names, shard, theirs))
            echo.send()

    client_id = f"podfleet-{names.site}-pulse-{echo.own.id}"
    async with (
        bus.connect(client_id, {echo.topic: 0}, will=echo.farewell, on_link=echo.on_link) as link,
        asyncio.TaskGroup() as tasks,
    ):
        work = tasks.create_task(link.serve(hear)), tasks.create_task(echo.beat())
        try:
            yield
        finally:
            link.publish(*echo.farewell)
            for task in work:
                task.cancel()


def _clash(names: Topics, ours: Shard, theirs: Shard) -> str:
    what = "all the robots" if theirs.total == 1 else f"shard {theirs}"
    also = "" if theirs.total in (1, ours.total) else ", which has some of the same robots"
    return (
        f"another process runs {what} of site {names.site}{also}. Stop it first, or give "
        "each process of `podfleet robots` a --shard I/N with its own I and the same N"
    )
