"""Order files: one row for each SKU that an order asks for."""

from dataclasses import dataclass
from pathlib import Path

from podfleet.files.columns import ORDER
from podfleet.files.table import Table
from podfleet.files.text import quoted
from protocol.warehouse import MAX_LINES, MAX_QUANTITY, Line, Order


@dataclass(frozen=True, slots=True)
class OrderFile:
    orders: tuple[Order, ...]
    """In the order of their first rows."""
    skipped: dict[str, int]
    """The number of rows left out, by reason."""

    @property
    def units(self) -> int:
        return sum(line.quantity for order in self.orders for line in order.lines)


def read_orders(path: str | Path) -> OrderFile:
    table = Table(Path(path), ORDER, negative="cancellation")
    wanted: dict[str, dict[str, int]] = {}
    for line, order, sku, quantity in table:
        units = wanted.setdefault(order, {})
        units[sku] = units.get(sku, 0) + quantity
        if units[sku] > MAX_QUANTITY:
            raise table.error(
                line,
                f"order {quoted(order)} comes to {units[sku]:,} units of {quoted(sku)}, past the "
                f"limit of {MAX_QUANTITY:,}. Split the order",
            )
        if len(units) > MAX_LINES:
            raise table.error(
                line,
                f"order {quoted(order)} has more than the limit of {MAX_LINES:,} SKUs. "
                "Split the order",
            )
    orders = tuple(
        Order(order, tuple(Line(sku, quantity) for sku, quantity in units.items()))
        for order, units in wanted.items()
    )
    return OrderFile(orders, dict(table.skipped))
