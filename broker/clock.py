"""The warehouse clock, on a real or a virtual event loop."""

import asyncio
import time
from collections.abc import Callable
from typing import NamedTuple

from msgspec import Struct

from broker.virtual import VirtualLoop


def unix_now() -> float:
    """Unix time. A virtual loop starts in 1970, so that its runs repeat exactly."""
    loop = asyncio.get_running_loop()
    return loop.time() if isinstance(loop, VirtualLoop) else time.time()


class Pace(NamedTuple):
    epoch: float
    speed: float
    start_s: float

    def time_at(self, unix: float) -> float:
        return self.start_s + max(unix - self.epoch, 0.0) * self.speed


class Timer(Struct, eq=False):
    """A call that is due at a warehouse time."""

    when_s: float
    _callback: Callable[[], object]
    _pending: "dict[Timer, asyncio.TimerHandle]"

    def _fire(self) -> None:
        del self._pending[self]
        self._callback()

    def cancel(self) -> None:
        if handle := self._pending.pop(self, None):
            handle.cancel()


class Clock:
    """Warehouse time, which stands at `start_s` until `epoch` and then runs at `speed`."""

    def __init__(self, epoch: float | None = None, speed: float = 1.0, start_s: float = 0.0):
        self._loop = asyncio.get_running_loop()
        self._timers: dict[Timer, asyncio.TimerHandle] = {}
        # Unix time is read once: from here on a step of the system clock moves nothing.
        self._unix_offset = unix_now() - self._loop.time()
        self.set(self.unix() if epoch is None else epoch, speed, start_s)

    def set(self, epoch: float, speed: float, start_s: float = 0.0) -> None:
        """Follow a new setting. Timers keep their warehouse times."""
        self.latest = Pace(epoch, speed, start_s)
        """The last setting given, which may not be in force yet."""
        self._apply(epoch, speed, start_s)

    def bend(self, pace: Pace) -> None:
        """Go on as now until the epoch of `pace`, and follow it from then. Time never runs back."""

        def apply() -> None:
            ahead_s = max(self.now() - pace.start_s, 0.0)
            self._apply(pace.epoch + ahead_s / pace.speed, pace.speed, pace.start_s + ahead_s)

        self.latest = pace
        self._loop.call_later(pace.epoch - self.unix(), apply)

    def _apply(self, epoch: float, speed: float, start_s: float) -> None:
        self._origin = epoch - self._unix_offset
        self.epoch, self.speed, self.start_s = epoch, speed, start_s
        for timer, handle in self._timers.items():
            handle.cancel()
            self._arm(timer)

    def _arm(self, timer: Timer) -> Timer:
        loop_s = self._origin + (timer.when_s - self.start_s) / self.speed
        self._timers[timer] = self._loop.call_at(loop_s, timer._fire)
        return timer

    def now(self) -> float:
        elapsed = self._loop.time() - self._origin
        return self.start_s + elapsed * self.speed if elapsed > 0.0 else self.start_s

    def unix(self) -> float:
        """Unix time, for message headers."""
        return self._loop.time() + self._unix_offset

    def call_at(self, when_s: float, callback: Callable[[], object]) -> Timer:
        return self._arm(Timer(when_s, callback, self._timers))

    def call_later(self, delay_s: float, callback: Callable[[], object]) -> Timer:
        return self._arm(Timer(self.now() + delay_s, callback, self._timers))

    async def sleep_until(self, when_s: float) -> None:
        due = asyncio.Event()
        timer = self.call_at(when_s, due.set)
        try:
            await due.wait()
        finally:
            timer.cancel()

    async def sleep(self, delay_s: float) -> None:
        await self.sleep_until(self.now() + delay_s)
