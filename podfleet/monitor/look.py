"""What a terminal can show: Unicode or ASCII, dark or light, with colour or without."""

import os
import sys
from functools import lru_cache
from typing import NamedTuple

from rich.cells import cell_len
from rich.color import Color
from rich.segment import Segment
from rich.style import Style

from podfleet.monitor import symbols
from podfleet.monitor.lines import Line

_ASCII = {
    "▷△◁▽○": ">^<vo",
    "▶▲◀▼●": "}A{V@",
    "■□▩·•‖◎": '#_X.o"G',
    "━┃┏┓┗┛◆": "*******",
    "╌╎╭╮╰╯◇": ":::::::",
    "░▒▓▉": "1234",
    "▁▂▃▄▅▆▇█": "_.-=+*##",
    "▐▌▀": "   ",
    "─│┌┐└┘┴├┤": "-|+++++++",
    "→↑←↓▸×…–−±": ">^<v>x~--~",
}
_LETTERS = str.maketrans("".join(_ASCII), "".join(_ASCII.values()))
_LETTERS |= dict.fromkeys(range(0x2800, 0x2900), ord("."))
_LIGHT = {
    symbols.SILVER: 239,
    symbols.GREY: 241,
    symbols.FAINT: 248,
    symbols.AMBER: 166,
    symbols.CYAN: 31,
    symbols.SLATE: 146,
    symbols.GREEN: 28,
    symbols.VIOLET: 91,
    symbols.RED: 160,
    symbols.PINK: 162,
    symbols.WHITE: 16,
    symbols.INK: 231,
    **dict(zip(symbols.HEAT_COLOURS, (225, 218, 204, 125), strict=True)),
}
_BACKGROUND = (symbols.FAINT, symbols.SLATE)


class Look(NamedTuple):
    ascii_only: bool = False
    light: bool = False
    colour: bool = True

    @classmethod
    def of_terminal(cls) -> "Look":
        """What the environment asks for, or else what it suggests."""
        given = os.environ.get
        # Python writes UTF-8 in the C locale, whatever the terminal makes of it.
        narrow = (
            "utf" not in (getattr(sys.__stderr__, "encoding", None) or "utf-8").lower()
            or given("LC_ALL") in ("C", "POSIX")
            or given("TERM", "").startswith(("linux", "vt"))
        )
        pale = given("COLORFGBG", "").rpartition(";")[2] in ("7", "15")
        return cls(
            _switch("PODFLEET_ASCII", narrow),
            _switch("PODFLEET_LIGHT", pale),
            not given("NO_COLOR"),
        )

    def shown(self, text: Line) -> Line:
        """The line as this terminal gets it, just as wide. Each segment has a style."""
        return [
            Segment(_in_ascii(words) if self.ascii_only else words, _restyled(style, self))
            for words, style, _ in text
        ]


def _switch(name: str, otherwise: bool) -> bool:
    value = os.environ.get(name, "").lower()
    return value not in ("0", "no", "false", "off") if value else otherwise


def _in_ascii(text: str) -> str:
    text = text.translate(_LETTERS)
    if text.isascii():
        return text
    # The letters that join into one picture are as wide as one.
    letters = "".join(char if char.isascii() else "?" * cell_len(char) for char in text)
    return letters[: cell_len(text)].ljust(cell_len(text))


@lru_cache(1024)
def _restyled(style: Style | None, look: Look) -> Style:
    if not style:
        return Style.null()
    if not look.colour:
        faint = style.color is not None and style.color.name in _BACKGROUND
        return style.without_color + Style(dim=True) if faint else style.without_color
    if look.light:
        return style + Style.from_color(_on_light(style.color), _on_light(style.bgcolor))
    return style


def _on_light(colour: Color | None) -> Color | None:
    return Color.from_ansi(_LIGHT[colour.name]) if colour and colour.name in _LIGHT else colour
