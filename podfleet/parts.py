"""The five parts of a site, each ready to run alone or beside the others."""

import asyncio
from functools import lru_cache, partial
from math import inf
from secrets import token_hex

from agents.context import Context
from agents.dispatcher import Dispatcher
from agents.dispatcher.budget import on_budget
from agents.orders.from_file import FileSource
from agents.orders.generated import run_generated
from agents.station import run_station
from broker.bus import Bus
from broker.clock import Clock
from controller.policies.registry import Registry
from controller.policies.rule import Rule
from podfleet.emulation import run_robots as run_robots
from podfleet.mishaps import supervise
from podfleet.setup import Setup

LEAD_S = 0.5
"""Real seconds between announcing a run and starting its clock."""

_ROUND_TRIP_S = 0.02
"""Real seconds allowed for a message to reach the dispatcher and its answer to come back."""


def new_run(bus: Bus, setup: Setup, *, speed: float, run_id: str | None = None) -> Context:
    """A context whose clock stands until the dispatcher starts it."""
    clock = Clock(inf, speed, setup.start_s)
    return Context(bus, setup.topics, clock, run_id or token_hex(4), setup.fingerprint)


def live_dispatcher(context: Context, setup: Setup) -> Dispatcher:
    """On the real clock, users' rules have a budget of time."""

    @lru_cache(maxsize=1024)
    def guarded(rule: Rule) -> Rule:
        return rule if rule.built_in else on_budget(rule, setup.scenario.dispatcher.rule_budget_s)

    def guard(registry: Registry) -> Registry:
        rules = (rule for named in registry.rules.values() for rule in named.values())
        return Registry(map(guarded, rules), registry.problems)

    latency_s = _ROUND_TRIP_S * context.clock.speed
    controller = setup.controller(context.id_prefix(), latency_s, guard(setup.registry))
    return Dispatcher(
        context, setup.site, controller, lambda: guard(setup.library.load()), status_every_s=0.5
    )


def virtual_dispatcher(context: Context, setup: Setup) -> Dispatcher:
    controller = setup.controller(context.id_prefix())
    return Dispatcher(context, setup.site, controller, setup.library.load, status_every_s=300)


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
            await FileSource(context, setup.orders.orders, finished).run()

    await supervise(context, setup, "orders", source)
