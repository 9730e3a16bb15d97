"""Pod selection: the fewest pods that hold all that a wave asks for."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from math import ceil

from controller.waves.problem import Effort, Wave
from controller.waves.solver import Program

Units = Mapping[str, int]
Stock = Mapping[str, Units]
STEPS = 20


@dataclass(frozen=True, slots=True)
class Cover:
    pods: list[str]
    """None of them can be spared."""
    bound: int
    """No cover has fewer pods."""
    spent_s: float


def demand_of(wave: Wave) -> Counter[str]:
    demand: Counter[str] = Counter()
    for lines in wave.orders.values():
        demand.update(lines)
    return +demand


def useful(stock: Stock, demand: Units) -> dict[str, dict[str, int]]:
    """What each pod can give towards the demand."""
    capped = {
        pod: {
            sku: min(units, demand[sku]) for sku, units in held.items() if units and demand.get(sku)
        }
        for pod, held in stock.items()
    }
    return {pod: held for pod, held in capped.items() if held}


def holders_of(stock: Stock) -> dict[str, dict[str, int]]:
    """By SKU, each pod's units of it."""
    holders: dict[str, dict[str, int]] = {}
    for pod, held in stock.items():
        for sku, units in held.items():
            holders.setdefault(sku, {})[pod] = units
    return holders


def fewest_pods(stock: Stock, demand: Units, effort: Effort) -> Cover:
    stock = useful(stock, demand)
    best = greedy_cover(stock, demand)
    if len(best) <= 1:
        return Cover(best, len(best), 0.0)
    program = Program()
    taken = {pod: program.variable(1, cost=1) for pod in stock}
    for sku, holders in holders_of(stock).items():
        program.require(((taken[pod], units) for pod, units in holders.items()), low=demand[sku])
    chosen = set(best)
    start = [pod in chosen for pod in stock]
    solution = program.solve(steps=STEPS, limit_s=effort.limit_s, start=start)
    if solution.values:
        found = [pod for pod, column in taken.items() if solution.values[column] > 0.5]
        best = min(best, _without_spares(found, stock, demand), key=len)
    return Cover(best, ceil(max(solution.bound, 1) - 1e-6), solution.spent_s)


def greedy_cover(stock: Stock, demand: Units) -> list[str]:
    """Take the pod that gives the largest share of what is still needed, until nothing is."""
    needed = dict(demand)

    def gain(pod: str) -> float:
        return sum(min(units, needed[sku]) / demand[sku] for sku, units in stock[pod].items())

    chosen = []
    heap = [(-gain(pod), place, pod) for place, pod in enumerate(stock)]
    heapify(heap)
    while heap:
        promised, place, pod = heappop(heap)
        if not (gives := gain(pod)):
            continue
        if gives < -promised:
            heappush(heap, (-gives, place, pod))
            continue
        chosen.append(pod)
        for sku, units in stock[pod].items():
            needed[sku] -= min(units, needed[sku])
    if short := [sku for sku, units in needed.items() if units]:
        raise ValueError(f"the wave's pods lack {', '.join(short)}")
    return _without_spares(chosen, stock, demand)


def _without_spares(pods: list[str], stock: Stock, demand: Units) -> list[str]:
    held = _held_by(pods, stock)
    kept = []
    for pod in reversed(pods):
        if all(held[sku] - units >= demand[sku] for sku, units in stock[pod].items()):
            held.subtract(stock[pod])
        else:
            kept.append(pod)
    return kept[::-1]


def _held_by(pods: Iterable[str], stock: Stock) -> Counter[str]:
    held: Counter[str] = Counter()
    for pod in pods:
        held.update(stock[pod])
    return held
