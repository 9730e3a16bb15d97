"""Finding the table in a file of any format: its sheet or separator, and its header."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from podfleet.errors import InputError
from podfleet.files import delimited
from podfleet.files.columns import QUANTITY, Column, Header, likeness, number_of
from podfleet.files.hints import Hints
from podfleet.files.text import decode, is_legacy, quoted, read_bytes
from podfleet.files.xlsx import Worksheet, worksheets

MAX_FILE_MB = 200
HEADER_WITHIN_LINES = 50

Row = tuple[int, list[str]]
"""The number of the line on which a row begins, and its cells."""

_MAX_HEADINGS = 1000
_NUMBER = re.compile(r"""\s*(?:=")?[-−–+(]?\d[\d.,'\u2019\s]*+[-)"]?\s*""")
_CODE = re.compile(r"^\s*\d|\d{3}")
"""What a row of data may hold, and a heading does not."""
_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|html|table)", re.IGNORECASE)


class Grid(Protocol):
    def place(self, line: int) -> str: ...

    def top(self, count: int) -> list[Row]:
        """The first rows, read leniently."""

    def rows(self, first: int) -> Iterator[Row]: ...

    def merged(self, column: int) -> list[range]:
        """The lines that share a cell of this column with one above, once all rows are read."""


@dataclass(frozen=True, slots=True)
class Sheet:
    grid: Grid
    header: Header
    line: int
    """That of the header, or of the first row if there is none."""
    titles: list[list[str]]
    """The rows above."""

    def rows(self) -> Iterator[Row]:
        """Those below the header, from the start at each call."""
        rows = self.grid.rows(self.line)
        if any(self.header.headings):
            next(rows)
        return rows


def read_sheet(path: Path, columns: Sequence[Column], hints: Hints) -> Sheet:
    """The header is the first row that names the most of these columns."""
    grids = _grids(path, hints)
    tops = [grid.top(HEADER_WITHIN_LINES) for grid in grids]
    found = [_header(*each, columns, hints) for each in zip(grids, tops, strict=True)]
    best = max(score for score, _ in found)
    sheets = [sheet for score, sheet in found if sheet and score == best]
    if not sheets:
        raise _headless(path, tops, columns, hints)
    if len(books := [sheet.grid for sheet in sheets if isinstance(sheet.grid, Worksheet)]) > 1:
        raise InputError(f"{path}: several sheets could hold the table. {_choice(books, hints)}.")
    return min(sheets, key=lambda sheet: sheet.line)


def _grids(path: Path, hints: Hints) -> Sequence[Grid]:
    data, wanted = read_bytes(path, max_mb=MAX_FILE_MB), hints.given.get("sheet")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: this is an old XLS workbook, or one with a password. "
            "Save it as XLSX without a password, or as CSV."
        )
    if data.startswith(b"PK\x03\x04"):
        sheets = worksheets(data, path)
        if wanted is None:
            return [sheet for sheet in sheets if not sheet.hidden] or sheets
        named = [sheet for sheet in sheets if sheet.name.strip().casefold() == wanted.casefold()]
        if chosen := named or [sheet for sheet in sheets if sheet.number == number_of(wanted)]:
            return chosen[:1]
        raise InputError(f"{path}: there is no sheet {quoted(wanted)}. {_choice(sheets, hints)}.")
    text = decode(data, source=str(path), given=hints.given.get("encoding"))
    if _MARKUP.match(text):
        raise InputError(f"{path}: this is HTML or XML. Open it, and save it as XLSX or CSV.")
    return delimited.readings(text, path)


def _header(
    grid: Grid, top: list[Row], columns: Sequence[Column], hints: Hints
) -> tuple[int, Sheet | None]:
    """The likeliest header, and how many columns it names."""
    required = [column for column in columns if column.required]
    numbers = {column: number_of(hints.given.get(column.key, "")) for column in required}
    rows = [cells[:_MAX_HEADINGS] for _, cells in top]
    if all(numbers.values()):
        # With no name to look for, the table begins at the first number among the quantities.
        wide = [at for at, cells in enumerate(rows) if len(cells) >= max(numbers.values())]
        data = [at for at in wide if _NUMBER.fullmatch(rows[at][numbers[QUANTITY] - 1])]
        if not data:
            return 0, None
        above = [at for at in wide if at < data[0] and rows[at][numbers[QUANTITY] - 1].strip()]
        used = {at: [rows[at][number - 1] for number in numbers.values()] for at in wide}
        above = [at for at in above if not any(map(_CODE.search, used[at]))]
        # A row of units may lie under the header.
        above = [at for at in above if all(cell.strip(" -") for cell in used[at])] or above
        score, at = len(required), above[-1] if above else data[0]
        # A first row whose quantity is faulty is a row all the same.
        while not above and sum(bool(cell.strip()) for cell in used.get(at - 1, ())) > 1:
            at -= 1
        headings = rows[at] if above else [""] * max(len(rows[at]) for at in data)
    else:
        scores = []
        for cells in rows:
            scores.append(likeness(cells, columns, hints))
            if scores[-1] == len(required):
                break
        if not (score := max(scores, default=0)):
            return 0, None
        at = scores.index(score)
        headings = rows[at]
    line = top[at][0]
    # A workbook leaves its blank rows out.
    titles = rows[:at] + [[]] * (at > 0 and top[at - 1][0] < line - 1)
    return score, Sheet(grid, Header(headings, hints, grid.place(line)), line, titles)


def _headless(
    path: Path, tops: list[list[Row]], columns: Sequence[Column], hints: Hints
) -> InputError:
    widest = max(
        ([cell.strip() for cell in cells if cell.strip()] for top in tops for _, cells in top),
        key=len,
        default=[],
    )
    keys = [f"{column.key}=HEADING" for column in columns if column.required]
    advice = f"--columns {','.join(hints.prefix + key for key in keys)}"
    if any(map(is_legacy, widest)):
        advice += f" {hints.option('encoding', 'cp1252')} (or the file's own code page)"
    seen = f" The widest row has {', '.join(map(quoted, widest[:12]))}." if widest else ""
    return InputError(
        f"{path}: no header with a known name in the first {HEADER_WITHIN_LINES} lines.{seen} "
        f"Name the columns with {advice}, or give their numbers from 1."
    )


def _choice(sheets: Sequence[Worksheet], hints: Hints) -> str:
    options = (hints.offer("sheet", sheet.name.strip(), sheet.number) for sheet in sheets[:12])
    return f"Choose with {' or '.join(options)}"
