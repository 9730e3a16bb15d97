"""Rows that each give a quantity of a SKU, as order files and stock files both do."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from podfleet.errors import InputError
from podfleet.files.cells import (
    MARKS,
    SHORT_DATE,
    AmbiguousMark,
    Fractional,
    decimal_mark,
    parse_name,
    parse_quantity,
)
from podfleet.files.columns import QUANTITY, SKU, Column, fold
from podfleet.files.delimited import SEPARATORS, Delimited
from podfleet.files.hints import Hints
from podfleet.files.sheet import read_sheet
from podfleet.files.text import is_legacy, quoted
from podfleet.files.totals import LABEL, Sums, group_of, is_label
from podfleet.files.widths import Widths

T = TypeVar("T")
Row = tuple[int, str, str, int, list[str]]

_WORD_AND_NUMBER = rf"(?!(?i:{LABEL.pattern}))[A-Za-z]{{1,20}}+[ .]\d[\d/-]{{0,40}}"
_PLAIN = re.compile(
    rf"#?(?=\D*+\d)(?!(?=.{{5,6}}$)(?:{SHORT_DATE})$)[\w/-]{{1,64}}+|{_WORD_AND_NUMBER}", re.ASCII
)
"""A name that is no total's label, and that `parse_name` would pass as it is."""
_NOTE = re.compile(r"\S+ \S+ \S|.*: |# |[-=_*]{3}|\(?\d+ rows?\b", re.IGNORECASE)
_RULE = re.compile(r"[-=_ ]{2,}")
_AMOUNT = re.compile(r"-?\d+(?:[.,]\d+)?")


