"""An event loop on which waiting takes no time."""

import asyncio
import selectors
from collections import deque
from collections.abc import Callable, Coroutine
from contextvars import Context
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import Any, TypeVar, TypeVarTuple

from msgspec import Struct

T = TypeVar("T")
Ts = TypeVarTuple("Ts")

_POLL_EVERY = 2000
"""Calls between looks at the real selector, which is how signals such as Ctrl-C get in."""


class _Call(Struct, eq=False):
    """What asyncio needs of a handle, at a fraction of the cost of its own.

    The names are those of asyncio's handles, which signals and threads still put in the queue.
    """

    _callback: Callable[..., object]
    _args: tuple[object, ...]
    _context: Context | None
    _cancelled: bool = False

    def cancel(self) -> None:
        self._cancelled = True


class VirtualLoop(asyncio.SelectorEventLoop):
    """Jumps to the next timer where another loop would sleep.

    Time starts at 0, and timers that are due together fire in the order in which they were set.
    An error in a callback stops the loop, where asyncio would log it and go on.
    """

    # It replaces the base class's private turn, a tenth of a simulation's time, and so needs these.
    _ready: deque[_Call]
    _stopping: bool
    _selector: selectors.BaseSelector
    _process_events: Callable[[object], None]

    def __init__(self) -> None:
        self._now = 0.0
        self._timers: list[tuple[float, int, _Call]] = []
        self._order = count()
        super().__init__()

    def time(self) -> float:
        return self._now

    def call_soon(
        self, callback: Callable[[*Ts], object], *args: *Ts, context: Context | None = None
    ) -> Any:
        call = _Call(callback, args, context)
        self._ready.append(call)
        return call

    def call_at(
        self,
        when: float,
        callback: Callable[[*Ts], object],
        *args: *Ts,
        context: Context | None = None,
    ) -> Any:
        call = _Call(callback, args, context)
        heappush(self._timers, (when, next(self._order), call))
        return call

    def call_later(
        self,
        delay: float,
        callback: Callable[[*Ts], object],
        *args: *Ts,
        context: Context | None = None,
    ) -> Any:
        return self.call_at(self._now + delay, callback, *args, context=context)

    def _run_once(self) -> None:
        ready, timers = self._ready, self._timers
        for _ in range(_POLL_EVERY):
            if self._stopping:
                return
            if ready:
                call = ready.popleft()
            elif timers and timers[0][0] < inf:
                when, _, call = heappop(timers)
                if when > self._now and not call._cancelled:
                    self._now = when
            else:
                raise RuntimeError("every task waits, and no timer is left to wake one")
            if call._cancelled:
                continue
            if call._context is None:
                call._callback(*call._args)
            else:
                call._context.run(call._callback, *call._args)
        self._process_events(self._selector.select(0))


def run_virtual(main: Coroutine[Any, Any, T]) -> T:
    with asyncio.Runner(loop_factory=VirtualLoop) as runner:
        return runner.run(main)
