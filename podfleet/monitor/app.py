"""The Textual application: the terminal, its keys and its size.

`Monitor(view)` draws whatever its `view` holds (see `feed.py`), several times a second. Requests to
a dispatcher go through a separate `Asker`. Without one, the keys that need it do nothing and are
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
from collections.abc import Callable, Coroutine, Sequence
from functools import partial
from typing import Any, ClassVar, Literal, TypeVar, get_args

from rich.text import Text
from textual import events
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType

from podfleet.asking import Asker
from podfleet.monitor import keys
from podfleet.monitor.desk import Desk
from podfleet.monitor.dialogues import NOT_A_STOP, Confirm, Dialogue, Find, Help, rule_menu
from podfleet.monitor.feed import View
from podfleet.monitor.forecast_box import ForecastBox
from podfleet.monitor.lines import Line
from podfleet.monitor.look import Look
from podfleet.monitor.outlook import Heat, Layout, Selection
from podfleet.monitor.page import Page
from podfleet.monitor.reasons import is_held
from podfleet.monitor.screen import Notices, PageView
from podfleet.monitor.steps import Steps
from podfleet.words import printable

T = TypeVar("T")

SAID_S = 8.0


class Monitor(App[None]):
    ENABLE_COMMAND_PALETTE = False
    CSS = "Screen, PageView { background: ansi_default; color: ansi_default; height: 100%; }"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+c", "quit", priority=True),
        *(Binding(key, action) for key, action in keys.ACTIONS.items()),
    ]

    def __init__(self, view: View, asker: Asker | None = None, *, ascii_only: bool = False) -> None:
        super().__init__(ansi_color=True)
        self.view, self._notices = view, Notices()
        look = Look.of_terminal()
        self._look = look._replace(ascii_only=ascii_only or look.ascii_only)
        self._desk = Desk(asker, self.say) if asker else None
        self._page = Page(view, self.console, 0, 0)
        self.outlook = self._page.outlook
        self._page_view = PageView(self._frame)
        self._dialogue: Dialogue | None = None
        self._forecast: ForecastBox | None = None

    def help_rows(self) -> list[tuple[str, str]]:
        """The keys and what they do, for the help."""
        return [*keys.LOOKING, *(keys.ASKING if self._desk else ()), *keys.GENERAL]

    def hints(self) -> list[tuple[str, str]]:
        """Keys with a word each, for the bottom line. The last give way where room is short."""
        return keys.hints(asking=self._desk is not None, selected=bool(self.outlook.selection))

    def own_line(self, width: int) -> Text | None:
        """A line above the bottom one, asked for in every frame and turned to ASCII if need be."""
        return None

    def say(self, words: str) -> None:
        self._notices.say(words, SAID_S)
        self._page_view.hurry()

    def compose(self) -> ComposeResult:
        yield self._page_view

    def _frame(self, width: int, height: int) -> Steps[tuple[list[Line], Look]]:
        page = self._page
        page.view, page.width, page.height = self.view, width, height
        self.view.watched = self.outlook.robot
        lines = yield from page.frame(self._notices.latest(), self.hints(), self.own_line(width))
        return self._dialogue.over(lines, width) if self._dialogue else lines, self._look

    async def on_event(self, event: events.Event) -> None:
        typed = isinstance(event, events.Key | events.Paste) and not event.is_forwarded
        if typed and self._dialogue and getattr(event, "key", "") != "ctrl+c":
            if isinstance(event, events.Key):
                closes = event.key == "escape"
                text = event.character or ""
                self._dialogue = None if closes else self._dialogue.press(event.key, text)
            elif isinstance(event, events.Paste):
                self._dialogue = self._dialogue.press("paste", event.text)
        elif typed and isinstance(event, events.Key):
            # At once, so that keys typed quickly find the dialogue that an earlier one opened.
            await self._press(event.key)
        else:
            await super().on_event(event)
        if typed:
            self._page_view.hurry()

    async def _press(self, key: str) -> None:
        if active := self.active_bindings.get(key):
            await self.run_action(active.binding.action, active.node)

    def action_help(self) -> None:
        self._dialogue = Help(self.help_rows(), warns=self._desk is not None)

    def action_find(self) -> None:
        self._dialogue = Find(self.view, self._select)

    def action_zoom(self, steps: int) -> None:
        if self._page.viewport:
            self._page.viewport.zoom(steps)

    def action_pan(self, down: int, right: int) -> None:
        if self._page.viewport:
            self._page.viewport.pan(down, right)

    def action_heat(self) -> None:
        self.outlook.heat = _after(self.outlook.heat, get_args(Heat))

    def action_arrange(self) -> None:
        self.outlook.layout = _after(self.outlook.layout, get_args(Layout))

    def action_ascii(self) -> None:
        self._look = self._look._replace(ascii_only=not self._look.ascii_only)

    def action_light(self) -> None:
        self._look = self._look._replace(light=not self._look.light)

    def action_next_robot(self, way: int, held_only: bool = False) -> None:
        robots = self.view.status.robots[::way] if self.view.status else ()
        names = [
            r.name for r in robots if is_held(r) or not held_only or r.name == self.outlook.robot
        ]
        if held_only and not any(map(is_held, robots)):
            self.say("no robot is waiting")
        elif names:
            self._select(Selection("robot", _after(self.outlook.robot, names)))

    def action_next_order(self) -> None:
        urgent = self.view.status.urgent if self.view.status else ()
        if orders := [Selection("order", order.id) for order in urgent]:
            self._select(_after(self.outlook.selection, orders))
        else:
            self.say("no order is open")

    def action_deselect(self) -> None:
        self._notices.say("", 0)
        self._select(None)

    def _select(self, selection: Selection | None) -> None:
        self.workers.cancel_group(self, "inspect")
        self.outlook.select(selection)
        if selection and self.outlook.layout == "floor":
            self.outlook.layout = "both"
        if self._desk and selection:
            self.outlook.asking = True
            self._start(partial(self._desk.inspect, self.outlook), "inspect")

    def action_rules(self) -> None:
        self._offer_rules("swap a rule", lambda desk, w: self._start(partial(desk.swap, w)))

    def action_compare(self) -> None:
        self._offer_rules("forecast another rule", self._begin_forecast)

    def action_show_forecast(self) -> None:
        self._dialogue = self._forecast
        if self._desk and self._forecast is None:
            self.say("there is no forecast yet; c makes one")

    def _begin_forecast(self, desk: Desk, candidate: str) -> Dialogue:
        self.workers.cancel_group(self, "forecast")
        self._forecast = ForecastBox(candidate)
        self._start(partial(desk.forecast, self._forecast), "forecast")
        return self._forecast

    def _offer_rules(self, title: str, take: Callable[[Desk, str], Dialogue | None]) -> None:
        async def offer(desk: Desk) -> None:
            # The user may have gone on to something else by the time of the answer.
            if (answer := await desk.catalogue()) and self._dialogue is None:
                self._dialogue = rule_menu(title, answer, partial(take, desk))
                self.say("")

        if self._desk:
            self._start(partial(offer, self._desk))

    def action_command(self, action: Literal["pause", "resume"], everyone: bool) -> None:
        if self._desk is None:
            return
        robot = None if everyone else self.outlook.robot
        send = partial(self._start, partial(self._desk.command, action, robot))
        question = f"{action} {'all robots' if robot is None else printable(robot, 40)}?"
        if action == "pause":
            self._dialogue = Confirm(question, NOT_A_STOP, send)
        else:
            note = "Robots move as soon as they are resumed. See that nobody is on the floor."
            self._dialogue = Confirm(question, note, send, "resume" if robot is None else "")

    def action_faster(self) -> None:
        self._change_speed(faster=True)

    def action_slower(self) -> None:
        self._change_speed(faster=False)

    def _change_speed(self, *, faster: bool) -> None:
        if self._desk:
            self._start(partial(self._desk.change_speed, self.view.speed or 1, faster=faster))

    def _start(self, work: Callable[[], Coroutine[Any, Any, Any]], group: str = "request") -> None:
        self.run_worker(work, name=group, group=group, description=group)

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


def _after(current: object, among: Sequence[T]) -> T:
    """The next one, going round, or else the first."""
    at = next((number for number, each in enumerate(among) if each == current), -1)
    return among[(at + 1) % len(among)]
