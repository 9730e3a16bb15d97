"""The rows of a text whose number of cells is not the header's.

Some exports drop or add empty cells at the end of a row, and then many rows show it. Where only a
few do, those have lost or gained a separator, or the file was cut off.
"""

from collections import Counter

from podfleet.files.totals import LABEL

_FEW = 10
_FEW_IN = 4
"""Rows are few if they are at most one in so many."""


class Widths:
    def __init__(self, width: int, sku_at: int, quantity_at: int) -> None:
        self._width, self._sku_at, self._quantity_at = width, sku_at, quantity_at
        self._counts: Counter[int] = Counter()
        self._lines: dict[int, list[int]] = {}
        """By width, the first lines that give a quantity of a SKU."""

    def note(self, line: int, width: int, fitted: list[str]) -> None:
        self._counts[width] += 1
        if len(lines := self._lines.setdefault(width, [])) <= _FEW:
            gives = fitted[self._sku_at].strip() and any(
                map(str.isdigit, fitted[self._quantity_at])
            )
            if gives and not any(map(LABEL.search, fitted[: self._sku_at + 1])):
                lines.append(line)

    def fault(self, rows: int) -> tuple[int, str] | None:
        """The first line that stands out, and why."""
        counts = {width: self._counts[width] for width, lines in self._lines.items() if lines}
        counts[self._width] = rows - self._counts.total()
        usual = max(counts, key=counts.__getitem__)
        odd = [(at, width) for width, ats in self._lines.items() if width != usual for at in ats]
        if not odd or len(odd) > _FEW or len(odd) * _FEW_IN > len(odd) + counts[usual]:
            return None
        line, width = min(odd)
        advice = (
            "Put quotes around any cell that holds the separator"
            if width > usual
            else "If the file was cut off, export it again. Otherwise add the missing cells"
        )
        return line, f"the row has {width} cells, where most have {usual}. {advice}"
