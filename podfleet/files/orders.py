"""Order files: one row for each SKU that an order asks for."""

from array import array
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from podfleet.errors import InputError
from podfleet.files.collector import collector_paused
from podfleet.files.columns import ORDER
from podfleet.files.hints import Hints
from podfleet.files.table import Row, Table
from podfleet.files.text import quoted
from protocol.warehouse import MAX_LINES, MAX_QUANTITY, Line, Order

_BATCH = 256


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

    with collector_paused():
        table = Table(Path(path), ORDER, hints or Hints(), negative="cancellation")
        timeline = Timeline(table, timed=timed)
        book, rows = _Book(table), iter(table)
        while batch := list(islice(rows, _BATCH)):
            timeline.note(book.add(batch), batch)
        names = list(book.numbers)
        sequence, arrivals_s, due_in_s = timeline.schedule(names, book.first_lines)
        skipped, firsts, longer = dict(table.skipped), book.firsts, book.longer
        del table, timeline, book  # The file's text makes room for the orders.
        ids = map(names.__getitem__, sequence)
        lines = map(_lines(firsts, longer).__getitem__, sequence)
        return OrderFile(tuple(map(Order, ids, lines, due_in_s)), skipped, tuple(arrivals_s))


class _Book:
    """The rows, gathered by order. Orders are numbered from 0, by their first rows."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.numbers: dict[str, int] = {}
        self.first_lines = array("q")
        self.firsts: list[Line] = []
        self.longer: dict[int, dict[str, int]] = {}
        """The units by SKU of orders with several rows. Many files have few of those."""

    def add(self, rows: list[Row]) -> list[int]:
        """Returns the number of each row's order."""
        numbers, firsts, longer, added = self.numbers, self.firsts, self.longer, []
        for line, order, sku, quantity, _ in rows:
            if (number := numbers.setdefault(order, len(firsts))) == len(firsts):
                firsts.append(Line(sku, quantity))
                self.first_lines.append(line)
            else:
                if (units := longer.get(number)) is None:
                    units = longer[number] = {firsts[number].sku: firsts[number].quantity}
                total = units[sku] = units.get(sku, 0) + quantity
                if total > MAX_QUANTITY or len(units) > MAX_LINES:
                    raise self._too_large(line, order, sku, total)
            added.append(number)
        return added

    def _too_large(self, line: int, order: str, sku: str, total: int) -> InputError:
        cause = f"has more than the limit of {MAX_LINES:,} SKUs"
        if total > MAX_QUANTITY:
            cause = f"comes to {total:,} units of {quoted(sku)}, past the limit of {MAX_QUANTITY:,}"
        return self._table.error(line, f"order {quoted(order)} {cause}. Split the order")


def _lines(firsts: list[Line], longer: dict[int, dict[str, int]]) -> list[tuple[Line, ...]]:
    """Each order's lines. `longer` is used up."""
    lines: list[tuple[Line, ...]] = list(zip(firsts))
    while longer:
        number, units = longer.popitem()
        lines[number] = tuple(map(Line, units, units.values()))
    return lines
