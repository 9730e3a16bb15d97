"""What one customer buys: how many SKUs, how many units of each, and which SKUs."""

from collections.abc import Callable, Iterable, Sequence
from random import Random
from typing import Literal

from agents.orders.catalogue import Catalogue, Sku

Size = Literal["small", "mixed", "large", "split", "even"]

_SPREAD = 0.3
_LINES_AND_UNITS = {"small": ((1, 1), (1, 1)), "mixed": ((1, 4), (1, 3)), "large": ((2, 4), (2, 3))}
_SPLIT_SKUS, _SPLIT_UNITS = 1.15, 1.35
_QUICK_DRAWS = 20


def draw_quantities(size: Size, random: Random) -> list[int]:
    """The units of each line. "split" follows Kizil, "even" Zhu, and the others Merschformann."""
    if size == "split":
        lines = _geometric(random, _SPLIT_SKUS)
        return [_geometric(random, _SPLIT_UNITS / _SPLIT_SKUS) for _ in range(lines)]
    if size == "even":
        return [1] * random.randint(1, 3)
    line_range, unit_range = _LINES_AND_UNITS[size]
    return [_normal(random, *unit_range) for _ in range(_normal(random, *line_range))]


def draw_basket(
    catalogue: Catalogue,
    quantities: Iterable[int],
    random: Random,
    available: Callable[[str], int] | None = None,
) -> dict[str, int]:
    """A SKU for each quantity, by popularity. A line that no SKU's stock covers is left out."""
    lines: dict[str, int] = {}
    for quantity in quantities:

        def fits(sku: Sku, quantity: int = quantity) -> bool:
            return sku.name not in lines and (available is None or available(sku.name) >= quantity)

        family = catalogue.relatives(next(iter(lines))) if lines else ()
        if sku := _draw_among(family, random, fits) or _draw(catalogue, random, fits):
            lines[sku.name] = quantity
    return lines


def _draw(catalogue: Catalogue, random: Random, fits: Callable[[Sku], bool]) -> Sku | None:
    for _ in range(_QUICK_DRAWS):
        if fits(sku := catalogue.draw(random)):
            return sku
    return _draw_among(catalogue.skus, random, fits)


def _draw_among(skus: Sequence[Sku], random: Random, fits: Callable[[Sku], bool]) -> Sku | None:
    fitting = [sku for sku in skus if sku.popularity and fits(sku)]
    return Catalogue(fitting).draw(random) if fitting else None


def _normal(random: Random, least: int, most: int) -> int:
    """A normal around 1, drawn again until it rounds to a number within the limits."""
    while not least <= (count := round(random.gauss(1, _SPREAD))) <= most:
        pass
    return count


def _geometric(random: Random, mean: float) -> int:
    count = 1
    while random.random() * mean > 1:
        count += 1
    return count
