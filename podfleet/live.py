"""Running in real time over MQTT: a whole site, or one of its parts."""

import asyncio
import sys
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, nullcontext
from typing import TYPE_CHECKING, Any

from msgspec.structs import asdict

from agents.context import Context, Part, log
from agents.dispatcher.seat import Occupied, Seat
from agents.following import follow_site
from agents.referee import Referee
from broker.address import BrokerAddress
from broker.embedded import embedded_broker
from broker.mqtt import MqttBus
from podfleet import parts
from podfleet.dispatching import Dispatching
from podfleet.errors import RunError
from podfleet.monitor import print_progress
from podfleet.realtime import PATIENCE_S, first_cause, run_real, until
from podfleet.remote import show
from podfleet.result import Result, summary
from podfleet.running import run_site
from podfleet.setup import Setup

if TYPE_CHECKING:
    from podfleet.recording.recorder import Recorder


def run_whole(
    setup: Setup,
    address: BrokerAddress,
    *,
    embedded: bool,
    pinned: bool,
    duration_s: float | None,
    headless: bool,
    ascii_only: bool = False,
    allow_speed: bool = False,
    recorder: "Recorder | None" = None,
) -> Result:
    """An `embedded` broker is started at `address`. Unless `pinned`, it may take another port."""

    async def main(stop: asyncio.Event) -> Result:
        async with AsyncExitStack() as stack:
            broker, host = address, address.host if pinned else None
            if embedded:
                own = embedded_broker(address.port, host=host, login=address.login)
                broker = await stack.enter_async_context(own)
            if broker.port != address.port:
                log.warning("port %d is busy, so the broker is at %s", address.port, broker)
            bus = MqttBus(broker, patience_s=PATIENCE_S)
            # First, since a second run's robots would take the first one's connections.
            seat = await stack.enter_async_context(_seated(bus, setup))
            context = parts.new_run(bus, setup, speed=setup.scenario.speed)
            dispatcher = await stack.enter_async_context(
                _dispatching(context, setup, seat, allow_speed, recorder)
            )
            shown = show(
                bus, broker, setup.topics, context.run_id, headless=headless, ascii_only=ascii_only
            )
            tasks = await stack.enter_async_context(asyncio.TaskGroup())
            showing = tasks.create_task(shown)
            showing.add_done_callback(lambda _: stop.set())
            stack.callback(showing.cancel)
            return await run_site(
                context,
                setup,
                dispatcher,
                stop=stop,
                duration_s=duration_s,
                lead_s=parts.LEAD_S,
                recorder=recorder,
            )

    return run_real(main)


def run_part(
    name: str,
    setup: Setup,
    address: BrokerAddress,
    *,
    allow_speed: bool = False,
    recorder: "Recorder | None" = None,
) -> dict[str, Any]:
    """Run one part until it is stopped. The dispatcher and the referee have a result."""
    result: dict[str, Any] = {}

    async def dispatch(bus: MqttBus) -> None:
        async with AsyncExitStack() as stack:
            seat = await stack.enter_async_context(_seated(bus, setup))
            context = parts.resumed_run(bus, setup, speed=setup.scenario.speed)
            dispatcher = await stack.enter_async_context(
                _dispatching(context, setup, seat, allow_speed, recorder)
            )
            shown = print_progress(bus, setup.topics, stream=sys.stderr, run_id=context.run_id)
            try:
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(dispatcher.run(lead_s=parts.LEAD_S))
                    await shown
            finally:
                status = dispatcher.status()
                if recorder:
                    recorder.cut(status)
                result.update(summary(status), failures=dispatcher.failures)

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
            await until(stop, dispatch(bus))
        else:
            await until(stop, follow_site(bus, setup.topics, setup.fingerprint, followers[name]))

    run_real(main)
    return result


@asynccontextmanager
async def _dispatching(
    context: Context, setup: Setup, seat: Seat, allow_speed: bool, recorder: "Recorder | None"
) -> AsyncIterator[Dispatching]:
    async with recorder.listening(context) if recorder else nullcontext():
        yield Dispatching(
            context, recorder.setup if recorder else setup, seat, allow_speed=allow_speed
        )


@asynccontextmanager
async def _seated(bus: MqttBus, setup: Setup) -> AsyncIterator[Seat]:
    seat = Seat(setup.topics)
    try:
        async with seat.taken(bus):
            yield seat
    except* Occupied as group:
        raise RunError(str(first_cause(group))) from None
