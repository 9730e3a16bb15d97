"""Showing how far a long computation is, and letting Ctrl-C end it early."""

import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

from protocol.warehouse import Status

_PLAIN_EVERY_S = 5.0


@contextmanager
def progress_bar(title: str, total: float, *, hidden: bool) -> Iterator[Callable[[float], None]]:
    """A bar on standard error; with no terminal there, a plain line now and then."""
    if hidden or not sys.stderr.isatty():
        said_s = time.monotonic()

        def say(done: float) -> None:
            nonlocal said_s
            if time.monotonic() > said_s + _PLAIN_EVERY_S:
                said_s = time.monotonic()
                print(f"{title}: {done / total:.0%}", file=sys.stderr)

        yield say
        return
    with Progress(console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(escape(title), total=total)
        yield lambda done: bar.update(task, completed=done)


@contextmanager
def until_interrupted() -> Iterator[Callable[[], bool]]:
    """Gives a function that is true until the first Ctrl-C. A second one interrupts as usual."""
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    before = {each: signal.signal(each, interrupt) for each in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield lambda: not interrupted
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)


@contextmanager
def following_simulation(
    title: str, total: float, *, hidden: bool, by_units: bool = False
) -> Iterator[Callable[[Status], bool]]:
    """Gives a simulation's `on_progress`. `total` is in warehouse seconds, or else `by_units`."""
    with until_interrupted() as go_on, progress_bar(title, total, hidden=hidden) as show:

        def on_progress(status: Status) -> bool:
            show(status.measures.units_picked if by_units else status.measures.duration_s)
            return go_on()

        yield on_progress
