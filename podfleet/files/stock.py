"""Stock files: the units of each SKU at the start, and optionally the pods that hold them."""

from dataclasses import dataclass
from pathlib import Path

from podfleet.files.collector import collector_paused
from podfleet.files.columns import POD
from podfleet.files.hints import Hints
from podfleet.files.table import Table


@dataclass(frozen=True, slots=True)
class StockRow:
    pod: str | None
    """`None` in every row of a file that has no pod column, and in no other."""
    sku: str
    quantity: int
    line: int


@dataclass(frozen=True, slots=True)
class StockFile:
    rows: tuple[StockRow, ...]
    skipped: dict[str, int]
    """The number of rows left out, by reason."""


def read_stock(path: str | Path, hints: Hints | None = None) -> StockFile:
    table = Table(Path(path), POD, hints or Hints(), negative="negative quantity")
    with collector_paused():
        rows = tuple(
            StockRow(pod or None, sku, quantity, line) for line, pod, sku, quantity, _ in table
        )
    return StockFile(rows, dict(table.skipped))
