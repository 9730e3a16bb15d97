"""Which workers a run has."""

import os
import sys
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from math import ceil
from typing import NamedTuple

from agents.context import Context, Part
from broker.address import BrokerAddress
from podfleet.hosting import Crew, Host
from podfleet.scenario import Scenario
from podfleet.workers.worker import Worker

LARGE_FLEET = 100
"""A run with fewer emulated robots stays in one process."""
ROBOTS_A_PROCESS = 500
"""At real speed, and if there are cores to spare."""


class Team(NamedTuple):
    referee: Worker | None = None
    robots: tuple[Worker, ...] = ()
    console: Worker | None = None

    def join(self, context: Context, address: BrokerAddress) -> Crew:
        for worker in filter(None, (self.referee, *self.robots, self.console)):
            worker.join(context, address)
        return Crew(self.referee, self.robots) if self.referee else Crew.here(context)

    async def show(self, crew: Crew, monitor: Part) -> None:
        if self.console is None:
            await crew.referee.call(Host.run, monitor)
            return
        with self.console.showing_our_log():
            await self.console.call(Host.run, monitor)


@asynccontextmanager
async def team_for(scenario: Scenario, *, console: bool) -> AsyncIterator[Team]:
    # Windows cannot hand a socket to a child in this way.
    if scenario.robots.count < LARGE_FLEET or sys.platform == "win32":
        yield Team()
        return
    async with AsyncExitStack() as stack:

        async def start(name: str, *, has_terminal: bool = False) -> Worker:
            return await stack.enter_async_context(Worker.started(name, has_terminal=has_terminal))

        total = _shards(scenario)
        names = [f"the robots' shard {number}/{total}" for number in range(1, total + 1)]
        yield Team(
            await start("the referee"),
            tuple([await start(name if total > 1 else "the robots") for name in names]),
            await start("the console", has_terminal=True) if console else None,
        )


def _shards(scenario: Scenario) -> int:
    """The dispatcher and the referee each keep a core."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    count = scenario.robots.count
    wanted = ceil(count * scenario.speed / ROBOTS_A_PROCESS)
    return max(min(wanted, cores - 2, ceil(count / LARGE_FLEET)), 1)
