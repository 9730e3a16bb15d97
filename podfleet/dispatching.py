"""A run's dispatcher, on either clock, and through any crashes that the scenario scripts."""

import asyncio
from functools import lru_cache
from math import inf

from agents.context import Context
from agents.dispatcher import Dispatcher
from agents.dispatcher.agent import Foresee
from agents.dispatcher.budget import on_budget
from agents.dispatcher.seat import Seat
from agents.dispatcher.speed import latency_s
from controller.policies.registry import Registry
from controller.policies.rule import Rule
from podfleet.mishaps import run_script, supervise
from podfleet.setup import Setup
from protocol.warehouse import Status

_LOOK_EVERY_S, _LULL_S = 0.1, 2.0


class Dispatching:
    def __init__(
        self,
        context: Context,
        setup: Setup,
        seat: Seat | None = None,
        *,
        status_every_s: float | None = None,
        allow_speed: bool = False,
        foresee: Foresee | None = None,
    ) -> None:
        """With a `seat` it is on the real clock, where users' rules have a budget of time."""
        self._status_every_s = status_every_s or (_live_status_s(setup) if seat else 300)
        self._context, self._setup, self._seat = context, setup, seat
        self._guarded = lru_cache(maxsize=1024)(self._guard)
        self._has_run, self._allow_speed, self._foresee = False, allow_speed, foresee
        self.current = self._start(setup)
        self.ready = self.current.ready

    async def run(self, *, lead_s: float) -> None:
        async def dispatch(context: Context) -> None:
            store = self._setup.store
            if self._has_run and store and (stored := store.load()):
                self.current = self._start(self._setup.resumed(stored[1].to_bytes()))
                self.current.ready = self.ready
            self._has_run = True
            await self.current.run(context.bus, lead_s=lead_s)

        context, setup = self._context, self._setup
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(run_script(context, setup))
            await supervise(
                context,
                setup.scenario,
                "dispatcher",
                dispatch,
                on_crash=lambda: self.current.crash(),
                site=setup.site,
            )

    def status(self) -> Status:
        return self.current.status()

    async def start_after(self, submissions: int, lead_s: float) -> None:
        """Start the clock once so many orders and replenishments have come, or they have ceased."""
        await self.ready.wait()
        now = asyncio.get_running_loop().time
        seen, until_s = 0, inf
        while seen < submissions and now() < until_s:
            await asyncio.sleep(_LOOK_EVERY_S)
            if seen != self.current.submissions:
                seen, until_s = self.current.submissions, now() + _LULL_S
        self.current.start_sooner(lead_s)

    async def drained(self) -> None:
        """Wait until it has read the states and confirmations that have been sent so far."""
        await self.current.lag.echo.drained()

    @property
    def failures(self) -> list[str]:
        return [failure] if (failure := self.current.store_failure) else []

    def _start(self, setup: Setup) -> Dispatcher:
        context, is_live = self._context, self._seat is not None
        late_s = latency_s(context.clock.speed) if is_live else 0.0
        return Dispatcher(
            context,
            setup.site,
            setup.controller(context.id_prefix(), late_s, self._rules(setup.registry)),
            lambda: self._rules(setup.library.load()),
            status_every_s=self._status_every_s,
            store=setup.store,
            seat=self._seat,
            fixed_speed=self._fixed_speed(),
            solve_limit_s=setup.scenario.waves.limit if is_live else None,
            foresee=self._foresee,
        )

    def _fixed_speed(self) -> str | None:
        scenario = self._setup.scenario
        if self._seat is None:
            return "a simulation has no speed"
        # With outside vehicles, a run starts at another speed only if that is allowed.
        if self._allow_speed or scenario.speed != 1 or not scenario.robots.outside:
            return None
        name = next(iter(scenario.robots.outside))
        return f"{name} is an outside vehicle, and the run was not started with --allow-speed"

    def _rules(self, registry: Registry) -> Registry:
        return registry if self._seat is None else registry.wrapped(self._guarded)

    def _guard(self, rule: Rule) -> Rule:
        budget_s = self._setup.scenario.dispatcher.rule_budget_s
        return rule if rule.built_in else on_budget(rule, budget_s)


def _live_status_s(setup: Setup) -> float:
    """A status lists every robot and pod, and no robot gets a route while one is made."""
    return min(max(len(setup.site.robots) / 1000, 0.5), 2.0)
