"""A workbook's sheets, and their rows.

Nearly every row and string is spelt in one plain way, which a pattern reads several times faster
than a parser. The parser reads all that the pattern does not match in full.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from itertools import accumulate, takewhile
from operator import call
from pathlib import Path
from string import ascii_uppercase
from xml.etree.ElementTree import Element

from podfleet.errors import InputError
from podfleet.files.cells import UNCALCULATED
from podfleet.files.text import quoted
from podfleet.files.xlsx import values
from podfleet.files.xlsx.archive import Archive, parse

MAX_ROWS = 1_048_576
MAX_COLUMNS = 1_000
MAX_SHEETS = 200

_NAMES = [first + last for first in ("", "A") for last in ascii_uppercase]
"""The columns that the pattern can cover."""
_PLAIN_STRING = re.compile(r'\s*<si><t(?: xml:space="preserve")?>([^<&]*)</t></si>')
_PLAIN_CELL = (
    r'(?:<c r="{}\d++"((?: [st]="\w++")*+)(?: ?/>|>(?:<f[^<>]*+>(?:[^<]*+</f>)?)?'
    r'(?:<v>|<is><t(?: xml:space="preserve")?>)([^<&]++)(?:</v>|</t></is>)</c>))?+'
)
_MERGED = re.compile(r"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})""")


class _Workbook:
    def __init__(self, archive: Archive, name: str) -> None:
        self.archive, self.tree, self.links = archive, archive.tree(name), archive.links(name)
        self._parts = {kind: part for kind, part in self.links.values() if part in archive}
        styles = archive.tree(self._parts["styles"]) if "styles" in self._parts else Element("")
        self._styles = values.number_styles(styles, from_1904=self._has("workbookPr", "date1904"))
        self.is_stale = self._has("calcPr", "fullCalcOnLoad")
        """Libraries that cannot calculate say so, and save 0 as a formula's result."""
        self.shown_by = cache(self._shown_by)

    def show(self, kind: str, style: int) -> values.Show:
        if kind == "s":
            return self._shared
        if kind == "b":
            return lambda stored: stored and ("FALSE", "TRUE")[stored in ("1", "true")]
        if kind != "n":
            return values.unescaped
        return self._styles[style] if style < len(self._styles) else values.number

    def _has(self, element: str, flag: str) -> bool:
        return any(each.get(flag) in ("1", "true") for each in self.tree.iterfind(element))

    def _shown_by(self, attributes: str) -> values.Show:
        cell = parse(f"<c{attributes}/>")
        return self.show(cell.get("t", "n"), int(cell.get("s", 0)))

    @cached_property
    def _shared(self) -> values.Show:
        strings: list[str] = []
        for xml in self.archive.items(self._parts["sharedStrings"], "sst", "si"):
            if plain := _PLAIN_STRING.fullmatch(xml):
                strings.append(values.unescaped(plain[1]))
            else:
                strings += map(values.string, parse(f"<sst>{xml}</sst>").iterfind("si"))
        return lru_cache(values.REMEMBERED)(lambda stored: stored and strings[int(stored)])


