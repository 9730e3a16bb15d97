"""The Textual application: the terminal, its keys and its size."""

import asyncio
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import ClassVar

from rich.segment import Segment
from rich.style import Style
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from agents.context import log
from podfleet.monitor.drawing import Line
from podfleet.monitor.feed import Feed
from podfleet.monitor.page import Page

FRAME_S = 1 / 8
NOTICE_S = 15.0
"""How long a log record stays in the alert line."""


class Notices(logging.Handler):
    """Keeps the latest log record, which would otherwise be written across the screen."""

    def __init__(self) -> None:
        super().__init__()
        self._text, self._until_s = "", 0.0

    def emit(self, record: logging.LogRecord) -> None:
        self._text, self._until_s = record.getMessage(), time.monotonic() + NOTICE_S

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
    """Sends the terminal only the lines that have changed."""

    ALLOW_SELECT = False

    def __init__(self, feed: Feed, notices: Notices) -> None:
        super().__init__()
        self._feed, self._notices = feed, notices
        self._page: Page | None = None
        self._lines: list[Line] = []

    def on_mount(self) -> None:
        self.set_interval(FRAME_S, self._draw)

    def on_resize(self) -> None:
        self._page = Page(self._feed, self.app.console, *self.size)
        self._draw()

    def _draw(self) -> None:
        if self._page is None:
            return
        before, self._lines = self._lines, self._page.lines(self._notices.latest())
        for y in range(self.size.height):
            if before[y : y + 1] != self._lines[y : y + 1]:
                self.refresh(Region(0, y, self.size.width, 1))

    def render_line(self, y: int) -> Strip:
        line = self._lines[y] if y < len(self._lines) else []
        # Textual's filters, such as the one for NO_COLOR, need a style on every segment.
        styled = [part if part.style else Segment(part.text, Style.null()) for part in line]
        return Strip(styled).adjust_cell_length(self.size.width, Style.null())


class Monitor(App[None]):
    ENABLE_COMMAND_PALETTE = False
    CSS = "Screen, PageView { background: ansi_default; color: ansi_default; height: 100%; }"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("q,Q,ctrl+c", "quit", priority=True)]

    def __init__(self, feed: Feed) -> None:
        super().__init__(ansi_color=True)
        self._feed, self._notices = feed, Notices()

    def compose(self) -> ComposeResult:
        yield PageView(self._feed, self._notices)

    async def show(self) -> None:
        """Follow the feed until the user quits. However it ends, the terminal is restored."""
        with self._notices.catching():
            async with asyncio.TaskGroup() as tasks:
                following = tasks.create_task(self._feed.follow(floor=True))
                await self._run_as_guest()
                following.cancel()
        if self.return_code:
            raise RuntimeError("the monitor failed")

    async def _run_as_guest(self) -> None:
        """Run in an event loop that a warehouse may be using too."""
        loop = asyncio.get_running_loop()
        factory = loop.get_task_factory()
        # Textual swallows a cancellation, so it gets a task of its own and is asked to leave.
        running = asyncio.create_task(self.run_async(mouse=False))
        try:
            # From Python 3.12 on, Textual's first step makes every new task of the loop eager.
            await asyncio.sleep(0)
            loop.set_task_factory(factory)
            await asyncio.shield(running)
        finally:
            if not running.done():
                self.exit()
                await asyncio.wait([running])
            loop.set_task_factory(factory)
