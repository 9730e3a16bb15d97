"""Pod selection: the fewest pods that hold all that a wave asks for."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from itertools import accumulate
from math import ceil

from controller.waves.problem import Effort, Wave
from controller.waves.solver import Program

Units = Mapping[str, int]
Stock = Mapping[str, Units]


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
    held = _held_by(stock, stock)
    if short := Counter(demand) - held:
        raise ValueError(f"the wave's pods lack {', '.join(short)}")
    # Pods that no cover can do without are kept out of the program, whose size sets its steps.
    forced = {pod for pod in stock if not _spare(stock[pod], held, demand)}
    rest = Counter(demand) - _held_by(forced, stock)
    others = _choose(
        useful({p: u for p, u in stock.items() if p not in forced}, rest), rest, effort
    )
    chosen = forced.union(others.pods)
    return Cover([p for p in stock if p in chosen], len(forced) + others.bound, others.spent_s)


def _choose(stock: Stock, demand: Counter[str], effort: Effort) -> Cover:
    best = _greedy(stock, demand)
    bound = _pods_at_least(stock, demand)
    if len(best) == bound:
        return Cover(best, bound, 0.0)
    program, greedy = Program(), set(best)
    taken = {pod: program.variable(1, cost=1, start=pod in greedy) for pod in stock}
    for sku, holders in holders_of(stock).items():
        program.require(((taken[pod], units) for pod, units in holders.items()), low=demand[sku])
    solution = program.solve(effort.limit_s)
    if values := solution.values:
        found = [pod for pod, column in taken.items() if values[column] > 0.5]
        # With millions of units, the solver's tolerance can hide a missing one.
        if _held_by(found, stock) >= demand:
            best = min(best, _without_spares(found, stock, demand), key=len)
    if bound < solution.bound <= len(best) + 1e-6:
        bound = ceil(solution.bound - 1e-6)
    return Cover(best, bound, solution.spent_s)


def _pods_at_least(stock: Stock, demand: Counter[str]) -> int:
    """Even the pods that give most must add up to all the units."""
    falling = sorted((sum(held.values()) for held in stock.values()), reverse=True)
    return bisect_left(list(accumulate(falling, initial=0)), demand.total())


def _greedy(stock: Stock, demand: Units) -> list[str]:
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
    return _without_spares(chosen, stock, demand)


def _without_spares(pods: list[str], stock: Stock, demand: Units) -> list[str]:
    held = _held_by(pods, stock)
    kept = []
    for pod in reversed(pods):
        if _spare(stock[pod], held, demand):
            held.subtract(stock[pod])
        else:
            kept.append(pod)
    return kept[::-1]


def _spare(pod: Units, held: Units, demand: Units) -> bool:
    return all(held[sku] - units >= demand[sku] for sku, units in pod.items())


def _held_by(pods: Iterable[str], stock: Stock) -> Counter[str]:
    held: Counter[str] = Counter()
    for pod in pods:
        held.update(stock[pod])
    return held
