"""Refusing an order file that its stock cannot cover, before any time goes into solving."""

from collections.abc import Sequence
from pathlib import Path

from podfleet.errors import InputError
from podfleet.files.text import quoted
from podfleet.planning.waves import Orders, Stock, totals
from podfleet.words import counted

_MOST_NAMED = 100


def check_cover(waves: Sequence[Orders], stock: Stock, source: Path) -> None:
    """Each wave takes its units from what the earlier ones left."""
    left = totals(stock)
    for number, orders in enumerate(waves, 1):
        needed = totals(orders)
        if short := needed - left:
            first, last = quoted(next(iter(orders))), quoted([*orders][-1])
            which = f"order {first}" if len(orders) == 1 else f"orders {first} to {last}"
            lines = [
                f"{source}: the stock cannot cover wave {number} of {len(waves)} ({which}). "
                f"It is short of {counted(short.total(), 'unit')} of {counted(len(short), 'SKU')}:"
            ]
            lines += [
                f"  {quoted(sku)}: {units:,} short ({needed[sku]:,} ordered, {left[sku]:,} left)"
                for sku, units in short.most_common(_MOST_NAMED)
            ]
            if len(short) > _MOST_NAMED:
                lines.append(f"  and {len(short) - _MOST_NAMED:,} more")
            raise InputError("\n".join(lines))
        left.subtract(needed)
