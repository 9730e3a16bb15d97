"""A wave whose pods lack some of what they should hold."""

from collections import Counter
from dataclasses import replace
from random import Random

import numpy as np

from controller.waves.problem import Wave


def with_stockouts(wave: Wave, share: float, seed: int = 1) -> tuple[Wave, dict[str, int]]:
    """Each pod has run out of each of its SKUs with the chance `share`.

    Gives the wave that can still be picked, oldest orders first, and the units short by SKU.
    """
    random = Random(seed)
    pods = {
        pod: {sku: units for sku, units in stock.items() if random.random() >= share}
        for pod, stock in wave.pods.items()
    }
    left: Counter[str] = Counter()
    for stock in pods.values():
        left.update(stock)
    short: Counter[str] = Counter()
    orders: dict[str, dict[str, int]] = {}
    for order, lines in wave.orders.items():
        for sku, units in lines.items():
            served = min(units, left[sku])
            left[sku] -= served
            short[sku] += units - served
            if served:
                orders.setdefault(order, {})[sku] = served
    rows = [row for row, stock in enumerate(pods.values()) if stock]
    return replace(
        wave,
        orders=orders,
        pods={pod: stock for pod, stock in pods.items() if stock},
        travel_s=wave.travel_s[rows],
        between_s=lambda: wave.between_s()[np.ix_(rows, rows)],
    ), dict(+short)
