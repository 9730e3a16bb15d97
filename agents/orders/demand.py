"""Random orders and replenishments."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from random import Random
from typing import Literal

from agents.orders.baskets import Size, draw_basket, draw_quantities
from agents.orders.catalogue import Catalogue
from protocol.warehouse import Line, Order, Replenishment

_BLOCK = 200
"""Split orders that are drawn at once, so that the lines of one customer follow each other."""


@dataclass(frozen=True, slots=True)
class Demand:
    """The n-th order has a random stream to itself, so that two rules meet the same demand."""

    catalogue: Catalogue
    seed: int
    arrivals: Literal["backlog", "poisson", "none"]
    backlog: int
    per_hour: float
    size: Size
    priority_share: float
    priority_due_s: float
    due_s: tuple[float, float]
    """The soonest and the latest."""
    order_band: tuple[float, float]
    """Orders stop when the pods' fill is under the first, and resume over the second."""
    replenishment_backlog: int
    returns: float
    replenishment_band: tuple[float, float]
    """Replenishments stop when the planned fill is over the second, and resume under the first."""
    paused: tuple[bool, bool] = (False, False)
    """Whether orders, and replenishments, start as if they had stopped."""

    def order(self, order_id: str, number: int, available: Callable[[str], int]) -> Order | None:
        """An order that stock covers, if there is stock for one."""
        random = Random(f"{self.seed}/order/{number}")
        due_s = self.due_in_s(random.random())
        if self.size == "split":
            block, place = divmod(number, _BLOCK)
            sku, units = _split_lines(self.catalogue, self.seed, block)[place]
            lines = {sku: units}
            if available(sku) < units:
                lines = draw_basket(self.catalogue, [units], random, available)
        else:
            quantities = draw_quantities(self.size, random)
            lines = draw_basket(self.catalogue, quantities, random, available)
        return Order(order_id, tuple(map(Line, lines, lines.values())), due_s) if lines else None

    def due_in_s(self, draw: float) -> float:
        """For a random number from 0 to 1. Those under `priority_share` have priority."""
        if draw < self.priority_share:
            return self.priority_due_s
        soonest_s, latest_s = self.due_s
        share = (draw - self.priority_share) / (1 - self.priority_share)
        return soonest_s + share * (latest_s - soonest_s)

    def replenishment(self, name: str, number: int) -> Replenishment:
        random = Random(f"{self.seed}/replenishment/{number}")
        sku = self.catalogue.draw(random)
        return Replenishment(name, sku.name, 1 if random.random() < self.returns else sku.bundle)


@lru_cache(maxsize=1)
def _split_lines(catalogue: Catalogue, seed: int, block: int) -> list[tuple[str, int]]:
    random = Random(f"{seed}/customers/{block}")
    lines: list[tuple[str, int]] = []
    while len(lines) < _BLOCK:
        lines += draw_basket(catalogue, draw_quantities("split", random), random).items()
    return lines
