"""Running an agent in a process of its own, on the clock that the dispatcher publishes."""

import asyncio
import time
from secrets import token_hex

from agents.context import Context, Part, Reader, log
from broker.bus import Bus
from broker.clock import Clock, Pace, unix_now
from broker.throttle import LOG_RATE, Allowance, Complaints
from protocol import topics
from protocol.topics import Topics
from protocol.warehouse import ClockSetting

MAX_LEAD_S = 86_400
MAX_TIME_S = 1e9
_LEAP_S = 5.0
"""In real seconds."""


async def follow_site(bus: Bus, names: Topics, setup: str, part: Part) -> None:
    """Run `part` once there is a clock, and from the start again whenever a new run begins."""
    reader, complaints, joins = Reader("the clock"), Complaints(), Allowance(LOG_RATE)
    context: Context | None = None
    running: asyncio.Task[None] | None = None
    link = bus.connect(f"podfleet-clock-{token_hex(6)}", {names.of(topics.CLOCK): 1})
    async with link as connection, asyncio.TaskGroup() as tasks:
        log.info("waiting for the dispatcher of site %s", names.site)
        async for message in connection:
            setting = reader.read(message, ClockSetting) if message.payload else None
            if setting is None:
                continue
            pace = Pace(setting.epoch, setting.speed, setting.start_s)
            if pace.epoch > unix_now() + MAX_LEAD_S or pace.time_at(unix_now()) > MAX_TIME_S:
                reader.drop(message, "absurd clock", "its epoch is far from this machine's time")
                continue
            # Timers do not survive a leap of time, so that is a new start too.
            if context and context.run_id == setting.run_id and _meet(context.clock.latest, pace):
                if pace != context.clock.latest:
                    context.clock.bend(pace)
                continue
            if running:
                running.cancel()
                await asyncio.wait([running])
            if joins.take(time.monotonic()):
                log.info("joined run %r", setting.run_id)
            if setting.setup != setup:
                complaints.add(
                    "setup",
                    "the dispatcher has another floor, fleet or stock: "
                    "give every part the same scenario and options",
                )
            context = Context(bus, names, Clock(*pace), setting.run_id, setup)
            running = tasks.create_task(part(context))


def _meet(old: Pace, new: Pace) -> bool:
    unix = max(old.epoch, new.epoch)
    return abs(old.time_at(unix) - new.time_at(unix)) <= _LEAP_S * min(old.speed, new.speed)
