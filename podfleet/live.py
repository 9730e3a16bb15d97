"""Running in real time over MQTT: a whole site, or one of its parts."""

import asyncio
import gc
import sys
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, nullcontext
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol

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
from podfleet.emulation import find_starts, run_robots, share_of
from podfleet.errors import RunError
from podfleet.forecast.service import Forecaster
from podfleet.monitor import print_progress
from podfleet.realtime import PATIENCE_S, first_cause, run_real, until
from podfleet.remote import has_terminal, show_run
from podfleet.result import Result, summary
from podfleet.running import run_site
from podfleet.setup import Setup
from podfleet.shards import ANSWER_S, Shard, claimed
from podfleet.workers.team import team_for

if TYPE_CHECKING:
    from podfleet.recording.recorder import Recorder

_FIRST_ORDERS_S = 10.0
"""The longest that a large site's clock waits for them. In a simulation they take no time."""


class Probe(Protocol):
    """What a benchmark adds to a run."""

    def tap(self, robots: Part) -> Part:
        """Wrap one shard, which may then be sent to a worker."""

    async def watch(self, context: Context, stop: asyncio.Event) -> None:
        """Run beside the dispatcher, until cancelled after the last audit."""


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
    probe: Probe | None = None,
) -> Result:
    """An `embedded` broker is started at `address`. Unless `pinned`, it may take another port."""
    has_console = not headless and has_terminal()

    async def main(stop: asyncio.Event) -> Result:
        async with AsyncExitStack() as stack:
            # First, so that they load while the rest is made ready.
            team = await stack.enter_async_context(team_for(setup.scenario, console=has_console))
            broker, host = address, address.host if pinned else None
            if embedded:
                own = embedded_broker(address.port, host=host, login=address.login)
                broker = await stack.enter_async_context(own)
            if broker.port != address.port:
                log.warning("port %d is busy, so the broker is at %s", address.port, broker)
            bus = MqttBus(broker, patience_s=PATIENCE_S)
            # Before the robots, since a second run's would take the first one's connections.
            seat = await stack.enter_async_context(_seated(bus, setup))
            context = parts.new_run(bus, setup, speed=setup.scenario.speed)
            crew = team.join(context, broker)
            dispatcher = await stack.enter_async_context(
                _dispatching(context, setup, seat, allow_speed, recorder)
            )
            tasks = await stack.enter_async_context(asyncio.TaskGroup())
            shown = partial(
                show_run, address=broker, headless=not has_console, ascii_only=ascii_only
            )
            showing = tasks.create_task(team.show(crew, shown))
            showing.add_done_callback(lambda _: stop.set())
            stack.callback(showing.cancel)
            if probe:
                stack.callback(tasks.create_task(probe.watch(context, stop)).cancel)
            lead_s = parts.LEAD_S
            if team.referee and not context.clock.start_s:
                first = _first_submissions(setup)
                lead_s, starting = _FIRST_ORDERS_S, dispatcher.start_after(first, lead_s)
                stack.callback(tasks.create_task(starting).cancel)
            return await run_site(
                context,
                setup,
                dispatcher,
                stop=stop,
                duration_s=duration_s,
                lead_s=lead_s,
                recorder=recorder,
                crew=crew,
                tap=probe.tap if probe else None,
            )

    return run_real(main)


def _first_submissions(setup: Setup) -> int:
    if setup.orders:
        return setup.orders.arrivals_s.count(0) or len(setup.orders.orders)
    demand = setup.demand()
    return demand.replenishment_backlog + (demand.backlog if demand.arrivals == "backlog" else 0)


def run_part(
    name: str,
    setup: Setup,
    address: BrokerAddress,
    *,
    shard: Shard,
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

    async def emulate(context: Context) -> None:
        own = share_of(await find_starts(context, setup), setup.scenario, shard)
        await run_robots(context, setup.scenario, own)

    followers: dict[str, Part] = {
        "robots": emulate,
        "stations": parts.stations_of(setup),
        "orders": lambda context: parts.orders_of(setup)(context, asyncio.Event()),
        "referee": judge,
    }

    async def follow(bus: MqttBus) -> None:
        async with AsyncExitStack() as stack:
            if name == "robots":
                await stack.enter_async_context(claimed(bus, setup.topics, shard))
                await asyncio.sleep(ANSWER_S)
            gc.freeze()
            await follow_site(bus, setup.topics, setup.fingerprint, followers[name])

    async def main(stop: asyncio.Event) -> None:
        bus = MqttBus(address)
        await until(stop, dispatch(bus) if name == "dispatcher" else follow(bus))

    run_real(main)
    return result


@asynccontextmanager
async def _dispatching(
    context: Context, setup: Setup, seat: Seat, allow_speed: bool, recorder: "Recorder | None"
) -> AsyncIterator[Dispatching]:
    async with recorder.listening(context) if recorder else nullcontext():
        own, forecaster = recorder.setup if recorder else setup, Forecaster(setup)
        dispatcher = Dispatching(
            context, own, seat, allow_speed=allow_speed, foresee=forecaster.answer
        )
        # Searching a large site's floor and stock for cycles would hold up every robot.
        gc.freeze()
        async with asyncio.TaskGroup() as tasks:
            forecasting = tasks.create_task(forecaster.run())
            yield dispatcher
            forecasting.cancel()


@asynccontextmanager
async def _seated(bus: MqttBus, setup: Setup) -> AsyncIterator[Seat]:
    seat = Seat(setup.topics)
    try:
        async with seat.taken(bus):
            yield seat
    except* Occupied as group:
        raise RunError(str(first_cause(group))) from None
