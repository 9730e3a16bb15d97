"""Random orders and replenishments, as Merschformann et al. draw them."""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Literal

from agents.orders.catalogue import Catalogue, Sku
from protocol.warehouse import Line, Order, Replenishment

_SPREAD = 0.3
_LINES_AND_UNITS = {"small": ((1, 1), (1, 1)), "mixed": ((1, 4), (1, 3)), "large": ((2, 4), (2, 3))}
_QUICK_DRAWS = 20


@dataclass(frozen=True, slots=True)
class Demand:
    """The n-th order has a random stream to itself, so that two rules meet the same demand."""

    catalogue: Catalogue
    seed: int
    arrivals: Literal["backlog", "poisson", "none"]
    backlog: int
    per_hour: float
    size: Literal["small", "mixed", "large"]
    priority_share: float
    priority_due_s: float
    due_s: float
    order_band: tuple[float, float]
    """Orders stop when the pods' fill is under the first, and resume over the second."""
    replenishment_backlog: int
    returns: float
    replenishment_band: tuple[float, float]
    """Replenishments stop when the planned fill is over the second, and resume under the first."""

    def order(self, order_id: str, number: int, available: Callable[[str], int]) -> Order | None:
        """An order that stock covers, if there is stock for one."""
        random = Random(f"{self.seed}/order/{number}")
        line_range, unit_range = _LINES_AND_UNITS[self.size]
        due_s = self.priority_due_s if random.random() < self.priority_share else self.due_s
        quantities = [_count(random, *unit_range) for _ in range(_count(random, *line_range))]
        lines: dict[str, int] = {}
        for quantity in quantities:

            def covers(sku: Sku, quantity: int = quantity) -> bool:
                return sku.name not in lines and available(sku.name) >= quantity

            if sku := self._draw(random, covers):
                lines[sku.name] = quantity
        return Order(order_id, tuple(map(Line, lines, lines.values())), due_s) if lines else None

    def replenishment(self, name: str, number: int) -> Replenishment:
        random = Random(f"{self.seed}/replenishment/{number}")
        sku = self.catalogue.draw(random)
        return Replenishment(name, sku.name, 1 if random.random() < self.returns else sku.bundle)

    def _draw(self, random: Random, covers: Callable[[Sku], bool]) -> Sku | None:
        for _ in range(_QUICK_DRAWS):
            if covers(sku := self.catalogue.draw(random)):
                return sku
        stocked = [sku for sku in self.catalogue.skus if sku.popularity and covers(sku)]
        return Catalogue(stocked).draw(random) if stocked else None


def _count(random: Random, least: int, most: int) -> int:
    """A normal around 1, drawn again until it rounds to a number within the limits."""
    while not least <= (count := round(random.gauss(1, _SPREAD))) <= most:
        pass
    return count
