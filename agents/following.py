"""Running an agent in a process of its own, on the clock that the dispatcher publishes."""

import asyncio
import time
from contextlib import AbstractAsyncContextManager
from secrets import token_hex

from agents.context import Context, Part, Reader, log
from broker.bus import Bus, Connection, Message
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
    async with _connect(bus, names) as connection, asyncio.TaskGroup() as tasks:
        log.info("waiting for the dispatcher of site %s", names.site)
        async for message in connection:
            setting = _read(reader, message)
            if setting is None or (context and _goes_on(context, setting)):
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
            context = Context(bus, names, Clock(*_pace(setting)), setting.run_id, setup)
            running = tasks.create_task(part(context))


async def keep_time(context: Context) -> None:
    """Start the clock of a run that is known already when its dispatcher does, and follow it."""
    reader = Reader("the clock")
    async with _connect(context.bus, context.topics) as connection:
        async for message in connection:
            if (setting := _read(reader, message)) and setting.run_id == context.run_id:
                clock = context.clock
                if setting.start_s == clock.start_s and setting.epoch < clock.epoch:
                    clock.set(*_pace(setting))
                _goes_on(context, setting)


def _connect(bus: Bus, names: Topics) -> AbstractAsyncContextManager[Connection]:
    return bus.connect(f"podfleet-clock-{token_hex(6)}", {names.of(topics.CLOCK): 1})


def _read(reader: Reader, message: Message) -> ClockSetting | None:
    setting = reader.read(message, ClockSetting) if message.payload else None
    now = unix_now()
    if setting and (setting.epoch > now + MAX_LEAD_S or _pace(setting).time_at(now) > MAX_TIME_S):
        reader.drop(message, "absurd clock", "its epoch is far from this machine's time")
        return None
    return setting


def _pace(setting: ClockSetting) -> Pace:
    return Pace(setting.epoch, setting.speed, setting.start_s)


def _goes_on(context: Context, setting: ClockSetting) -> bool:
    """Take up a new speed of the same run. Timers do not survive a leap, so that is a new one."""
    clock, pace = context.clock, _pace(setting)
    if context.run_id != setting.run_id or not _meet(clock.latest, pace):
        return False
    if pace != clock.latest:
        clock.bend(pace)
    return True


def _meet(old: Pace, new: Pace) -> bool:
    unix = max(old.epoch, new.epoch)
    return abs(old.time_at(unix) - new.time_at(unix)) <= _LEAP_S * min(old.speed, new.speed)
