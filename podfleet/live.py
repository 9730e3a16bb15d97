"""Running in real time over MQTT: a whole site, one of its parts, or a look at it."""

import asyncio
import signal
import sys
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import AsyncExitStack, suppress
from typing import Any, TypeVar

from msgspec.structs import asdict

from agents.context import Context, Part, log
from agents.following import follow_site
from agents.referee import Referee
from broker.address import BrokerAddress, BrokerUnreachable
from broker.embedded import embedded_broker
from broker.mqtt import MqttBus
from podfleet import parts
from podfleet.errors import RunError
from podfleet.monitor import print_progress, read_site, watch
from podfleet.result import Result
from podfleet.running import run_site
from podfleet.setup import Setup
from protocol.topics import Topics
from protocol.warehouse import Status

T = TypeVar("T")

_PATIENCE_S = 5.0
_USUAL_PORT = 1883


def run_whole(
    setup: Setup, address: BrokerAddress | None, *, duration_s: float | None, headless: bool
) -> Result:
    """With no `address`, start the embedded broker."""

    async def main(stop: asyncio.Event) -> Result:
        async with AsyncExitStack() as stack:
            broker = address or await stack.enter_async_context(embedded_broker(_USUAL_PORT))
            if address is None and broker.port != _USUAL_PORT:
                log.warning("port %d is busy, so the broker is at %s", _USUAL_PORT, broker)
            bus = MqttBus(broker, patience_s=_PATIENCE_S)
            context = parts.new_run(bus, setup, speed=setup.scenario.speed)
            dispatcher = parts.live_dispatcher(context, setup)
            shown = _show(bus, broker, setup.topics, context.run_id, headless=headless)
            tasks = await stack.enter_async_context(asyncio.TaskGroup())
            showing = tasks.create_task(shown)
            showing.add_done_callback(lambda _: stop.set())
            stack.callback(showing.cancel)
            return await run_site(
                context, setup, dispatcher, stop=stop, duration_s=duration_s, lead_s=parts.LEAD_S
            )

    return _run(main)


def run_part(name: str, setup: Setup, address: BrokerAddress) -> dict[str, Any]:
    """Run one part until it is stopped. The dispatcher and the referee have a result."""
    result: dict[str, Any] = {}

    async def dispatch(bus: MqttBus) -> None:
        context = parts.new_run(bus, setup, speed=setup.scenario.speed)
        dispatcher = parts.live_dispatcher(context, setup)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(dispatcher.run(lead_s=parts.LEAD_S))
                await print_progress(bus, setup.topics, stream=sys.stderr, run_id=context.run_id)
        finally:
            result.update(_summary(dispatcher.status()))

    async def judge(context: Context) -> None:
        referee = Referee(context)
        try:
            await referee.run()
        finally:
            verdict = asdict(referee.verdict())
            verdict["failures"] = (*result.get("failures", ()), *verdict.pop("findings"))
            result.update(verdict)

    followers: dict[str, Part] = {
        "robots": lambda context: parts.run_robots(context, setup),
        "stations": lambda context: parts.run_stations(context, setup),
        "orders": lambda context: parts.run_orders(context, setup, asyncio.Event()),
        "referee": judge,
    }

    async def main(stop: asyncio.Event) -> None:
        bus = MqttBus(address)
        if name == "dispatcher":
            await _until(stop, dispatch(bus))
        else:
            await _until(stop, follow_site(bus, setup.topics, followers[name]))

    _run(main)
    return result


def run_monitor(address: BrokerAddress, topics: Topics, *, headless: bool) -> None:
    async def main(stop: asyncio.Event) -> None:
        await _until(stop, _show(MqttBus(address), address, topics, None, headless=headless))

    _run(main)


def ask_status(address: BrokerAddress, topics: Topics) -> dict[str, Any]:
    async def main(_stop: asyncio.Event) -> dict[str, Any]:
        bus = MqttBus(address, patience_s=_PATIENCE_S)
        status, online = await read_site(bus, topics, patience_s=_PATIENCE_S)
        if status is None:
            raise RunError(f"no dispatcher has run site {topics.site} on {address}")
        failures = [] if online else ["the dispatcher is gone; this is the last that it reported"]
        return _summary(status) | {"failures": failures}

    return _run(main)


def _summary(status: Status) -> dict[str, Any]:
    return asdict(status.measures) | {"policies": status.policies, "alerts": status.alerts}


def _show(
    bus: MqttBus, address: BrokerAddress, topics: Topics, run_id: str | None, *, headless: bool
) -> Coroutine[Any, Any, None]:
    streams = (sys.stdin, sys.stdout, sys.stderr)
    if not headless and all(stream and stream.isatty() for stream in streams):
        return watch(bus, topics, broker=str(address), run_id=run_id)
    # A run keeps standard output for its result.
    return print_progress(bus, topics, stream=sys.stderr if run_id else sys.stdout, run_id=run_id)


async def _until(stop: asyncio.Event, work: Coroutine[Any, Any, None]) -> None:
    async with asyncio.TaskGroup() as tasks:
        working = tasks.create_task(work)
        working.add_done_callback(lambda _: stop.set())
        await stop.wait()
        working.cancel()


def _run(main: Callable[[asyncio.Event], Awaitable[T]]) -> T:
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
    except* BrokerUnreachable as group:
        error: BaseException = group
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        cause = str(error)
    raise RunError(cause)
