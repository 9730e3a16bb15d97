"""The five parts of a site, each ready to run alone or beside the others."""

import asyncio
from functools import partial
from math import inf
from secrets import token_hex

from agents.context import Context
from agents.orders.from_file import FileSource
from agents.orders.generated import run_generated
from agents.station import run_station
from broker.bus import Bus
from broker.clock import Clock
from podfleet.emulation import run_robots as run_robots
from podfleet.mishaps import supervise
from podfleet.setup import Setup

LEAD_S = 0.5
"""Real seconds between announcing a run and starting its clock."""


def new_run(bus: Bus, setup: Setup, *, speed: float, run_id: str | None = None) -> Context:
    """A context whose clock stands until the dispatcher starts it."""
    clock = Clock(inf, speed, setup.start_s)
    return Context(bus, setup.topics, clock, run_id or token_hex(4), setup.fingerprint)


def resumed_run(bus: Bus, setup: Setup, *, speed: float) -> Context:
    """For a dispatcher by itself: the journal's run, if the other parts may still be in it."""
    if (setting := setup.clock) is None:
        return new_run(bus, setup, speed=speed)
    clock = Clock(setting.epoch, setting.speed, setting.start_s)
    return Context(bus, setup.topics, clock, setting.run_id, setup.fingerprint)


async def run_stations(context: Context, setup: Setup) -> None:
    async with asyncio.TaskGroup() as tasks:
        for station in setup.stations():
            part = partial(run_station, setup=station)
            tasks.create_task(supervise(context, setup, f"station {station.name}", part))


async def run_orders(context: Context, setup: Setup, finished: asyncio.Event) -> None:
    """`finished` is set when the last order of a file is done."""

    async def source(context: Context) -> None:
        if setup.orders is None:
            await run_generated(context, setup.demand())
        else:
            await FileSource(context, setup.orders.orders, setup.orders.arrivals_s, finished).run()

    await supervise(context, setup, "orders", source)
