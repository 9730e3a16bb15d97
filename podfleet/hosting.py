"""One process's share of a whole run. A `Worker` has a `Host` too, and takes the same calls."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import asynccontextmanager
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Concatenate, NamedTuple, ParamSpec, Protocol, Self, TypeVar

from agents.context import Context, Part
from broker.bus import Bus, Connection
from podfleet.shards import Shard, claimed
from protocol.warehouse import Verdict

if TYPE_CHECKING:
    from agents.referee import Referee

P = ParamSpec("P")
T = TypeVar("T")

Source = Callable[[Context, asyncio.Event], Coroutine[Any, Any, None]]
"""An order source. It sets the event when it has no more orders."""


class Caller(Protocol):
    async def call(
        self, job: Callable[Concatenate["Host", P], Awaitable[T]], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Await `job(host, ...)`. Cancelling this cancels the job, and waits for its end."""


class Host:
    def __init__(self, context: Context) -> None:
        self.context = context
        self._joins = _Joins(context.bus)
        self._exhausted = asyncio.Event()

    async def call(
        self, job: Callable[Concatenate["Host", P], Awaitable[T]], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        return await job(self, *args, **kwargs)

    async def run(self, part: Part) -> None:
        await part(self.context)

    async def run_shard(self, shard: Shard, robots: Part) -> None:
        async with claimed(self.context.bus, self.context.topics, shard):
            await robots(replace(self.context, bus=self._joins))

    async def joined(self, clients: int) -> None:
        """Wait until the shard has so many connections."""
        while self._joins.count < clients:
            self._joins.grown.clear()
            await self._joins.grown.wait()

    async def place_orders(self, source: Source) -> None:
        await source(self.context, self._exhausted)

    async def orders_done(self) -> None:
        await self._exhausted.wait()

    async def judge(self) -> None:
        await self._referee.run()

    async def judge_ready(self) -> None:
        await self._referee.ready.wait()

    async def last_verdict(self) -> tuple[Verdict, bool]:
        """With whether the dispatcher answered the last audit."""
        audited = await self._referee.final_audit()
        return self._referee.verdict(), audited

    @cached_property
    def _referee(self) -> "Referee":
        from agents.referee import Referee

        return Referee(self.context)


class Crew(NamedTuple):
    """Where each part but the dispatcher runs."""

    referee: Caller
    """With the order source. Neither is in a hurry, and both handle the whole stock at once."""
    robots: tuple[Caller, ...]
    """One for each shard. The first has the stations too."""

    @classmethod
    def here(cls, context: Context) -> Self:
        host = Host(context)
        return cls(host, (host,))


class _Joins:
    """A `Bus` that counts the clients that have joined it."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self.count, self.grown = 0, asyncio.Event()

    @asynccontextmanager
    async def connect(self, *args: Any, **kwargs: Any) -> AsyncIterator[Connection]:
        async with self._bus.connect(*args, **kwargs) as connection:
            self.count += 1
            self.grown.set()
            yield connection
