"""The console, playing a recording: its keys and its timeline."""

import asyncio
import re
import time
from collections.abc import Callable
from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType

from podfleet.errors import InputError
from podfleet.monitor.app import Monitor
from podfleet.monitor.dialogues import Dialogue
from podfleet.monitor.lines import Line, line, wrapped
from podfleet.monitor.replay_view import Replay
from podfleet.monitor.symbols import AMBER, CYAN, GREY, RED
from podfleet.realtime import run_real, until
from podfleet.recording import Recording
from podfleet.scenario.duration import parse_duration
from podfleet.words import clock_time

_TICK_S = 1 / 16
_LONGEST_TICK_S = 0.5
"""A machine that cannot keep up plays more slowly, and still answers keys."""
_CLOCK = re.compile(r"(?:([0-9]+):)?([0-9]+):([0-5][0-9])")
_HELP = (
    ("Space", "pause, or play on"),
    (", .", "pause, and step a second back or on"),
    ("[ ]", "a minute back or on"),
    ("< >", "a tenth of the recording back or on"),
    ("Home End", "to the start, or the end"),
    ("t", "go to a time that you type"),
    ("f s", "play faster or slower"),
)


def play(recording: Recording, *, speed: float, ascii_only: bool) -> None:
    """Until the user quits."""
    replay = Replay(recording, speed=speed)

    async def main(stop: asyncio.Event) -> None:
        player = Player(replay, ascii_only=ascii_only)
        await until(stop, player.show(keep_playing(replay)))

    run_real(main)


async def keep_playing(replay: Replay) -> None:
    last = time.monotonic()
    while True:
        await asyncio.sleep(_TICK_S)
        before, last = last, time.monotonic()
        replay.play(min(last - before, _LONGEST_TICK_S))


class Player(Monitor):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "play_or_pause"),
        Binding("comma", "step(-1)"),
        Binding("full_stop", "step(1)"),
        Binding("left_square_bracket", "skip(-60)"),
        Binding("right_square_bracket", "skip(60)"),
        Binding("less_than_sign", "leap(-0.1)"),
        Binding("greater_than_sign", "leap(0.1)"),
        Binding("home", "leap(-2)"),
        Binding("end", "leap(2)"),
        Binding("t", "go_to"),
    ]

    def __init__(self, replay: Replay, *, ascii_only: bool = False) -> None:
        super().__init__(replay, ascii_only=ascii_only)
        self._replay = replay

    def help_rows(self) -> list[tuple[str, str]]:
        return [*_HELP, *super().help_rows()]

    def hints(self) -> list[tuple[str, str]]:
        usual, word = super().hints(), "pause" if self._replay.is_playing else "play"
        own = [("Space", word), (", .", "step"), ("[ ]", "seek"), ("t", "time"), ("f s", "speed")]
        return [*usual[:2], *own, *usual[2:]]

    def own_line(self, width: int) -> Text:
        return timeline(self._replay, width)

    def action_play_or_pause(self) -> None:
        self._replay.toggle()

    def action_step(self, seconds: float) -> None:
        self._replay.is_playing = False
        self.action_skip(seconds)

    def action_skip(self, seconds: float) -> None:
        self._replay.seek(self._replay.now_s + seconds)

    def action_leap(self, share: float) -> None:
        recording = self._replay.recording
        self.action_skip(share * (recording.end_s - recording.start_s))

    def action_go_to(self) -> None:
        self._dialogue = _GoTo(self._replay.recording, self._replay.seek)

    def action_faster(self) -> None:
        self._replay.change_speed(faster=True)

    def action_slower(self) -> None:
        self._replay.change_speed(faster=False)


def timeline(replay: Replay, width: int) -> Text:
    """The time, a bar with a mark for each swap of rules, and the end."""
    start_s, end_s = replay.recording.start_s, replay.recording.end_s
    state = "playing" if replay.is_playing else "the end" if replay.is_over else "paused"
    last = clock_time(end_s)
    left = Text.assemble(
        (f" {state:<8}", GREY if replay.is_playing else f"bold {AMBER}"),
        (f"{clock_time(replay.now_s):>{len(last)}} ", "bold"),
    )
    cells = max(width - len(left) - len(last) - 2, 1)

    def cell(time_s: float) -> int:
        return round((cells - 1) * (time_s - start_s) / (end_s - start_s or 1))

    at, swaps = cell(replay.now_s), set(map(cell, replay.swaps_s))
    for each in range(cells):
        if each == at:
            left.append("●", f"bold {AMBER}")
        elif each in swaps:
            left.append("│", f"bold {CYAN}")
        else:
            left.append(*(("━", AMBER) if each < at else ("─", GREY)))
    return left.append(f" {last}", GREY)


class _GoTo(Dialogue):
    title, keys, widest = "go to a time", "Enter goes there   Esc cancels", 50

    def __init__(self, recording: Recording, seek: Callable[[float], None]) -> None:
        self._span_s, self._seek = (recording.start_s, recording.end_s), seek
        self._typed = self._fault = ""

    def body(self, width: int, height: int) -> list[Line]:
        words = self._fault or "Like 1:30:00, 12:30, 90s or 1h30m."
        prompt = line(("time: ", GREY), self._typed, (" ", "reverse"))
        return [prompt, *wrapped(words, width, RED if self._fault else GREY)]

    def press(self, key: str, text: str) -> Dialogue | None:
        if key != "enter":
            added = self._typed + "".join(c for c in text if c.isascii() and c.isprintable())
            self._typed, self._fault = self._typed[:-1] if key == "backspace" else added[:20], ""
            return self
        first_s, last_s = self._span_s
        if (time_s := _seconds(self._typed)) is None:
            self._fault = "That is no time. Try 1:30:00, 12:30 or 90s."
        elif not int(first_s) <= time_s <= last_s:
            self._fault = f"The recording is from {clock_time(first_s)} to {clock_time(last_s)}."
        else:
            self._seek(time_s)
            return None
        return self


def _seconds(typed: str) -> float | None:
    if clock := _CLOCK.fullmatch(typed.strip()):
        hours, minutes, seconds = map(int, clock.groups("0"))
        return 3600 * hours + 60 * minutes + seconds
    try:
        return parse_duration(typed)
    except InputError:
        return None
