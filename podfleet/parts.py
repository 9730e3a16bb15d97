"""The parts of a site, each ready to run alone or beside the others.

Each holds only what it needs of the setup, so that it can be handed to a worker.
"""

import asyncio
from functools import partial
from math import inf
from secrets import token_hex
from typing import TYPE_CHECKING

from agents.context import Context, Part
from agents.orders.demand import Demand
from agents.orders.from_file import FileSource
from agents.orders.generated import run_generated
from agents.station import StationSetup, run_station
from broker.bus import Bus
from broker.clock import Clock
from podfleet.files import OrderFile
from podfleet.hosting import Source
from podfleet.mishaps import supervise
from podfleet.scenario import Scenario

if TYPE_CHECKING:
    from podfleet.setup import Setup

LEAD_S = 0.5
"""Real seconds between announcing a run and starting its clock."""


def new_run(bus: Bus, setup: "Setup", *, speed: float, run_id: str | None = None) -> Context:
    """A context whose clock stands until the dispatcher starts it."""
    clock = Clock(inf, speed, setup.start_s)
    return Context(bus, setup.topics, clock, run_id or token_hex(4), setup.fingerprint)


def resumed_run(bus: Bus, setup: "Setup", *, speed: float) -> Context:
    """For a dispatcher by itself: the journal's run, if the other parts may still be in it."""
    if (setting := setup.clock) is None:
        return new_run(bus, setup, speed=speed)
    clock = Clock(setting.epoch, setting.speed, setting.start_s)
    return Context(bus, setup.topics, clock, setting.run_id, setup.fingerprint)


def stations_of(setup: "Setup") -> Part:
    return partial(_run_stations, setup.scenario, setup.stations())


def orders_of(setup: "Setup") -> Source:
    return partial(_run_orders, setup.scenario, setup.orders or setup.demand())


async def _run_stations(scenario: Scenario, stations: list[StationSetup], context: Context) -> None:
    async with asyncio.TaskGroup() as tasks:
        for station in stations:
            part = partial(run_station, setup=station)
            tasks.create_task(supervise(context, scenario, f"station {station.name}", part))


async def _run_orders(
    scenario: Scenario, orders: OrderFile | Demand, context: Context, finished: asyncio.Event
) -> None:
    async def source(context: Context) -> None:
        if isinstance(orders, Demand):
            await run_generated(context, orders)
        else:
            await FileSource(context, orders.orders, orders.arrivals_s, finished).run()

    await supervise(context, scenario, "orders", source)
