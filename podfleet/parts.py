"""The five parts of a site, each ready to run alone or beside the others."""

import asyncio
from math import inf
from secrets import token_hex

from agents.context import Context
from agents.dispatcher import Dispatcher
from agents.orders.from_file import FileSource
from agents.orders.generated import run_generated
from agents.robot import run_robot
from agents.station import Station
from broker.bus import Bus
from broker.clock import Clock
from podfleet.setup import Setup

LEAD_S = 0.5
"""Real seconds between announcing a run and starting its clock."""

_ROUND_TRIP_S = 0.02
"""Real seconds allowed for a message to reach the dispatcher and its answer to come back."""
_STATUS_EVERY_S = 0.5


def new_run(bus: Bus, setup: Setup, *, speed: float, run_id: str | None = None) -> Context:
    """A context whose clock stands until the dispatcher starts it."""
    clock = Clock(inf, speed, setup.start_s)
    return Context(bus, setup.topics, clock, run_id or token_hex(4))


def live_dispatcher(context: Context, setup: Setup) -> Dispatcher:
    controller = setup.controller(context.id_prefix(), _ROUND_TRIP_S * context.clock.speed)
    return Dispatcher(context, setup.site, controller, status_every_s=_STATUS_EVERY_S)


async def run_robots(context: Context, setup: Setup) -> None:
    async with asyncio.TaskGroup() as tasks:
        for robot in setup.robots():
            tasks.create_task(run_robot(context, robot))


async def run_stations(context: Context, setup: Setup) -> None:
    async with asyncio.TaskGroup() as tasks:
        for station in setup.stations():
            tasks.create_task(Station(context, station).run())


async def run_orders(context: Context, setup: Setup, finished: asyncio.Event) -> None:
    """`finished` is set when the last order of a file is done."""
    if setup.orders is None:
        await run_generated(context, setup.demand())
    else:
        await FileSource(context, setup.orders.orders, finished).run()
