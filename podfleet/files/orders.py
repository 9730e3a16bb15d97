"""Order files: one row for each SKU that an order asks for."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from podfleet.files.columns import ORDER
from podfleet.files.hints import Hints
from podfleet.files.table import Table
from podfleet.files.text import quoted
from protocol.warehouse import MAX_LINES, MAX_QUANTITY, Line, Order


@dataclass(frozen=True, slots=True)
class OrderFile:
    orders: tuple[Order, ...]
    """In the order of their arrival, and then of their first rows."""
    skipped: dict[str, int]
    """The number of rows left out, by reason."""
    arrivals_s: tuple[float, ...] = ()
    """When each order arrives, with the first at 0. Empty if they all come at once."""

    @property
    def units(self) -> int:
        return sum(line.quantity for order in self.orders for line in order.lines)

    @property
    def last_arrival_s(self) -> float:
        return self.arrivals_s[-1] if self.arrivals_s else 0.0


def read_orders(path: str | Path, hints: Hints | None = None, *, timed: bool = False) -> OrderFile:
    """If they are `timed`, the orders arrive at the file's times."""
    # It needs numpy, which every other reader of a file would then wait for.
    from podfleet.files.timeline import Timeline

    with _collector_paused():
        table = Table(Path(path), ORDER, hints or Hints(), negative="cancellation")
        timeline = Timeline(table, timed=timed)
        names, wanted, lines = _gather(table, [column.note for column in timeline.columns])
        sequence, arrivals_s, due_in_s = timeline.schedule(names, lines)
        line_of, orders = cache(Line), []
        for at, due in zip(sequence, due_in_s, strict=True):
            units = wanted[at]
            orders.append(Order(names[at], tuple(map(line_of, units, units.values())), due))
            units.clear()
        return OrderFile(tuple(orders), dict(table.skipped), tuple(arrivals_s))


def _gather(
    table: Table, notes: Sequence[Callable[[int, list[str], int], None]]
) -> tuple[list[str], list[dict[str, int]], list[int]]:
    """Each order's id, its units by SKU, and its first line. The `notes` see every row."""
    numbers: dict[str, int] = {}
    wanted: list[dict[str, int]] = []
    lines: list[int] = []
    for line, order, sku, quantity, cells in table:
        if (number := numbers.setdefault(order, len(wanted))) == len(wanted):
            wanted.append({})
            lines.append(line)
        units = wanted[number]
        total = units[sku] = units.get(sku, 0) + quantity
        if total > MAX_QUANTITY:
            raise table.error(
                line,
                f"order {quoted(order)} comes to {total:,} units of {quoted(sku)}, past the "
                f"limit of {MAX_QUANTITY:,}. Split the order",
            )
        if len(units) > MAX_LINES:
            raise table.error(
                line,
                f"order {quoted(order)} has more than the limit of {MAX_LINES:,} SKUs. "
                "Split the order",
            )
        for note in notes:
            note(number, cells, line)
    return list(numbers), wanted, lines


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Millions of objects that all live on would be searched for cycles again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
