"""What every agent is given: the bus, the site's topics and the warehouse clock."""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from typing import Any, TypeVar

from broker.bus import Bus, Message
from broker.clock import Clock, Timer
from broker.throttle import Allowance, Complaints
from protocol.codec import KIB, BadMessage, decode
from protocol.topics import Topics

T = TypeVar("T")

log = logging.getLogger("podfleet")

BYTES_PER_COUNT = 4 * KIB
"""Towards a rate, a message counts once more for so many bytes."""


@dataclass(frozen=True, slots=True)
class Context:
    bus: Bus
    topics: Topics
    clock: Clock
    run_id: str
    setup: str = ""
    """The digest that `ClockSetting` carries."""

    def client_id(self, part: str) -> str:
        return f"podfleet-{self.topics.site}-{part}"

    def id_prefix(self) -> str:
        """A prefix for ids that neither another run nor an earlier start in this one has used."""
        return f"{self.run_id}.{round(self.clock.now() * 1000):x}"

    async def every(self, interval_s: float, action: Callable[[], object]) -> None:
        """Call `action` after each interval of warehouse time, until cancelled."""
        failed = asyncio.get_running_loop().create_future()
        timer: Timer

        def act() -> None:
            nonlocal timer
            timer = self.clock.call_later(interval_s, act)
            try:
                if not failed.done():
                    action()
            except Exception as error:
                failed.set_exception(error)

        timer = self.clock.call_later(interval_s, act)
        try:
            await failed
        finally:
            timer.cancel()


Part = Callable[[Context], Coroutine[Any, Any, None]]
"""An agent, ready to run on a site until it is cancelled."""


class Reader:
    """Decodes messages. One that is dropped is counted by its reason, and logged at a low rate."""

    def __init__(self, who: str) -> None:
        self._who = who
        self.dropped = Complaints()

    def read(
        self, message: Message, kind: type[T], decode: Callable[[bytes, type[T]], T] = decode
    ) -> T | None:
        try:
            return decode(message.payload, kind)
        except BadMessage as error:
            self.drop(message, error.reason, str(error))
            return None

    def admits(self, message: Message, allowance: Allowance, now: float, speed: float) -> bool:
        """Whether it is within the rate, by the event loop's clock."""
        if allowance.take(now, 1 + len(message.payload) // BYTES_PER_COUNT, speed):
            return True
        self.drop(message, "too frequent", "more came than the limit allows")
        return False

    def drop(self, message: Message, reason: str, why: str) -> None:
        form = "%s dropped a message on %.200r (%s): %.300s"
        self.dropped.add(reason, form, self._who, message.topic, reason, why)
