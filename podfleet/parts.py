"""The five parts of a site, each ready to run alone or beside the others."""

import asyncio
from functools import lru_cache
from math import inf
from secrets import token_hex

from agents.context import Context, Reader
from agents.dispatcher import Dispatcher
from agents.dispatcher.budget import on_budget
from agents.orders.from_file import FileSource
from agents.orders.generated import run_generated
from agents.robot import run_robot
from agents.station import Station
from broker.bus import Bus
from broker.clock import Clock
from controller.policies.registry import Registry
from controller.policies.rule import Rule
from podfleet.setup import Setup
from protocol.topics import REMOVAL, STATUS
from protocol.warehouse import Removal, Status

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


async def run_robots(context: Context, setup: Setup) -> None:
    """Run the emulated robots. One that the operator removes is switched off."""
    taken = await _where_others_stand(context, setup.siting.awaited)
    reader, client_id = Reader("the robots"), context.client_id(f"robots-{token_hex(4)}")
    async with asyncio.TaskGroup() as tasks:
        running = {
            robot.spec.name: tasks.create_task(run_robot(context, robot))
            for robot in setup.robots(taken)
        }
        async with context.bus.connect(client_id, {context.topics.of(REMOVAL): 1}) as link:
            async for message in link:
                removal = None if message.retain else reader.read(message, Removal)
                if removal and removal.robot in running:
                    running.pop(removal.robot).cancel()


async def _where_others_stand(context: Context, awaited: set[str]) -> set[int]:
    """Wait until the dispatcher has located these robots, or been told that they are absent."""
    if awaited:
        reader, client_id = Reader("the robots"), context.client_id(f"robots-{token_hex(4)}")
        async with context.bus.connect(client_id, {context.topics.of(STATUS): 0}) as link:
            async for message in link:
                status = reader.read(message, Status)
                robots = status.robots if status and status.run_id == context.run_id else ()
                known = {r.name for r in robots if r.node is not None or r.activity == "absent"}
                if awaited <= known:
                    return {robot.node for robot in robots if robot.node is not None}
    return set()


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
