"""Generated SKUs: their sizes, their popularity and the lots in which they come in."""

from bisect import bisect
from collections.abc import Sequence
from itertools import accumulate
from random import Random
from typing import NamedTuple


class Sku(NamedTuple):
    name: str
    size: int
    """The space that a unit takes on a pod."""
    bundle: int
    """The units in one replenishment."""
    popularity: float


class Catalogue:
    def __init__(self, skus: Sequence[Sku], family: int = 1) -> None:
        """Each `family` SKUs in a row are a family: they sell together."""
        self.skus, self._family = skus, family
        self._places = {sku.name: place for place, sku in enumerate(skus)} if family > 1 else {}
        self._running_total = list(accumulate(sku.popularity for sku in skus))

    def draw(self, random: Random) -> Sku:
        totals = self._running_total
        return self.skus[bisect(totals, random.random() * totals[-1], 0, len(totals) - 1)]

    def relatives(self, name: str) -> Sequence[Sku]:
        """The SKU's family, if it has one."""
        if name not in self._places:
            return ()
        first = self._places[name] // self._family * self._family
        return self.skus[first : first + self._family]


def generate_catalogue(
    count: int,
    *,
    top_fifth_share: float,
    unit_size: tuple[int, int],
    bundle: tuple[int, int],
    seed: int,
    family: int = 1,
    skew: float | None = None,
) -> Catalogue:
    random = Random(f"{seed}/catalogue")
    if skew is None:
        weights = _skewed([random.expovariate(0.5) for _ in range(count)], top_fifth_share)
    else:
        weights = [((rank + 1) / count) ** skew - (rank / count) ** skew for rank in range(count)]
    return Catalogue(
        [
            Sku(f"sku-{number}", random.randint(*unit_size), random.randint(*bundle), weight)
            for number, weight in enumerate(weights, start=1)
        ],
        family,
    )


def _skewed(weights: list[float], top_fifth_share: float) -> list[float]:
    """Raise the weights to the power at which their top fifth has this share of the sum."""
    most = max(weights)
    ranked = sorted((weight / most for weight in weights), reverse=True)
    top = max(len(ranked) // 5, 1)
    low, high = 0.0, 16.0
    for _ in range(24):
        power = (low + high) / 2
        raised = [weight**power for weight in ranked]
        if sum(raised[:top]) < top_fifth_share * sum(raised):
            low = power
        else:
            high = power
    return [(weight / most) ** low for weight in weights]
