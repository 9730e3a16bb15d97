"""A whole site, on either clock."""

import asyncio
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from agents.context import Context, Part, log
from broker.memory import MemoryBus
from broker.virtual import run_virtual
from podfleet.dispatching import Dispatching
from podfleet.emulation import find_starts, run_robots, share_of
from podfleet.hosting import Crew, Host
from podfleet.parts import new_run, orders_of, stations_of
from podfleet.result import Period, Result, Wave, summary
from podfleet.resuming import journalled
from podfleet.setup import Setup
from podfleet.shards import Shard
from protocol.warehouse import Status, Verdict

if TYPE_CHECKING:
    from podfleet.recording.recorder import Recorder

DEFAULT_SIMULATION_S = 3600.0
STUCK_S = 4 * 3600.0
"""A simulated order file is given up after so long without a pick, as it would never end."""

_LOOK_EVERY_S = 60.0
_JOINING_S = 30.0
"""Then the clock starts without a robot, and the dispatcher says whom it waits for."""


async def run_site(
    context: Context,
    setup: Setup,
    dispatcher: Dispatching,
    *,
    stop: asyncio.Event,
    duration_s: float | None,
    lead_s: float,
    recorder: "Recorder | None" = None,
    crew: Crew | None = None,
    tap: Callable[[Part], Part] | None = None,
) -> Result:
    """Run until `stop` is set, the time is up or the order file is done.

    With a `crew` it is on a broker, and the clock waits for the emulated parts to join.
    `tap` may wrap each shard of the robots.
    """
    is_live, crew = crew is not None, crew or Crew.here(context)
    referee, joined = crew.referee, asyncio.Event()
    if duration_s is not None:
        context.clock.call_later(duration_s, stop.set)
    async with asyncio.TaskGroup() as tasks:

        async def start() -> None:
            await referee.call(Host.judge_ready)
            at_work.append(tasks.create_task(crew.robots[0].call(Host.run, stations_of(setup))))
            others.append(tasks.create_task(_emulate(context, setup, crew, tap, joined, is_live)))
            # Robots that appear after outside ones need the dispatcher to find those.
            if is_live and not setup.siting.awaited:
                with suppress(TimeoutError):
                    await asyncio.wait_for(joined.wait(), _JOINING_S)
            others.append(tasks.create_task(dispatcher.run(lead_s=lead_s)))
            await dispatcher.ready.wait()
            at_work.append(tasks.create_task(referee.call(Host.place_orders, orders_of(setup))))
            await referee.call(Host.orders_done)
            stop.set()

        others = [tasks.create_task(referee.call(Host.judge))]
        at_work = [tasks.create_task(start())]
        await stop.wait()
        # The result comes from the dispatcher, which must not wait for a robot that never joins.
        joined.set()
        await dispatcher.ready.wait()
        status = dispatcher.status()
        if recorder:
            recorder.cut(status)
        # The stock can be compared in full only when no confirmation is on its way.
        for task in at_work:
            task.cancel()
        await asyncio.wait(at_work)
        await dispatcher.drained()
        verdict, audited = await referee.call(Host.last_verdict)
        for task in reversed(others):
            task.cancel()
    if setup.store is None:
        real = {spec.name for spec in setup.site.robots if spec.profile.has_real_pods}
        for robot in (robot for robot in status.robots if robot.loaded and robot.name in real):
            log.warning("%s still has pod %s; take it off before a new run", robot.name, robot.pod)
    failures = [] if audited else ["the dispatcher did not answer the last stock audit"]
    return _result(setup, status, verdict, [*failures, *dispatcher.failures])


async def _emulate(
    context: Context,
    setup: Setup,
    crew: Crew,
    tap: Callable[[Part], Part] | None,
    joined: asyncio.Event,
    is_live: bool,
) -> None:
    starts, scenario = await find_starts(context, setup), setup.scenario
    if not is_live:
        await run_robots(context, scenario, starts)
        return
    async with asyncio.TaskGroup() as tasks:
        joining = []
        for number, host in enumerate(crew.robots, 1):
            shard = Shard(number, len(crew.robots))
            own = share_of(starts, scenario, shard)
            robots = partial(run_robots, scenario=scenario, starts=own)
            tasks.create_task(host.call(Host.run_shard, shard, tap(robots) if tap else robots))
            # One more listens for removals.
            joining.append(tasks.create_task(host.call(Host.joined, len(own) + 1)))
        await asyncio.wait(joining)
        joined.set()


def run_simulation(
    setup: Setup,
    *,
    duration_s: float | None,
    state: Path | None = None,
    record: Path | None = None,
    on_progress: Callable[[Status], bool] = lambda _: True,
    on_start: Callable[[], object] = lambda: None,
) -> Result:
    """Run on the virtual clock. `on_progress` returns whether to go on."""
    if duration_s is None and setup.orders is None:
        duration_s = DEFAULT_SIMULATION_S
    with ExitStack() as stack:
        setup = stack.enter_context(journalled(setup, state, virtual=True))
        if record is None:
            return run_virtual(_simulate(setup, duration_s, on_progress, on_start, None))
        from podfleet.recording.recorder import recorded

        recorder = stack.enter_context(recorded(setup, record, virtual=True))
        result = run_virtual(_simulate(setup, duration_s, on_progress, on_start, recorder))
        recorder.result = result.to_dict()
        return result


async def _simulate(
    setup: Setup,
    duration_s: float | None,
    on_progress: Callable[[Status], bool],
    on_start: Callable[[], object],
    recorder: "Recorder | None",
) -> Result:
    bus = MemoryBus()
    context = new_run(bus, setup, speed=1.0, run_id=f"seed{setup.scenario.seed}")
    dispatcher = Dispatching(context, recorder.setup if recorder else setup)
    stop = asyncio.Event()
    last_pick = (0, context.clock.now())
    last_arrival_s = setup.orders.last_arrival_s if setup.orders else 0.0

    def look() -> None:
        nonlocal last_pick
        status, now = dispatcher.status(), context.clock.now()
        is_between_orders = not status.open_orders and now < last_arrival_s
        if status.measures.units_picked != last_pick[0] or is_between_orders:
            last_pick = (status.measures.units_picked, now)
        if not on_progress(status) or (duration_s is None and now > last_pick[1] + STUCK_S):
            stop.set()

    on_start()
    aside = [asyncio.create_task(context.every(_LOOK_EVERY_S, look))]
    if recorder:
        aside.append(asyncio.create_task(recorder.overhear(context, bus, dispatcher.status)))
    result = await run_site(
        context, setup, dispatcher, stop=stop, duration_s=duration_s, lead_s=0, recorder=recorder
    )
    for task in aside:
        task.cancel()
    if duration_s is None and context.clock.now() > last_pick[1] + STUCK_S:
        stuck = f"gave up on the order file after {STUCK_S / 3600:g} h without a pick"
        return replace(result, failures=(*result.failures, stuck))
    return result


def _result(setup: Setup, status: Status, verdict: Verdict, failures: list[str]) -> Result:
    skipped = Counter(setup.orders.skipped if setup.orders else {}) + Counter(setup.skipped_stock)
    measured = summary(status)
    measured["periods"] = tuple(Period(**each) for each in measured["periods"])
    measured["waves"] = tuple(Wave(**each) for each in measured["waves"])
    return Result(
        **measured,
        collisions=verdict.collisions,
        release_overlaps=verdict.release_overlaps,
        longest_stall_s=verdict.longest_stall_s,
        stock_error=verdict.stock_error,
        rows_skipped=skipped.total(),
        skipped=dict(skipped),
        failures=(*verdict.findings, *failures),
    )
