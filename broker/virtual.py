"""An event loop on which waiting takes no time."""

import asyncio
import selectors
from collections.abc import Coroutine
from typing import Any, TypeVar

T = TypeVar("T")

_POLL_EVERY = 2000
"""Loop turns between looks at the real selector, which is how signals such as Ctrl-C get in."""


class _JumpingSelector(selectors.DefaultSelector):
    def __init__(self) -> None:
        super().__init__()
        # Time starts at 0: near Unix time a float is too coarse for asyncio's timers to fire.
        self.now = 0.0
        self._turns = 0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout is None:
            raise RuntimeError("every task waits, and no timer is left to wake one")
        self.now += timeout
        self._turns += 1
        return [] if self._turns % _POLL_EVERY else super().select(0)


class VirtualLoop(asyncio.SelectorEventLoop):
    """Jumps to the next timer where another loop would sleep."""

    def __init__(self) -> None:
        self._jumper = _JumpingSelector()
        super().__init__(self._jumper)
        # asyncio fires a timer when `time() + resolution` is past it. The default of a nanosecond
        # is lost to rounding after some months of virtual time.
        self._clock_resolution = 1e-6

    def time(self) -> float:
        return self._jumper.now


def run_virtual(main: Coroutine[Any, Any, T]) -> T:
    with asyncio.Runner(loop_factory=VirtualLoop) as runner:
        return runner.run(main)
