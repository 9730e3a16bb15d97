"""Getting lines to the terminal, in an event loop that a dispatcher may be using too."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rich.style import Style
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from agents.context import log
from podfleet.monitor.lines import Line
from podfleet.monitor.look import Look
from podfleet.monitor.steps import Steps

FASTEST_FRAME_S, SLOWEST_FRAME_S = 1 / 8, 2.0
SHARE = 0.08
"""Of the event loop's time, what drawing may take."""
SLICE_S = 0.002
"""After so much work on a frame, other tasks get a turn."""
SEGMENTS_AT_ONCE = 300
"""A frame with more is sent in parts, and other tasks run in between."""
_BREATH_S = 0.001
_TICK_S = 1 / 50
"""Textual paints 60 times a second, so by then it has."""
_PAINTING = 2.0
"""It takes about as long again to turn lines into escape sequences as to gather them."""
NOTICE_S = 15.0
"""How long a log record stays in the bottom line."""


def rest_s(cost_s: float) -> float:
    """How long to wait after a frame that took so much CPU time."""
    return min(max(cost_s / SHARE - cost_s, FASTEST_FRAME_S), SLOWEST_FRAME_S)


class Notices(logging.Handler):
    """Keeps the latest log record, which would otherwise be written across the screen."""

    def __init__(self) -> None:
        super().__init__()
        self._text, self._until_s = "", 0.0

    def emit(self, record: logging.LogRecord) -> None:
        self.say(record.getMessage(), NOTICE_S)

    def say(self, words: str, for_s: float) -> None:
        self._text, self._until_s = words, time.monotonic() + for_s

    def latest(self) -> str | None:
        return self._text if time.monotonic() < self._until_s else None

    @contextmanager
    def catching(self) -> Iterator[None]:
        before = log.handlers, log.propagate
        log.handlers, log.propagate = [self], False
        try:
            yield
        finally:
            log.handlers, log.propagate = before


class PageView(Widget):
    """Sends the terminal only the lines that have changed, and less often when that is costly."""

    ALLOW_SELECT = False

    def __init__(self, frame: Callable[[int, int], Steps[tuple[list[Line], Look]]]) -> None:
        """`frame` gives the screen for a width and a height."""
        super().__init__()
        self._frame = frame
        self._lines: list[Line] = []
        self._look = Look()
        self._sent: dict[int, tuple[Line, Look]] = {}
        self._wanted = asyncio.Event()
        self._painting_s = 0.0

    def on_mount(self) -> None:
        self.run_worker(self._draw_for_ever())

    def on_resize(self) -> None:
        self.hurry()

    def hurry(self) -> None:
        """Draw the next frame now."""
        self._wanted.set()

    async def _draw_for_ever(self) -> None:
        while True:
            self._wanted.clear()
            cost_s = await self._work_out()
            for rows in self._parts():
                self._painting_s = 0.0
                self.refresh(*(Region(0, y, self.size.width, 1) for y in rows))
                await asyncio.sleep(_TICK_S)
                cost_s += self._painting_s
            with suppress(TimeoutError):
                async with asyncio.timeout(rest_s(cost_s)):
                    await self._wanted.wait()

    async def _work_out(self) -> float:
        """Make the next frame, and return the CPU time that it took."""
        steps, cost_s, began_s = self._frame(*self.size), 0.0, time.thread_time()
        while True:
            try:
                next(steps)
            except StopIteration as end:
                self._lines, self._look = end.value
                return cost_s + time.thread_time() - began_s
            if (spent_s := time.thread_time() - began_s) > SLICE_S:
                await asyncio.sleep(_BREATH_S)
                cost_s, began_s = cost_s + spent_s, time.thread_time()

    def _parts(self) -> Iterator[list[int]]:
        rows, segments = [], 0
        for y, each in enumerate(self._lines):
            if self._sent.get(y) != (each, self._look):
                self._sent[y] = each, self._look
                rows.append(y)
                segments += len(each)
            if segments >= SEGMENTS_AT_ONCE:
                yield rows
                rows, segments = [], 0
        if rows:
            yield rows

    def render_lines(self, crop: Region) -> list[Strip]:
        began_s = time.thread_time()
        strips = super().render_lines(crop)
        self._painting_s += (time.thread_time() - began_s) * _PAINTING
        return strips

    def render_line(self, y: int) -> Strip:
        text = self._look.shown(self._lines[y] if y < len(self._lines) else [])
        return Strip(text).adjust_cell_length(self.size.width, Style.null())
