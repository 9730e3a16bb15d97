"""Lines of styled text. They are plain segments, so nothing in them is ever read as markup."""

import textwrap
from collections.abc import Iterable, Sequence

from rich.cells import cell_len, chop_cells
from rich.segment import Segment
from rich.style import Style

from podfleet.monitor.symbols import FAINT

Line = list[Segment]
Part = str | tuple[str, str] | Line
"""Plain text, text with a style, or a line."""


def line(*parts: Part) -> Line:
    made: Line = []
    for part in parts:
        if isinstance(part, str):
            made.append(Segment(part))
        elif isinstance(part, tuple):
            made.append(Segment(part[0], Style.parse(part[1] or "none")))
        else:
            made += part
    return made


def length(text: Line) -> int:
    return sum(cell_len(part.text) for part in text)


def sized(text: Line, width: int) -> Line:
    """Exactly so wide: padded, or cut with an ellipsis."""
    spare = width - length(text)
    if spare >= 0:
        return [*text, Segment(" " * spare)]
    cut = Segment.adjust_line_length(text, width - 1) if width > 1 else []
    return [*cut, Segment("…" * (width > 0), cut[-1].style if cut else None)]


def centred(text: Line, width: int) -> Line:
    return line(" " * ((width - length(text)) // 2), text)


def apart(left: Line, right: Line, width: int) -> Line:
    """One at each end. The left gives way."""
    return line(sized(left, max(width - length(right) - 1, 0)), " ", right)


def flow(entries: Iterable[Line], width: int, gap: int = 2) -> list[Line]:
    """The entries side by side, on as many lines as they need."""
    lines: list[Line] = []
    used = 0
    for entry in entries:
        size = length(entry)
        if lines and used + gap + size <= width:
            lines[-1] += [Segment(" " * gap), *entry]
            used += gap + size
        else:
            lines.append(list(entry))
            used = size
    return lines


def first_line(entries: Iterable[Line], width: int, gap: int = 2) -> Line:
    """As many of the entries as have room side by side."""
    return (flow(entries, width, gap) or [[]])[0]


def wrapped(words: str, width: int, style: str = "") -> list[Line]:
    width = max(width, 2)
    rows = textwrap.wrap(words, width, break_on_hyphens=False)
    return [line((piece, style)) for row in rows for piece in chop_cells(row, width)]


def at_most(lines: list[Line], height: int) -> list[Line]:
    """An ellipsis at the end says that lines were left out."""
    if len(lines) <= height or height < 1:
        return lines[: max(height, 0)]
    return [*lines[: height - 1], line(lines[height - 1], (" …", FAINT))]


def heading(title: Line, width: int) -> Line:
    if length(title) >= width:
        return sized(title, width)
    return line(title, " ", ("─" * (width - length(title) - 1), FAINT))


def beside(columns: Sequence[list[Line]], widths: Sequence[int], gap: int) -> list[Line]:
    rows: list[Line] = [[] for _ in range(max(map(len, columns), default=0))]
    for index, (column, width) in enumerate(zip(columns, widths, strict=True)):
        for number, row in enumerate(rows):
            cell = column[number] if number < len(column) else []
            row += [Segment(" " * (gap if index else 0)), *sized(cell, width)]
    return rows


def overlaid(under: Line, over: Line, at: int) -> Line:
    end = at + length(over)
    whole = max(length(under), end) + 1
    left, _, right = Segment.divide(sized(under, whole), [at, end, whole])
    return [*left, *over, *right]