@dataclass(frozen=True, slots=True)
class Worksheet:
    name: str
    number: int
    hidden: bool
    _book: _Workbook
    _part: str
    _merges: set[tuple[str, ...]] = field(default_factory=set)

    def place(self, line: int) -> str:
        return f"{self._book.archive.path}, sheet {quoted(self.name)}, row {line}"

    def top(self, count: int) -> list[tuple[int, list[str]]]:
        return list(takewhile(lambda row: row[0] <= count, self.rows(1)))

    def rows(self, first: int) -> Iterator[tuple[int, list[str]]]:
        archive, shown_by = self._book.archive, self._book.shown_by
        line, width, plain, is_stale = 0, 0, _plain_row(0), self._book.is_stale
        with archive.reading():
            for xml in archive.items(self._part, "sheetData", "row", self._note_merges):
                if (found := plain.fullmatch(xml)) and not (is_stale and "</f><v>0<" in xml):
                    parts = found.groups("")
                    line = self._next(line, parts[0])
                    if line >= first:
                        yield line, list(map(call, map(shown_by, parts[1::2]), parts[2::2]))
                    continue
                for row in parse(f"<rows>{xml}</rows>").iterfind("row"):
                    line = self._next(line, row.get("r"))
                    cells = self._cells(row, line)
                    if width < min(len(cells), len(_NAMES)):
                        plain = _plain_row(width := min(len(cells), len(_NAMES)))
                    if line >= first:
                        yield line, cells

    def merged(self, column: int) -> list[range]:
        spans = sorted(
            (int(top), min(int(bottom), MAX_ROWS))
            for left, top, right, bottom in self._merges
            if _column(left) <= column + 1 <= _column(right)
        )
        # Merged cells do not overlap, unless the workbook is damaged.
        ends = accumulate((bottom for _, bottom in spans), max, initial=0)
        pairs = zip(spans, ends, strict=False)
        return [range(max(top, end) + 1, bottom + 1) for (top, bottom), end in pairs]

    def _note_merges(self, xml: str) -> None:
        if len(self._merges) < MAX_ROWS:
            self._merges.update(each for each in _MERGED.findall(xml) if each[1] != each[3])

    def _next(self, line: int, stated: str | None) -> int:
        number = int(stated) if stated else line + 1
        if not line < number <= MAX_ROWS:
            raise InputError(
                f"{self.place(number)}: the row is out of order, or past the limit of "
                f"{MAX_ROWS:,} rows. Export the workbook again."
            )
        return number

    def _cells(self, row: Element, line: int) -> list[str]:
        cells: list[str] = []
        column = 0
        for cell in row.iterfind("c"):
            column = _column(cell.get("r", "")) or column + 1
            text = self._text(cell)
            if column <= (MAX_COLUMNS if text else len(_NAMES)):
                cells += [""] * (column - len(cells))
                cells[column - 1] = text
            elif text:
                raise InputError(
                    f"{self.place(line)}: {quoted(text)} is in column {column:,}, past the limit "
                    f"of {MAX_COLUMNS:,} columns. Clear that cell."
                )
        return cells

    def _text(self, cell: Element) -> str:
        if (inline := cell.find("is")) is not None:
            return values.string(inline)
        kind, stored = cell.get("t", "n"), cell.findtext("v")
        if stored == "0" and self._book.is_stale and cell.find("f") is not None:
            return UNCALCULATED
        if not stored:
            is_result = kind == "str" and stored is not None
            return "" if is_result or cell.find("f") is None else UNCALCULATED
        return self._book.show(kind, int(cell.get("s", 0)))(stored)


def worksheets(data: bytes, path: Path) -> list[Worksheet]:
    archive = Archive(data, path)
    with archive.reading():
        name = (
            dict(archive.links("").values())["officeDocument"] if "_rels/.rels" in archive else ""
        )
        book = _Workbook(archive, name) if name.endswith(".xml") else None
        sheets = list(_sheets(book)) if book else []
    if not sheets:
        raise InputError(
            f"{path}: this is a ZIP archive or a workbook such as ODS or XLSB, and not XLSX. "
            "Unpack it, or save the sheet as XLSX or CSV."
        )
    if len(sheets) > MAX_SHEETS:
        raise InputError(f"{path}: the workbook has more than the limit of {MAX_SHEETS} sheets.")
    return sheets


def _sheets(book: _Workbook) -> Iterator[Worksheet]:
    for number, sheet in enumerate(book.tree.iterfind("sheets/sheet"), 1):
        (link,) = (value for key, value in sheet.items() if key.endswith(":id"))
        kind, part = book.links.get(link, ("", ""))
        if kind == "worksheet":
            hidden = sheet.get("state", "visible") != "visible"
            yield Worksheet(values.unescaped(sheet.attrib["name"]), number, hidden, book, part)


def _plain_row(width: int) -> re.Pattern[str]:
    cells = "".join(map(_PLAIN_CELL.format, _NAMES[:width]))
    return re.compile(rf'\s*<row r="(\d++)"[^<>/]*+>{cells}</row>')


def _column(reference: str) -> int:
    """The number from 1 of a cell such as AB7, or 0 if it does not say."""
    number = 0
    for letter in reference[:8].rstrip("0123456789").upper():
        number = 26 * number + ascii_uppercase.index(letter) + 1
    return number
