"""What each thing on the floor looks like.

Shapes alone tell things apart. Colours are mid-tones of the 256, for dark and light backgrounds.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from math import pi
from typing import NamedTuple

from rich.segment import Segment
from rich.style import Style

from protocol.floor import Role

GREY, FAINT = "color(245)", "color(240)"
AMBER, CYAN, SLATE = "color(214)", "color(44)", "color(60)"
GREEN, VIOLET, RED = "color(71)", "color(140)", "color(203)"
_INK = "color(16)"
_SPACE = Segment(" ")


def badge(colour: str) -> Style:
    """Dark on a colour. It is reversed, so that it stays solid where there is no colour."""
    return Style.parse(f"bold reverse {colour} on {_INK}")


class Symbol(NamedTuple):
    text: str
    colour: str = "default"
    solid: bool = False
    """Drawn dark on its colour, so that it stands out."""

    @property
    def style(self) -> Style:
        return badge(self.colour) if self.solid else Style.parse(self.colour)


class Scale(NamedTuple):
    """The characters that one cell takes."""

    width: int
    height: int

    def span(self, cells: int) -> int:
        """The width of a row, which begins with a gap if its cells have gaps between them."""
        return cells * self.width + (self.width > 1)


SMALL, SQUARE, LARGE = Scale(1, 1), Scale(2, 1), Scale(4, 2)

NOTHING = Symbol(" ")
AISLE = Symbol("·", FAINT)
CROSSING = Symbol("+", GREY)
POD = Symbol("■", SLATE)
CLOSED = Symbol("x", RED)
CLOSED_POD = Symbol("▩", RED)
PLACES = {
    Role.AISLE: AISLE,
    Role.STORAGE: Symbol("□", FAINT),
    Role.PARKING: Symbol("W", GREY),
    Role.CHARGER: Symbol("C", GREEN),
    Role.PICK: Symbol("P", GREEN, solid=True),
    Role.REPLENISH: Symbol("R", VIOLET, solid=True),
}
"""Where nodes share a cell, the later of these is drawn."""

CONDITIONS = {
    "not admitted": Symbol("?", RED, solid=True),
    "halted": Symbol("!", RED, solid=True),
    "trapped": Symbol("#", AMBER, solid=True),
    "paused": Symbol("‖", GREY, solid=True),
    "charging": Symbol("+", GREEN, solid=True),
}
"""Drawn in place of a robot's arrow."""


def quarter(heading: float) -> int:
    """The nearest of east, north, west and south, as 0 to 3."""
    return round(heading / (pi / 2)) % 4


def arrow(heading: float) -> Symbol:
    return Symbol("→↑←↓"[quarter(heading)], GREY)


def robot(heading: float | None, *, loaded: bool) -> Symbol:
    shapes = "▶▲◀▼●" if loaded else "▷△◁▽○"
    shape = shapes[-1 if heading is None else quarter(heading)]
    return Symbol(shape, AMBER if loaded else CYAN, solid=True)


def spell(row: Sequence[Symbol], scale: Scale) -> list[list[Segment]]:
    """A row of cells, as the lines of text that it takes."""
    if scale == SMALL:
        return [[_glyph(symbol) for symbol in row]]
    if scale == SQUARE:
        # Solid symbols spread half a character each way, which makes them square and centred.
        line = []
        for left, right in pairwise([NOTHING, *row, NOTHING]):
            line += [_gap(left, right), _glyph(right)]
        return [line[:-1]]
    faces, feet = zip(*map(_block, row), strict=True)
    return [[_SPACE, *(part for face in faces for part in (face, _SPACE))], [_SPACE, *feet]]


@cache
def _glyph(symbol: Symbol) -> Segment:
    return Segment(symbol.text, symbol.style)


@cache
def _gap(left: Symbol, right: Symbol) -> Segment:
    if left.solid and right.solid:
        if left.colour == right.colour:
            return Segment(" ", left.style)
        return Segment("▌", Style(color=left.colour, bgcolor=right.colour))
    if right.solid:
        return Segment("▐", Style(color=right.colour))
    # A space in its neighbour's style joins it in one segment.
    return Segment("▌", Style(color=left.colour)) if left.solid else Segment(" ", left.style)


@cache
def _block(symbol: Symbol) -> tuple[Segment, Segment]:
    """Three characters by one and a half make a square."""
    face = "███" if symbol == POD else f" {symbol.text} "
    foot = "▀▀▀ " if symbol.solid or symbol == POD else "    "
    return Segment(face, symbol.style), Segment(foot, Style(color=symbol.colour))
