"""CSV, TSV and their kin, as rows of cells."""

import csv
import re
from collections.abc import Iterator
from itertools import islice, repeat
from operator import add
from pathlib import Path

from podfleet.errors import InputError
from podfleet.files.text import quoted

MAX_FILE_LINES = 2_000_000

SEPARATORS = "\t|;,"
"""Where several fit, the first is taken, since a comma is the likeliest to be within a cell."""

_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_MAX_HEADER_LENGTH = 10_000


class Delimited:
    """A text, taken to have one separator."""

    def __init__(self, lines: list[str], separator: str, path: Path) -> None:
        self._lines, self._separator, self._path = lines, separator, path

    def place(self, line: int) -> str:
        return f"{self._path}, line {line}"

    def top(self, count: int) -> list[tuple[int, list[str]]]:
        # Each line gets a fresh start, so that a stray quote in a title cannot hide the header. A
        # heading may itself be wrapped over a few lines.
        lines = [line[:_MAX_HEADER_LENGTH] + "\n" for line in self._lines[: count + 4]]
        readers = (
            csv.reader(lines[start : start + 5], delimiter=self._separator, skipinitialspace=True)
            for start in range(min(count, len(lines)))
        )
        return list(enumerate(map(next, readers), 1))

    def merged(self, column: int) -> list[range]:
        return []

    def rows(self, first: int) -> Iterator[tuple[int, list[str]]]:
        lines, separator = self._lines, self._separator
        done = start = first - 1
        ended = map(add, islice(lines, start, None), repeat("\n"))
        reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                end = start + reader.line_num
                # Two stray quotes make valid CSV of the rows between them, and would swallow those.
                if end > done + 1 and all(
                    lines[at].count(separator) >= len(cells) - 1 for at in (done, end - 1)
                ):
                    raise csv.Error
                yield done + 1, cells
                done = end
        except csv.Error:
            raise InputError(f"{self.place(done + 1)}: {_fault(lines[done])}.") from None


def readings(text: str, path: Path) -> list[Delimited]:
    """The text under each separator that it may have."""
    if text.count("\n") > MAX_FILE_LINES:
        raise InputError(f"{path}: the file has more than the limit of {MAX_FILE_LINES:,} lines.")
    lines = text.split("\n")
    declared = _DECLARED.fullmatch(lines[0])
    own = declared[1].strip('" ') if declared else ""
    # A spreadsheet that saves the file again may keep the line and change the separator.
    return [Delimited(lines, separator, path) for separator in dict.fromkeys(own + SEPARATORS)]


def _fault(line: str) -> str:
    if len(line) > csv.field_size_limit():
        return f"a cell is longer than the limit of {csv.field_size_limit():,} characters"
    cell = line[max(line.find('"'), 0) :]
    return (
        f"a quote is not closed at the end of its cell, in {quoted(cell)}. "
        'Close it, and write a quote inside a quoted cell as ""'
    )
