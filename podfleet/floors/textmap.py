"""Floors typed as text, one character a cell."""

from collections.abc import Sequence
from functools import cache

from podfleet.errors import InputError
from podfleet.files.text import LEGACY, is_legacy, normalise, quoted
from protocol.floor import Floor, Node, Role, Station

MAX_SIDE = 1_000
"""The most rows, and the most columns, that a map may have."""
MAX_MAP_MB = 5

Step = tuple[int, int]
"""Rows down and columns to the right."""

_ARROWS: dict[str, Step] = {"^": (-1, 0), "v": (1, 0), "<": (0, -1), ">": (0, 1)}
_ROLES = dict.fromkeys(".+^v<>", Role.AISLE) | {
    "S": Role.STORAGE,
    "W": Role.PARKING,
    "C": Role.CHARGER,
    "P": Role.PICK,
    "R": Role.REPLENISH,
}
_KNOWN = frozenset(_ROLES) | {"#", " "}
_PROSE_LETTERS = 3
_JOIN_SIDEWAYS = ".SWC"
"""The cells that a robot can reach from the side of a one-way lane, and the lane from them."""


def parse_map(text: str, *, source: str, cell_m: float = 1.0) -> Floor:
    """The floor that `text` draws. `source` says in messages where the text came from."""
    rows = _rows(text, source)
    cells: dict[tuple[int, int], int] = {}
    nodes: list[Node] = []
    for row, line in enumerate(rows):
        y = round((len(rows) - 1 - row) * cell_m, 9)
        for column, cell in enumerate(line):
            if cell in _ROLES:
                cells[row, column] = len(nodes)
                nodes.append(Node(cell_id(row, column), round(column * cell_m, 9), y, _ROLES[cell]))
    edges = tuple(
        (start, end)
        for (row, column), start in cells.items()
        for down, right in _ARROWS.values()
        if (end := cells.get((row + down, column + right))) is not None
        and _joins(rows[row][column], rows[row + down][column + right], (down, right))
    )
    return Floor(tuple(nodes), edges, name_stations(nodes, range(len(nodes))))


def is_prose(line: str) -> bool:
    """Whether a line is too far from a map's row to be one with a slip in it."""
    strange = set(line.upper()) - _KNOWN - {"V"}
    return sum(map(str.isalnum, strange)) >= _PROSE_LETTERS


def cell_id(row: int, column: int) -> str:
    """The node id of a cell, given its row and column from 0."""
    return f"r{row + 1}c{column + 1}"


def name_stations(nodes: Sequence[Node], order: Sequence[int]) -> tuple[Station, ...]:
    """The stations among these nodes, numbered in this order, pick stations first."""
    return tuple(
        Station(f"{role}-{number}", node)
        for role in (Role.PICK, Role.REPLENISH)
        for number, node in enumerate((node for node in order if nodes[node].role is role), 1)
    )


def check_size(rows: int, columns: int, source: str) -> None:
    if max(rows, columns) > MAX_SIDE:
        raise InputError(
            f"{source}: {columns:,} × {rows:,} cells is past the limit of "
            f"{MAX_SIDE:,} × {MAX_SIDE:,}."
        )


@cache
def _joins(start: str, end: str, step: Step) -> bool:
    """Whether a robot may take this step from one kind of cell to the other."""
    arrows = [_ARROWS[cell] for cell in (start, end) if cell in _ARROWS]
    if (-step[0], -step[1]) in arrows:
        return False
    return not arrows or step in arrows or start in _JOIN_SIDEWAYS or end in _JOIN_SIDEWAYS


def _rows(text: str, source: str) -> list[str]:
    """The map's rows, without the common indentation and the blank lines at either end."""
    lines = [line.rstrip(" ") for line in normalise(text).split("\n")]
    for number, line in enumerate(lines, 1):
        if not _KNOWN.issuperset(line):
            column, cell = next(pair for pair in enumerate(line, 1) if pair[1] not in _KNOWN)
            raise InputError(f"{source}, line {number}, column {column}: {_complaint(cell)}.")
    if not any(line.strip("# ") for line in lines):
        raise InputError(f"{source}: the map has no floor cells.")
    drawn = [number for number, line in enumerate(lines) if line]
    indent = min(len(line) - len(line.lstrip(" ")) for line in lines if line)
    rows = [line[indent:] for line in lines[drawn[0] : drawn[-1] + 1]]
    check_size(len(rows), max(map(len, rows)), source)
    return rows


def _complaint(cell: str) -> str:
    if cell == "\t":
        return "a tab has no fixed width. Use spaces"
    if is_legacy(cell):
        return LEGACY
    if cell.swapcase() in _KNOWN:
        return f"{quoted(cell)} is not a map character. Write {quoted(cell.swapcase())}"
    return f"{quoted(cell)} is not a map character. Use # . + ^ v < > S P R W C or a space"
