"""The Textual application: the terminal, its keys and its size.

`Monitor(view)` draws whatever its `view` holds (see `feed.py`), several times a second. Requests to
a dispatcher go through a separate object. Without one, the keys that need it do nothing and are
left out of the help. `await monitor.show(*work)` runs it, with the coroutines that fill the view.

A subclass may:

- assign `self.view` at any time; the selection, pan and zoom stay;
- add `BINDINGS`. Space, `,` `.` `[` `]` `<` `>`, Home and End are free. No binding fires while the
  user types a name or has a dialogue open;
- override `action_faster` and `action_slower`, which are the keys `f` and `s`;
- extend `help_rows` and `hints`, and override `own_line`;
- call `say` to show a few words for a few seconds.
"""

import asyncio
import logging
import time
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

from rich.segment import Segment
from rich.style import Style
from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from agents.context import log
from podfleet.monitor.drawing import Line
from podfleet.monitor.feed import View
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
        self.say(record.getMessage())

    def say(self, words: str) -> None:
        self._text, self._until_s = words, time.monotonic() + NOTICE_S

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

    def __init__(self, monitor: "Monitor", notices: Notices) -> None:
        super().__init__()
        self._monitor, self._notices = monitor, notices
        self._page: Page | None = None
        self._made_for: object = None
        self._lines: list[Line] = []

    def on_mount(self) -> None:
        self.set_interval(FRAME_S, self._draw)

    def on_resize(self) -> None:
        self._draw()

    def _draw(self) -> None:
        view, (width, height) = self._monitor.view, self.size
        own = self._monitor.own_line(width)
        if self._page is None or self._made_for != (view, width, height):
            self._made_for = view, width, height
            self._page = Page(view, self.app.console, width, height - (own is not None))
        before, self._lines = self._lines, self._page.lines(self._notices.latest())
        if own is not None:
            self._lines.insert(-1, list(Text.assemble(own).render(self.app.console)))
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
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("q,Q,ctrl+c", "quit", priority=True),
        Binding("f", "faster"),
        Binding("s", "slower"),
    ]

    def __init__(self, view: View, *, ascii_only: bool = False) -> None:
        super().__init__(ansi_color=True)
        self.view, self._notices = view, Notices()

    def compose(self) -> ComposeResult:
        yield PageView(self, self._notices)

    def help_rows(self) -> list[tuple[str, str]]:
        """The keys and what they do, for the help."""
        return [("q", "quit")]

    def hints(self) -> list[tuple[str, str]]:
        """Keys with a word each, for the bottom line. The last give way where room is short."""
        return [("q", "quit")]

    def own_line(self, width: int) -> Text | None:
        """A line above the bottom one, asked for in every frame. It is turned to ASCII if need be."""
        return None

    def say(self, words: str) -> None:
        self._notices.say(words)

    def action_faster(self) -> None:
        """Raise the speed."""

    def action_slower(self) -> None:
        """Lower the speed."""

    async def show(self, *work: Coroutine[Any, Any, None]) -> None:
        """Do the `work` until the user quits. However it ends, the terminal is restored."""
        with self._notices.catching():
            async with asyncio.TaskGroup() as tasks:
                working = [tasks.create_task(each) for each in work]
                await self._run_as_guest()
                for task in working:
                    task.cancel()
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
