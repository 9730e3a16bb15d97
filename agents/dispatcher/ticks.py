"""The passing of time, as the controller's events."""

from collections.abc import Callable, Iterable
from functools import partial

from agents.context import Context
from agents.dispatcher.lag import LagWatch
from controller.events import Event, Latency, Tick, TickAt

_TICK_S = 1.0


class Ticks:
    def __init__(self, context: Context, handle: Callable[[Event], None], *, live: bool) -> None:
        self.lag = LagWatch(context.topics, context.clock, _TICK_S)
        self._context, self._handle, self._is_live = context, handle, live
        self._started, self._latency_s = False, 0.0

    async def run(self, held_back: Callable[[], Iterable[Event]]) -> None:
        """From the clock's start until cancelled. What was `held_back` until then comes first."""
        self.lag.start()
        await self._context.clock.sleep(0)
        self._started = True
        try:
            for event in held_back():
                self._handle(event)
            self._tick()
            await self._context.every(_TICK_S, self._tick)
        finally:
            self._started = False

    def add(self, asked: TickAt) -> None:
        self._context.clock.call_at(asked.when_s, partial(self._extra_tick, asked))

    def allow_for_latency(self) -> None:
        latency_s = self.lag.latency_s(self._context.clock.latest.speed)
        if latency_s != self._latency_s:
            self._latency_s = latency_s
            self._handle(Latency(latency_s))

    def _tick(self) -> None:
        if self._is_live:
            # First, or robots would be blamed for a silence that is only our own delay.
            self.lag.look()
            self.allow_for_latency()
        self._handle(Tick(None))

    def _extra_tick(self, asked: TickAt) -> None:
        if self._started:
            self._handle(Tick(asked))
