"""The first stock: generated, laid out to cover an order file, or read from a stock file."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from random import Random
from statistics import fmean

from agents.orders.baskets import draw_basket, draw_quantities
from agents.orders.catalogue import Catalogue, Sku, generate_catalogue
from podfleet.errors import InputError
from podfleet.files import OrderFile, StockFile
from podfleet.files.text import quoted
from podfleet.scenario import Scenario
from podfleet.stocking.shelves import Shelves
from podfleet.stocking.similarity import Baskets, similar_groups

_TRAINING_WAVES = 50
"""The earlier waves from which similarity is learned, as many as Kizil et al. use."""


@dataclass(frozen=True, slots=True)
class FirstStock:
    catalogue: Catalogue
    pods: dict[str, Counter[str]]


def generated_stock(scenario: Scenario, pods: int) -> FirstStock:
    """Replenishments on random pods, until the scenario's fill is reached."""
    stock = scenario.stock
    catalogue = generate_catalogue(
        stock.skus,
        top_fifth_share=stock.top_fifth_share,
        unit_size=stock.unit_size,
        bundle=stock.bundle,
        seed=scenario.seed,
        family=stock.family,
        skew=stock.skew,
    )
    shelves = Shelves(_pod_names(pods), scenario)
    if stock.layout == "dedicated":
        if stock.skus > pods:
            raise InputError(
                f'scenario {scenario.name}: stock.layout = "dedicated" needs a pod for each SKU, '
                f"and there are {pods:,} pods for {stock.skus:,} SKUs. Lower stock.skus"
            )
        shelves.dedicate(catalogue.skus, stock.fill)
        return FirstStock(catalogue, shelves.pods)
    space = pods * scenario.pods.capacity
    if stock.copies and not shelves.deal(catalogue.skus, stock.copies):
        raise InputError(
            f"scenario {scenario.name}: {pods:,} pods of capacity {scenario.pods.capacity:,} "
            f"cannot hold each of {stock.skus:,} SKUs on {stock.copies:,} of them. "
            "Lower stock.copies or stock.skus, or raise pods.count or pods.capacity"
        )
    missing = stock.fill * space - (space - sum(shelves.room.values()))
    while missing > 0 and shelves.scatter(sku := catalogue.draw(shelves.random), sku.bundle):
        missing -= sku.size * sku.bundle
    first = FirstStock(catalogue, shelves.pods)
    if stock.layout == "similar":
        return _by_similarity(scenario, first, _earlier_waves(scenario, catalogue))
    return first


def covering_stock(scenario: Scenario, pods: int, orders: OrderFile, path: Path) -> FirstStock:
    """Exactly the units that the orders ask for. Similarity is learned from those very orders."""
    lines = ((line.sku, line.quantity) for order in orders.orders for line in order.lines)
    first = _scattered(scenario, pods, _totals(lines), path)
    if scenario.stock.layout != "similar":
        return first
    baskets = [{line.sku: line.quantity for line in order.lines} for order in orders.orders]
    size = scenario.waves.size
    waves = [baskets[start : start + size] for start in range(0, len(baskets), size)]
    return _by_similarity(scenario, first, waves)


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
    shelves = Shelves(names[:pods], scenario)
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
    shelves = Shelves(_pod_names(pods), scenario, used=ceil(totals.total() / max(usual, 1)))
    skus = _file_skus(scenario, totals, shelves.random)
    for name, units in totals.items():
        shelves.scatter(skus[name], units)
    return FirstStock(Catalogue(list(skus.values())), shelves.pods)


def _earlier_waves(scenario: Scenario, catalogue: Catalogue) -> list[Baskets]:
    """Waves like those to come, from a random stream of their own."""
    random, size = Random(f"{scenario.seed}/history"), scenario.orders.size
    waves: list[Baskets] = []
    for _ in range(_TRAINING_WAVES):
        baskets, orders = [], 0
        while orders < scenario.waves.size:
            baskets.append(draw_basket(catalogue, draw_quantities(size, random), random))
            orders += len(baskets[-1]) if size == "split" else 1
        waves.append(baskets)
    return waves


def _by_similarity(scenario: Scenario, first: FirstStock, history: Sequence[Baskets]) -> FirstStock:
    """The same units on as many pods, so that only the layout differs."""
    units = _totals(line for held in first.pods.values() for line in held.items())
    if not units:
        return first
    totals = {sku: units[sku.name] for sku in first.catalogue.skus}
    used = sum(map(bool, first.pods.values()))
    shelves = Shelves(list(first.pods), scenario, used)
    space = sum(sku.size * total for sku, total in totals.items()) / used
    shelves.arrange(similar_groups(totals, history, space, shelves.random))
    return FirstStock(first.catalogue, shelves.pods)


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
