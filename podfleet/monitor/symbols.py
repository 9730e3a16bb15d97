"""What each thing on the floor looks like.

Shapes alone tell things apart. Colours are mid-tones of the 256, for dark and light backgrounds.
"""

from functools import cache
from math import pi
from typing import NamedTuple

from rich.segment import Segment
from rich.style import Style

from protocol.floor import Role

GREY, FAINT = "color(245)", "color(240)"
AMBER, CYAN, SLATE = "color(214)", "color(44)", "color(60)"
GREEN, VIOLET, RED = "color(71)", "color(140)", "color(203)"
_INK = "color(16)"


class Symbol(NamedTuple):
    text: str
    colour: str = "default"
    solid: bool = False
    """Drawn dark on its colour, so that it stands out."""

    @property
    def style(self) -> Style:
        # Reversed, so that it stays solid where there is no colour.
        return Style.parse(f"bold reverse {self.colour} on {_INK}" if self.solid else self.colour)


class Scale(NamedTuple):
    """The characters that one cell takes."""

    width: int
    height: int


SMALL, SQUARE, LARGE = Scale(1, 1), Scale(2, 1), Scale(4, 2)

NOTHING = Symbol(" ")
AISLE = Symbol("·", FAINT)
CROSSING = Symbol("+", GREY)
POD = Symbol("■", SLATE)
PLACES = {
    Role.AISLE: AISLE,
    Role.STORAGE: Symbol("□", FAINT),
    Role.PARKING: Symbol("W", GREY),
    Role.PICK: Symbol("P", GREEN, solid=True),
    Role.REPLENISH: Symbol("R", VIOLET, solid=True),
}
"""Where nodes share a cell, the later of these is drawn."""


def quarter(heading: float) -> int:
    """The nearest of east, north, west and south, as 0 to 3."""
    return round(heading / (pi / 2)) % 4


def arrow(heading: float) -> Symbol:
    return Symbol("→↑←↓"[quarter(heading)], GREY)


def robot(heading: float | None, *, loaded: bool) -> Symbol:
    shapes = "▶▲◀▼●" if loaded else "▷△◁▽○"
    shape = shapes[-1 if heading is None else quarter(heading)]
    return Symbol(shape, AMBER if loaded else CYAN, solid=True)


@cache
def sprite(symbol: Symbol, scale: Scale) -> tuple[tuple[Segment, ...], ...]:
    """The symbol's segments for each line of a cell."""
    if scale != LARGE:
        text = symbol.text if len(symbol.text) <= scale.width else symbol.text[0]
        return ((Segment(text.ljust(scale.width), symbol.style),),)
    # Three characters by one and a half make a square, with a gap to the next.
    face = "███" if symbol == POD else symbol.text[:3].center(3)
    foot = "▀▀▀ " if symbol.solid or symbol == POD else "    "
    return (Segment(face, symbol.style), Segment(" ", NOTHING.style)), (
        Segment(foot, Style.parse(symbol.colour)),
    )
