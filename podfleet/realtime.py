"""Running a coroutine on the real clock until it ends or the user stops it."""

import asyncio
import signal
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from typing import Any, TypeVar

from broker.address import BrokerUnreachable
from podfleet.errors import RunError

T = TypeVar("T")

PATIENCE_S = 5.0
"""How long a command that must end waits for a broker or a dispatcher."""


async def until(stop: asyncio.Event, work: Coroutine[Any, Any, None]) -> None:
    async with asyncio.TaskGroup() as tasks:
        working = tasks.create_task(work)
        working.add_done_callback(lambda _: stop.set())
        await stop.wait()
        working.cancel()


def run_real(main: Callable[[asyncio.Event], Awaitable[T]]) -> T:
    """Run `main` with an event that Ctrl-C or SIGTERM sets. A second Ctrl-C does not wait."""

    async def guarded() -> T:
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        hard_stop = signal.getsignal(signal.SIGINT)

        def interrupt(*_: object) -> None:
            signal.signal(signal.SIGINT, hard_stop)
            with suppress(RuntimeError):
                loop.call_soon_threadsafe(stop.set)

        for each in (signal.SIGINT, signal.SIGTERM):
            signal.signal(each, interrupt)
        return await main(stop)

    try:
        return asyncio.run(guarded())
    except* (BrokerUnreachable, RunError) as group:
        cause = str(first_cause(group))
    raise RunError(cause)


def first_cause(error: BaseException) -> BaseException:
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    return error
