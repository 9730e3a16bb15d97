"""What each thing on the floor looks like, on a dark terminal with Unicode and colour.

Shapes alone tell things apart. `look.py` turns all this into what other terminals can show.
"""

from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from itertools import pairwise
from math import pi
from typing import NamedTuple

from rich.segment import Segment
from rich.style import Style

from protocol.floor import Role

SILVER, GREY, FAINT = "color(251)", "color(245)", "color(240)"
AMBER, CYAN, SLATE = "color(214)", "color(44)", "color(60)"
GREEN, VIOLET, RED = "color(71)", "color(140)", "color(203)"
PINK, WHITE, INK = "color(212)", "color(231)", "color(16)"
HEAT_COLOURS = ("color(53)", "color(125)", "color(197)", "color(218)")


def badge(colour: str) -> str:
    """Dark on a colour. It is reversed, so that it stays solid where there is no colour."""
    return f"bold reverse {colour} on {INK}"


class Symbol(NamedTuple):
    text: str
    colour: str = "default"
    solid: bool = False
    """Drawn dark on its colour, so that it stands out."""
    brackets: str = ""
    """Two characters that stand on either side of it."""
    joins: str = ""
    """For a piece of a path, the sides that it goes on to, of `ENWS`."""
    strokes: str = ""
    """The characters with which it goes on, across and down."""
    fills: bool = False
    """It covers its whole cell, and its shape shows only where there is no colour."""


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
GOAL = Symbol("◎", PINK, solid=True)
HEAT = tuple(Symbol(*each, fills=True) for each in zip("░▒▓▉", HEAT_COLOURS, strict=True))
CHOSEN, REAL = "[]", "()"
"""The brackets of a selected robot, and of an outside vehicle."""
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
    "trapped": Symbol("T", AMBER, solid=True),
    "paused": Symbol("‖", SILVER, solid=True),
    "charging": Symbol("+", GREEN, solid=True),
}
"""Drawn in place of a robot's arrow."""

_BENDS = ("EW", "NS", "ES", "SW", "EN", "NW")

Piece = tuple[str, Style]


def quarter(heading: float) -> int:
    """The nearest of east, north, west and south, as 0 to 3."""
    return round(heading / (pi / 2)) % 4


def arrow(heading: float) -> Symbol:
    return Symbol("→↑←↓"[quarter(heading)], GREY)


def robot(heading: float | None, *, loaded: bool) -> Symbol:
    return _robot(-1 if heading is None else quarter(heading), loaded)


@cache
def _robot(way: int, loaded: bool) -> Symbol:
    return Symbol(("▶▲◀▼●" if loaded else "▷△◁▽○")[way], AMBER if loaded else CYAN, solid=True)


@cache
def slight(symbol: Symbol) -> Symbol:
    return symbol._replace(solid=False)


def path(joins: str, *, released: bool) -> Symbol:
    """A piece of a path. One that joins no side of its cell is a dot."""
    shapes = "━┃┏┓┗┛◆" if released else "╌╎╭╮╰╯◇"
    shape = next((n for n, bend in enumerate(_BENDS) if joins and set(joins) <= set(bend)), -1)
    return Symbol(shapes[shape], PINK, joins=joins, strokes=shapes[:2])


def spell(row: Sequence[Symbol], scale: Scale) -> list[list[Segment]]:
    """A row of cells, as the lines of text that it takes."""
    if scale == SMALL:
        return [_joined(map(_glyph, row))]
    if scale == SQUARE:
        # Solid symbols spread half a character each way, which makes them square and centred.
        pairs = (_gap_and_glyph(*pair) for pair in pairwise([NOTHING, *row]))
        end = _gap(row[-1] if row else NOTHING, NOTHING)
        return [_joined([*(piece for pair in pairs for piece in pair), end])]
    blocks = [_block(symbol) for symbol in row]
    gap = " ", Style.null()
    return [_joined([gap, *(piece for each in blocks for piece in each[n])]) for n in (0, 1)]


def _joined(pieces: Iterable[Piece]) -> list[Segment]:
    """Each change of style costs the terminal time, so there are as few as can be."""
    segments, run, current = [], "", None
    for text, style in pieces:
        if style is not current and run:
            segments.append(Segment(run, current))
            run = ""
        run, current = run + text, style
    return [*segments, Segment(run, current)]


@lru_cache(4096)
def _glyph(symbol: Symbol) -> Piece:
    if symbol.fills:
        return symbol.text, Style.parse(f"{symbol.colour} on {symbol.colour}")
    style = badge(symbol.colour) if symbol.solid else symbol.colour
    return symbol.text, Style.parse(f"{style} underline" if symbol.brackets else style)


@lru_cache(4096)
def _gap_and_glyph(left: Symbol, right: Symbol) -> tuple[Piece, Piece]:
    return _gap(left, right), _glyph(right)


def _gap(left: Symbol, right: Symbol) -> Piece:
    for marks in (CHOSEN, REAL):
        if marks in (left.brackets, right.brackets):
            symbol, side = (right, 0) if right.brackets == marks else (left, 1)
            return marks[side], Style.parse(badge(symbol.colour))
    if left.solid and right.solid:
        if left.colour == right.colour:
            return " ", _glyph(left)[1]
        return "▌", Style.parse(f"{left.colour} on {right.colour}")
    if left.solid or right.solid:
        edge, solid, other = ("▌", left, right) if left.solid else ("▐", right, left)
        return edge, Style.parse(solid.colour + f" on {other.colour}" * other.fills)
    if "E" in left.joins:
        return left.strokes[0], _glyph(left)[1]
    # A space in its neighbour's style joins it in one segment.
    return left.text if left.fills else " ", _glyph(left)[1]


@lru_cache(4096)
def _block(symbol: Symbol) -> tuple[list[Piece], list[Piece]]:
    """Three characters by one and a half make a square. A gap follows it."""
    (text, style), edge = _glyph(symbol._replace(brackets="")), Style.parse(symbol.colour)
    if symbol.fills:
        return [(text * 4, style)], [(text * 4, style)]
    if symbol.strokes:
        west, east, south = (
            stroke if side in symbol.joins else " "
            for side, stroke in zip("WES", symbol.strokes[0] + symbol.strokes, strict=True)
        )
        return [(west + text + east * 2, style)], [(f" {south}  ", style)]
    face = "███" if symbol == POD else text.join(symbol.brackets or "  ")
    foot = "▀▀▀ " if symbol.solid or symbol == POD else "    "
    return [(face, style), (" ", edge)], [(foot, edge)]
