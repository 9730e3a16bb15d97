"""Rows that each give a quantity of a SKU, as order files and stock files both do."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from podfleet.errors import InputError
from podfleet.files.cells import parse_name, parse_quantity
from podfleet.files.columns import QUANTITY, SKU, Column, locate
from podfleet.files.sheet import read_sheet
from podfleet.files.text import quoted

T = TypeVar("T")

_TOTAL = re.compile(r"\b(?:(?:grand |sub-? ?)?totals?|sum|summe|gesamt)(?![^\s:])", re.IGNORECASE)


class Table:
    """Yields (line, owner, SKU, quantity), where the owner is the order or the pod.

    The owner is "" only if its column is optional and absent. Quantities are positive. Every
    other row that is not blank is counted in `skipped`, or refused.
    """

    def __init__(self, path: Path, owner: Column, *, negative: str) -> None:
        """`negative` is the reason to give for skipping a row with a negative quantity."""
        self._path, self._owner, self._negative = path, owner, negative
        columns = (owner, SKU, QUANTITY)
        self._sheet = read_sheet(path, columns)
        self._at = locate(self._sheet.headings, columns, f"{path}, line {self._sheet.header_line}")
        self.skipped: Counter[str] = Counter()

    def __iter__(self) -> Iterator[tuple[int, str, str, int]]:
        headings = self._sheet.headings
        owner_at, sku_at, quantity_at = self._at.get(self._owner), self._at[SKU], self._at[QUANTITY]
        net = kept = 0
        for line, cells in self._sheet.rows:
            if len(cells) != len(headings):
                cells = self._fitted(cells, line)
            owner = "" if owner_at is None else cells[owner_at].strip()
            sku, amount = cells[sku_at].strip(), cells[quantity_at].strip()
            if cells == headings:
                self.skipped["repeated header"] += 1
            elif self._is_total(owner, sku, amount, net, line) or (
                not sku and any(map(_TOTAL.search, cells))
            ):
                self.skipped["total"] += 1
            elif not (kept or owner or sku) and amount and not re.search(r"\d", amount):
                self.skipped["units under the header"] += 1
            elif sku or amount:
                sku = self._read(parse_name, SKU, sku, line)
                quantity = self._read(parse_quantity, QUANTITY, amount, line)
                net += quantity
                if quantity <= 0:
                    self.skipped[self._negative if quantity else "zero quantity"] += 1
                    continue
                if owner_at is not None:
                    owner = self._read(parse_name, self._owner, owner, line)
                kept += 1
                yield line, owner, sku, quantity
            elif "".join(cells).strip():
                self.skipped["no SKU or quantity"] += 1
        if not kept:
            raise self.error(
                self._sheet.header_line, "no row below this header has a positive quantity"
            )

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self._path}, line {line}: {cause}.")

    def _read(self, parse: Callable[[str], T], column: Column, text: str, line: int) -> T:
        try:
            return parse(text)
        except ValueError as error:
            value = f" {quoted(text)}" if text else ""
            raise self.error(line, f"the {column.name}{value} {error}") from None

    def _fitted(self, cells: list[str], line: int) -> list[str]:
        """The row at the header's width. Exports may drop or add empty cells at the end."""
        width = len(self._sheet.headings)
        for extra in filter(str.strip, cells[width:]):
            raise self.error(
                line,
                f"{quoted(extra)} lies beyond the header's {width} columns. "
                "Put quotes around any cell that holds the separator",
            )
        return cells[:width] + [""] * (width - len(cells))

    def _is_total(self, owner: str, sku: str, amount: str, net: int, line: int) -> bool:
        """Whether this row sums the rows above, which come to `net`."""
        if sku and not (_TOTAL.match(owner) or (not owner and _TOTAL.match(sku))):
            return False
        adds_up = re.sub(r"[.,]0{1,2}$|[^\d-]", "", amount) == str(net)
        if not sku:
            return adds_up and not owner
        if amount and not adds_up and not owner and self._owner not in self._at:
            raise self.error(
                line,
                f"{quoted(sku)} could be a SKU or a total, and the rows above come to {net}, "
                f"not {quoted(amount)}. Remove the row, or rename the SKU",
            )
        return adds_up or not owner
