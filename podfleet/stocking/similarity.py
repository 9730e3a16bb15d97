"""Similarity-based stock: what earlier waves asked for together goes on one pod.

Stock moves in lots, each a replenishment of one SKU. The similarity of two lots is the chance that
one wave needs both. Counting that for each pair would mostly count luck, so it is estimated: the
product of each lot's own chance, plus the customers a wave who bought the two SKUs together.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations
from random import Random
from typing import NamedTuple

from agents.orders.catalogue import Sku

Baskets = Sequence[Mapping[str, int]]
"""A wave, as the units that each customer bought."""

_PAIRED_LINES = 10
"""Of a longer order only so many lines count as bought together, as pairs grow with the square."""


class Lot(NamedTuple):
    sku: Sku
    units: int
    chance: float
    """The share of the waves that would have needed it, after the SKU's earlier lots."""


def similar_groups(
    totals: Mapping[Sku, int], history: Sequence[Baskets], space: float, random: Random
) -> Iterator[list[Lot]]:
    """All the stock, in groups that take `space` on average, the most needed first.

    A group starts with the most needed lot that is left, and grows by the lot most similar to it.
    """
    lots = _lots(totals, history)
    random.shuffle(lots)
    lots.sort(key=lambda lot: -lot.chance)
    left: dict[str, deque[int]] = defaultdict(deque)
    for rank, lot in enumerate(lots):
        left[lot.sku.name].append(rank)
    together = _bought_together(history)
    taken, likeliest, room = [False] * len(lots), 0, 0.0
    group: list[Lot] = []
    chances, pull = 0.0, Counter[str]()
    for _ in lots:
        while taken[likeliest]:
            likeliest += 1
        if room <= 0:
            if group:
                yield group
            group, chances, pull, room = [], 0.0, Counter(), room + space
        rank, best = likeliest, chances * lots[likeliest].chance
        for name, customers in pull.items():
            if left[name]:
                similarity = chances * lots[left[name][0]].chance + customers / len(history)
                if similarity > best:
                    rank, best = left[name][0], similarity
        lot, taken[rank] = lots[rank], True
        name = lot.sku.name
        left[name].popleft()
        group.append(lot)
        chances += lot.chance
        room -= lot.sku.size * lot.units
        # What was bought together is met by one lot of each SKU. Further lots gain nothing.
        pull.pop(name, None)
        partners = together.pop(name, Counter())
        pull.update({other: count for other, count in partners.items() if other in together})
    if group:
        yield group


def _lots(totals: Mapping[Sku, int], history: Sequence[Baskets]) -> list[Lot]:
    asked: dict[str, Counter[int]] = defaultdict(Counter)
    for wave, baskets in enumerate(history):
        for basket in baskets:
            for name, units in basket.items():
                asked[name][wave] += units
    return [
        Lot(
            sku,
            min(sku.bundle, total - before),
            sum(units > before for units in asked[sku.name].values()) / len(history),
        )
        for sku, total in totals.items()
        for before in range(0, total, sku.bundle)
    ]


def _bought_together(history: Sequence[Baskets]) -> dict[str, Counter[str]]:
    together: dict[str, Counter[str]] = defaultdict(Counter)
    for baskets in history:
        for basket in baskets:
            for one, other in permutations(list(basket)[:_PAIRED_LINES], 2):
                together[one][other] += 1
    return dict(together)
