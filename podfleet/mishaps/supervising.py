"""Running one part on links that fail, and killing and restarting it."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from random import Random

from agents.context import Context, Part
from broker.bus import Message
from broker.client import LONGEST_RETRY_S
from broker.faulty import FaultyBus, Noise, Passage, intact
from podfleet.mishaps.script import Script, end_of
from podfleet.scenario import Scenario
from podfleet.scenario.fault_settings import Kind, Step
from protocol.directory import dialect_of
from protocol.warehouse import Site

_CRASHES: dict[str, Kind] = {
    "dispatcher": "dispatcher-crash",
    "orders": "orders-restart",
    "station": "station-restart",
    "robot": "robot-death",
}


def crashes_dispatcher(scenario: Scenario) -> bool:
    return any(step.kind == "dispatcher-crash" for step in scenario.faults.script)


async def supervise(
    context: Context,
    scenario: Scenario,
    target: str,
    part: Part,
    *,
    on_crash: Callable[[], None] | None = None,
    site: Site | None = None,
) -> None:
    """Run `part` as "dispatcher", "orders", "station NAME" or "robot NAME", with its faults.

    At a crash its links are severed, `on_crash` is called and it is cancelled. It is run anew
    when the time is up. The dispatcher needs its `site`.
    """
    role, _, name = target.partition(" ")
    with Script(context.clock, scenario) as script:
        crashes = script.of(_CRASHES[role], target=name or None)
        bus = _faulty_bus(context, scenario, script, target, site, needed=bool(crashes))
        if bus is None:
            await part(context)
            return
        context = replace(context, bus=bus)
        life: asyncio.Timeout | None = None
        back_s = 0.0

        def crash(step: Step) -> None:
            nonlocal life, back_s
            back_s = max(back_s, end_of(step))
            if life is not None:
                bus.kill()
                if on_crash:
                    on_crash()
                life.reschedule(0)
                life = None

        for step in crashes:
            script.call_at(step.at, partial(crash, step))
        while True:
            try:
                async with asyncio.timeout(None) as this_life:
                    life = this_life
                    await part(context)
                    return
            except TimeoutError:
                if not this_life.expired():
                    raise
            finally:
                life = None
            slept_s = 0.0
            while slept_s < back_s:
                slept_s = back_s
                await context.clock.sleep_until(back_s)


def _faulty_bus(
    context: Context,
    scenario: Scenario,
    script: Script,
    target: str,
    site: Site | None,
    *,
    needed: bool,
) -> FaultyBus | None:
    role, _, name = target.partition(" ")
    incoming = _noise(context, scenario, f"to {target}")
    outgoing: Passage = intact
    if site is not None:
        incoming = _from_robots(context, scenario, site, script)
    elif role != "robot":
        outgoing = _noise(context, scenario, f"from {target}")
    cuts = [(s.at, end_of(s)) for s in script.of("link-cut", target=name)] if name else []
    for step in script.of("broker-outage"):
        # Clients find a broker again one by one.
        lag = Random(f"{scenario.seed}/{target}/{step.at}").uniform(0.05, 1)
        cuts.append((step.at, end_of(step) + lag * LONGEST_RETRY_S))
    if not (needed or cuts) and incoming is outgoing is intact:
        return None
    bus = FaultyBus(context.bus, incoming=incoming, outgoing=outgoing, overheard=role == "robot")
    for start_s, end_s in cuts:
        script.call_at(start_s, bus.cut)
        script.call_at(end_s, bus.mend)
    return bus


def _noise(context: Context, scenario: Scenario, stream: str) -> Passage:
    faults = scenario.faults
    chances = (faults.message_loss, faults.message_doubling, faults.message_delay)
    if not any(chances):
        return intact
    random = Random(f"{scenario.seed}/noise {stream}")
    return Noise(context.clock, random, *chances, faults.message_delay_s)


def _from_robots(context: Context, scenario: Scenario, site: Site, script: Script) -> Passage:
    """What becomes of the emulated robots' QoS 0 messages on their way to the dispatcher."""
    ways: dict[str, tuple[Passage, list[Step]]] = {}
    for spec in (spec for spec in site.robots if not spec.outside):
        noise = _noise(context, scenario, f"from robot {spec.name}")
        cuts = script.of("link-cut", target=spec.name)
        if cuts or noise is not intact:
            dialect = dialect_of(spec, site.floor.map_id)
            ways |= {dialect.topic(kind): (noise, cuts) for kind in ("state", "factsheet")}

    def arrive(message: Message, deliver: Callable[[Message], None]) -> None:
        noise, cuts = ways.get(message.topic, (intact, ()))
        now = context.clock.now()
        if not any(step.at <= now < end_of(step) for step in cuts):
            noise(message, deliver)

    return arrive if ways else intact
