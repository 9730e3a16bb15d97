"""A file as rows of text cells under a header. Only this module knows the file's format."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from podfleet.errors import InputError
from podfleet.files.columns import Column, likeness
from podfleet.files.text import decode, quoted, read_bytes

MAX_FILE_MB = 200
MAX_FILE_LINES = 2_000_000
HEADER_WITHIN_LINES = 50

_SEPARATORS = ",;\t|"
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MAX_HEADER_LENGTH = 10_000


@dataclass(frozen=True, slots=True)
class Sheet:
    header_line: int
    headings: list[str]
    rows: Iterator[tuple[int, list[str]]]
    """Each row below the header, with the line on which it begins."""


def read_sheet(path: Path, columns: Sequence[Column]) -> Sheet:
    """The header is the first row that names the most of these columns."""
    lines = _lines(path)
    best, start, separator = 0, 0, ""
    for number in range(min(len(lines), HEADER_WITHIN_LINES)):
        for candidate in _SEPARATORS:
            if (score := likeness(_first_row(lines, number, candidate), columns)) > best:
                best, start, separator = score, number, candidate
    if not best:
        names = ", ".join(column.name for column in columns if column.required)
        raise InputError(
            f"{path}: no header in the first {HEADER_WITHIN_LINES} lines. Put a row above the data "
            f"that names the columns ({names}), with commas, semicolons or tabs between them."
        )
    rows = _rows(lines, start, separator, path)
    return Sheet(*next(rows), rows)


def _lines(path: Path) -> list[str]:
    data = read_bytes(path, max_mb=MAX_FILE_MB)
    if data.startswith(_WORKBOOK_MARKS):
        raise InputError(
            f"{path}: this is a workbook (XLSX, XLS or ODS) or a ZIP archive, which podfleet does "
            "not read. Save the sheet as CSV (UTF-8)."
        )
    text = decode(data, source=str(path))
    if text.count("\n") > MAX_FILE_LINES:
        raise InputError(f"{path}: the file has more than the limit of {MAX_FILE_LINES:,} lines.")
    return text.split("\n")


def _first_row(lines: list[str], start: int, separator: str) -> list[str]:
    # Each line gets a fresh start, so that a stray quote in a title cannot hide the header. A
    # heading may itself be wrapped over a few lines.
    some = (line[:_MAX_HEADER_LENGTH] + "\n" for line in lines[start : start + 5])
    return next(csv.reader(some, delimiter=separator, skipinitialspace=True))


def _rows(
    lines: list[str], start: int, separator: str, path: Path
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(
        (line + "\n" for line in islice(lines, start, None)),
        delimiter=separator,
        skipinitialspace=True,
        strict=True,
    )
    done = start
    try:
        for cells in reader:
            end = start + reader.line_num
            # Two stray quotes make valid CSV of the rows between them, and would swallow those.
            if end > done + 1 and all(
                line.count(separator) >= len(cells) - 1 for line in lines[done:end]
            ):
                raise csv.Error
            yield done + 1, cells
            done = end
    except csv.Error:
        if len(lines[done]) > csv.field_size_limit():
            cause = f"a cell is longer than the limit of {csv.field_size_limit():,} characters"
        else:
            cell = lines[done][max(lines[done].find('"'), 0) :]
            cause = (
                f"a quote is not closed at the end of its cell, in {quoted(cell)}. "
                'Close it, and write a quote inside a quoted cell as ""'
            )
        raise InputError(f"{path}, line {done + 1}: {cause}.") from None