class Table:
    """Yields (line, owner, SKU, quantity, cells), where the owner is the order or the pod.

    The owner is "" only if its column is optional and absent. Quantities are positive. Every
    other row that is not blank is counted in `skipped`, or refused.
    """

    def __init__(self, path: Path, owner: Column, hints: Hints, *, negative: str) -> None:
        """`negative` is the reason to give for skipping a row with a negative quantity."""
        self._owner, self._negative, self.hints = owner, negative, hints
        self._sheet = read_sheet(path, (owner, SKU, QUANTITY), hints)
        self.header = self._sheet.header
        self._owner_at = next(iter(self.header.locate(owner)), None)
        (self._sku_at,), (self._quantity_at,) = map(self.header.locate, (SKU, QUANTITY))
        if len({self._owner_at, self._sku_at, self._quantity_at}) < 3:
            raise self.error(
                self._sheet.line,
                f"one column cannot be two of {owner.name}, SKU and quantity. Check --columns",
            )
        self.skipped: Counter[str] = Counter()
        self._skus: dict[str, str] = {}
        self._quantities: dict[str, int] = {}
        """The meanings of cells that were seen before."""
        self._marks: dict[int, str] = {}
        self._sums, self._last_owner = Sums(), ""
        self._widths = Widths(len(self.header.headings), self._sku_at, self._quantity_at)
        self._is_text = isinstance(self._sheet.grid, Delimited)
        self._check_above()

    def __iter__(self) -> Iterator[Row]:
        width, skus, quantities = len(self.header.headings), self._skus, self._quantities
        owner_at, sku_at, quantity_at = self._owner_at, self._sku_at, self._quantity_at
        owner, plain = "", "" if owner_at is None else None
        sums, count = self._sums, 0
        for line, cells in self._sheet.rows():
            count += 1
            if len(cells) != width:
                cells = self._fitted(cells, line)
            if owner_at is not None and (owner := cells[owner_at]) != plain:
                plain = owner if _PLAIN.fullmatch(owner) else None
            sku, quantity = skus.get(cells[sku_at]), quantities.get(cells[quantity_at])
            if sku is None and plain is not None and _PLAIN.fullmatch(cells[sku_at]):
                sku = skus[cells[sku_at]] = cells[sku_at]
            if sku is None or quantity is None or plain is None:
                if (row := self._judge(cells, line)) is None:
                    continue
                owner, sku, quantity = row
            if owner != self._last_owner:
                self._last_owner, sums.at_owner = owner, sums.net
            sums.net += quantity
            if quantity > 0:
                yield line, owner, sku, quantity, cells
        if not quantities:
            raise self.error(self._sheet.line, "no row below this header has a positive quantity")
        if fault := self._widths.fault(count):
            raise self.error(*fault)

    def merged(self, column: int) -> list[range]:
        return self._sheet.grid.merged(column)

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self._sheet.grid.place(line)}: {cause}.")

    def refusal(self, column: Column, text: str, line: int, cause: str) -> InputError:
        """The error for a cell that cannot be read."""
        if is_legacy(text):
            western = text.encode("ascii", "surrogateescape").decode("cp1252", "replace")
            cause = (
                "is in a code page that the file does not name. If it reads "
                f"{quoted(western)}, pass {self.hints.option('encoding', 'cp1252')}. "
                "Otherwise name its own, such as cp1250, cp1251, cp850, cp932 or gbk"
            )
        return self.error(line, f"the {column.name}{f' {quoted(text)}' if text else ''} {cause}")

    def with_mark(self, parse: Callable[[str, str], T], cell: str, at: int) -> T:
        """A number of the column `at`, whose decimal mark is looked for only if it matters."""
        try:
            return parse(cell.strip(), "." if isinstance(cell, Fractional) else "")
        except AmbiguousMark as doubt:
            if at not in self._marks:
                self._marks[at] = self._decimal(at)
            if self._marks[at]:
                return parse(cell.strip(), self._marks[at])
            point, comma = (self.hints.option("decimal", name) for name in MARKS)
            raise ValueError(f"{doubt}. Name the decimal mark with {point} or {comma}") from None

    def _check_above(self) -> None:
        """Sorting a whole sheet moves its header in among the rows."""
        cells = self._sheet.titles[-1] if self._sheet.titles else []
        is_title = any(cell.rstrip().endswith(":") or LABEL.search(cell) for cell in cells)
        if not is_title and re.search(r"\d", self._names_in(cells)):
            raise self.error(
                self._sheet.line,
                f"the row above this header seems to give a quantity of "
                f"{quoted(cells[self._sku_at])}. Move the header to the top, "
                "or put a blank row above it if that row is a title",
            )

    def _names_in(self, cells: list[str]) -> str:
        """The owner and the SKU as one text, if the cells have both and a quantity. Else ""."""
        places = [at for at in (self._owner_at, self._sku_at) if at is not None]
        if len(cells) <= max(*places, self._quantity_at) or not all(cells[at] for at in places):
            return ""
        is_amount = _AMOUNT.fullmatch(cells[self._quantity_at])
        return "".join(cells[at] for at in places) if is_amount else ""

    def _check_unsplit(self, cells: list[str], line: int) -> None:
        """A whole row in one cell looks like a note."""
        text = next(filter(str.strip, cells))[: csv.field_size_limit()]
        for separator in filter(text.__contains__, SEPARATORS):
            split = next(csv.reader([re.sub("[\r\n]", " ", text)], delimiter=separator))
            if (names := self._names_in(split)) and " " not in names:
                raise self.error(
                    line,
                    f"{quoted(text)} is a whole row in one cell. "
                    "Separate its cells as those of the header are",
                )

    def _judge(self, cells: list[str], line: int) -> tuple[str, str, int] | None:
        """The owner, SKU and quantity of any row that counts towards a total."""
        owner = "" if self._owner_at is None else cells[self._owner_at].strip()
        sku, amount = cells[self._sku_at].strip(), cells[self._quantity_at].strip()
        if not (sku and cells[self._quantity_at] in self._quantities):
            if not "".join(cells).strip():
                return None
            if reason := self._furniture(cells, owner, sku, amount):
                self._check_unsplit(cells, line)
                self.skipped[reason] += 1
                return None
        if self._is_total(cells, owner, sku, line):
            self.skipped["total"] += 1
            self._sums.at_total = self._sums.net
            return None
        name = self._skus.get(cells[self._sku_at]) or self._read(parse_name, SKU, sku, line)
        cell = cells[self._quantity_at]
        quantity = self._quantities.get(cell) or self._read(self._quantity, QUANTITY, cell, line)
        if quantity <= 0:
            self.skipped[self._negative if quantity else "zero quantity"] += 1
            self._sums.cancelled -= quantity
            return owner, name, quantity
        if self._owner_at is not None:
            owner = self._read(parse_name, self._owner, owner, line)
        name = self._skus.setdefault(cells[self._sku_at], name)
        self._quantities[cell] = quantity
        return owner, name, quantity

    def _furniture(self, cells: list[str], owner: str, sku: str, amount: str) -> str | None:
        """What kind of row this is, if it is one that gives no quantity."""
        if re.search(r"\d", amount):
            return None
        if [*filter(None, map(fold, cells))] in self._above:
            return "repeated header"
        if amount and not (self._quantities or fold(owner + sku)):
            return "units under the header"
        if not (amount or sku) and any(map(LABEL.search, cells)):
            return "total"
        is_note = not amount and _NOTE.match(sku) and "".join(cells).strip() == cells[0].strip()
        if not (amount or sku) or is_note or _RULE.fullmatch("".join(cells)):
            return "no SKU or quantity"
        return None

    @cached_property
    def _above(self) -> list[list[str]]:
        rows = (self.header.headings, *self._sheet.titles)
        return [words for cells in rows if (words := [*filter(None, map(fold, cells))])]

    def _is_total(self, cells: list[str], owner: str, sku: str, line: int) -> bool:
        """Whether this row sums some of those above."""
        amount = cells[self._quantity_at]
        if not sku:
            # A description may say "total" too, so a row of a plain order must add up.
            if _PLAIN.fullmatch(owner) and not any(map(is_label, cells)):
                return any(map(LABEL.search, cells)) and self._sums.include(amount)
            return any(map(LABEL.search, cells)) or (not owner and self._sums.include(amount))
        is_sku = cells[self._sku_at] in self._skus
        if LABEL.search(owner):
            is_explicit = is_label(owner) or group_of(owner) == self._last_owner
            if self._sums.include(amount) if is_explicit else self._sums.is_grand(amount):
                return True
            if is_explicit and not is_sku:
                raise self._doubt(self._owner, owner, cells, line)
            return False
        if is_sku or not LABEL.search(sku):
            return False
        if is_label(sku) or group_of(sku) in self._skus or (not owner and LABEL.match(sku)):
            is_beside_no_owner = not owner and self._owner_at is not None and is_label(sku)
            if is_beside_no_owner or not amount.strip() or self._sums.include(amount):
                return True
            raise self._doubt(SKU, sku, cells, line)
        return owner == self._last_owner and bool(LABEL.match(sku)) and self._sums.include(amount)

    def _doubt(self, column: Column, label: str, cells: list[str], line: int) -> InputError:
        return self.error(
            line,
            f"{quoted(label)} could be the {column.name} or a total, and the rows above come to "
            f"{self._sums.net}, not {quoted(cells[self._quantity_at].strip())}. "
            f'Remove the row, or rename the {column.name}, or write it as ="..." in a CSV file',
        )

    def _quantity(self, cell: str) -> int:
        return self.with_mark(parse_quantity, cell, self._quantity_at)

    def _decimal(self, at: int) -> str:
        """The mark that was given, or that the column's numbers agree on, or ""."""
        if given := self.hints.given.get("decimal"):
            return MARKS[given]
        amounts = {cells[at] for _, cells in self._sheet.rows() if len(cells) > at}
        marks = {decimal_mark(amount) for amount in amounts} - {""}
        return marks.pop() if len(marks) == 1 else ""

    def _read(self, parse: Callable[[str], T], column: Column, text: str, line: int) -> T:
        try:
            return parse(text)
        except ValueError as error:
            raise self.refusal(column, text.strip(), line, str(error)) from None

    def _fitted(self, cells: list[str], line: int) -> list[str]:
        """The row at the header's width. Exports may drop or add empty cells at the end."""
        width = len(self.header.headings)
        fitted = cells[:width] + [""] * (width - len(cells))
        # In a workbook a remark beside the table shifts nothing.
        if self._is_text:
            for extra in filter(str.strip, cells[width:]):
                raise self.error(
                    line,
                    f"{quoted(extra)} lies beyond the header's {width} columns. "
                    "Put quotes around any cell that holds the separator",
                )
            self._widths.note(line, len(cells), fitted)
        return fitted
