"""The first stock: generated, laid out to cover an order file, or read from a stock file."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from random import Random
from statistics import fmean

from agents.orders.catalogue import Catalogue, Sku, generate_catalogue
from podfleet.errors import InputError
from podfleet.files import OrderFile, StockFile
from podfleet.files.text import quoted
from podfleet.scenario import Scenario


@dataclass(frozen=True, slots=True)
class FirstStock:
    catalogue: Catalogue
    pods: dict[str, Counter[str]]


class _Shelves:
    """Pods that are being filled."""

    def __init__(self, names: Sequence[str], scenario: Scenario, used: int | None = None) -> None:
        self.pods: dict[str, Counter[str]] = {name: Counter() for name in names}
        self.room = dict.fromkeys(names, scenario.pods.capacity)
        self.random = Random(f"{scenario.seed}/stock")
        self._open = list(names[:used])

    def put(self, pod: str, sku: Sku, units: int) -> None:
        self.pods[pod][sku.name] += units
        self.room[pod] -= sku.size * units

    def scatter(self, sku: Sku, units: int) -> bool:
        """Put units on random pods, a bundle at a time. Returns whether they all fit."""
        while units and self._open:
            index = self.random.randrange(len(self._open))
            pod = self._open[index]
            if fitting := min(units, sku.bundle, self.room[pod] // sku.size):
                self.put(pod, sku, fitting)
                units -= fitting
            else:
                self._open[index] = self._open[-1]
                self._open.pop()
        return not units


def generated_stock(scenario: Scenario, pods: int) -> FirstStock:
    """Replenishments on random pods, until the scenario's fill is reached."""
    stock = scenario.stock
    catalogue = generate_catalogue(
        stock.skus,
        top_fifth_share=stock.top_fifth_share,
        unit_size=stock.unit_size,
        bundle=stock.bundle,
        seed=scenario.seed,
    )
    shelves = _Shelves(_pod_names(pods), scenario)
    missing = stock.fill * pods * scenario.pods.capacity
    while missing > 0 and shelves.scatter(sku := catalogue.draw(shelves.random), sku.bundle):
        missing -= sku.size * sku.bundle
    return FirstStock(catalogue, shelves.pods)


def covering_stock(scenario: Scenario, pods: int, orders: OrderFile, path: Path) -> FirstStock:
    """Exactly the units that the orders ask for."""
    lines = ((line.sku, line.quantity) for order in orders.orders for line in order.lines)
    return _scattered(scenario, pods, _totals(lines), path)


def file_stock(scenario: Scenario, pods: int, file: StockFile, path: Path) -> FirstStock:
    """A file's stock, on the pods that it names or else on random ones."""
    totals = _totals((row.sku, row.quantity) for row in file.rows)
    named = list(dict.fromkeys(row.pod for row in file.rows if row.pod is not None))
    if not named:
        return _scattered(scenario, pods, totals, path)
    if len(named) > pods:
        raise InputError(
            f"{path} names {len(named)} pods, and the scenario has {pods}. "
            "Raise pods.count, or use a larger floor"
        )
    names = list(dict.fromkeys([*named, *_pod_names(pods)]))
    shelves = _Shelves(names[:pods], scenario)
    skus = _file_skus(scenario, totals, shelves.random)
    for row in file.rows:
        pod = row.pod or ""
        shelves.put(pod, skus[row.sku], row.quantity)
        if shelves.room[pod] < 0:
            raise InputError(
                f"{path}, line {row.line}: pod {quoted(pod)} would hold "
                f"{shelves.pods[pod].total()} units, and pods.capacity is {scenario.pods.capacity}"
            )
    return FirstStock(Catalogue(list(skus.values())), shelves.pods)


def _scattered(scenario: Scenario, pods: int, totals: Counter[str], path: Path) -> FirstStock:
    if totals.total() > pods * scenario.pods.capacity:
        raise InputError(
            f"{path} needs room for {totals.total()} units, and {pods} pods hold "
            f"{pods * scenario.pods.capacity}. Raise pods.capacity, or use a larger floor"
        )
    # A pod gets as many units as a generated one has. Spread over every pod of a large floor, a
    # day's orders would leave one or two SKUs on each, and need a trip for every few units.
    usual = scenario.stock.fill * scenario.pods.capacity / fmean(scenario.stock.unit_size)
    shelves = _Shelves(_pod_names(pods), scenario, used=ceil(totals.total() / max(usual, 1)))
    skus = _file_skus(scenario, totals, shelves.random)
    for name, units in totals.items():
        shelves.scatter(skus[name], units)
    return FirstStock(Catalogue(list(skus.values())), shelves.pods)


def _file_skus(scenario: Scenario, totals: Counter[str], random: Random) -> dict[str, Sku]:
    """Files give no sizes, so each unit takes a space of 1. Popularity follows the totals."""
    bundle = scenario.stock.bundle
    return {name: Sku(name, 1, random.randint(*bundle), units) for name, units in totals.items()}


def _totals(lines: Iterable[tuple[str, int]]) -> Counter[str]:
    totals: Counter[str] = Counter()
    for sku, units in lines:
        totals[sku] += units
    return totals


def _pod_names(count: int) -> list[str]:
    return [f"p{number}" for number in range(1, count + 1)]
