"""Kizil et al.'s two methods: select pods and then schedule them, or do both in one program."""

from collections import deque
from collections.abc import Mapping, Sequence
from heapq import heapreplace

from controller.waves.cover import Cover, Stock, Units, demand_of, fewest_pods
from controller.waves.problem import Effort, Pick, PodVisit, Wave, WavePlan

Shares = list[dict[str, dict[str, int]]]
"""For each picker, its pods and the units to pick from each."""
STEPS = 20


def sps(wave: Wave, effort: Effort) -> WavePlan:
    """The fewest pods, then the longest first to the least loaded picker. The gap is in pods."""
    cover, shares = _sequential(wave, effort)
    gap = 1 - cover.bound / len(cover.pods) if cover.pods else 0.0
    return WavePlan(_visits(wave, shares), gap, _bound_s(wave, cover.bound))


def ips(wave: Wave, effort: Effort) -> WavePlan:
    """Pods, units and pickers at once, for the least largest load. The gap is in that load."""
    cover, shares = _sequential(wave, effort)
    bound_s = _bound_s(wave, cover.bound)
    load_s = _largest_load_s(wave, shares)
    return WavePlan(_visits(wave, shares), 1 - bound_s / load_s if load_s else 0.0, bound_s)


def _sequential(wave: Wave, effort: Effort) -> tuple[Cover, Shares]:
    demand = demand_of(wave)
    cover = fewest_pods(wave.pods, demand, effort)
    return cover, _longest_first(wave, _draw(cover.pods, wave.pods, demand))


def _draw(pods: Sequence[str], stock: Stock, demand: Units) -> dict[str, dict[str, int]]:
    """The units to pick from each pod: of each SKU, all that it can give, in the pods' order."""
    needed = dict(demand)
    drawn: dict[str, dict[str, int]] = {}
    for pod in pods:
        for sku, held in stock[pod].items():
            if units := min(held, needed.get(sku, 0)):
                drawn.setdefault(pod, {})[sku] = units
                needed[sku] -= units
    return drawn


def _longest_first(wave: Wave, drawn: Mapping[str, dict[str, int]]) -> Shares:
    shares: Shares = [{} for _ in wave.stations]
    loads = [(0.0, picker) for picker in range(len(shares))]
    for pod in sorted(drawn, key=lambda pod: -sum(drawn[pod].values())):
        load_s, picker = loads[0]
        shares[picker][pod] = drawn[pod]
        heapreplace(loads, (load_s + _time_s(wave, drawn[pod]), picker))
    return shares


def _time_s(wave: Wave, units: Units) -> float:
    return wave.setup_s + wave.unit_s * sum(units.values())


def _largest_load_s(wave: Wave, shares: Shares) -> float:
    return max(sum(_time_s(wave, units) for units in share.values()) for share in shares)


def _bound_s(wave: Wave, pods: int) -> float:
    """The busiest picker has at least the mean load."""
    return (wave.setup_s * pods + wave.unit_s * demand_of(wave).total()) / len(wave.stations)


def _visits(wave: Wave, shares: Shares) -> dict[str, list[PodVisit]]:
    waiting: dict[str, deque[tuple[str, int]]] = {}
    for order, lines in wave.orders.items():
        for sku, units in lines.items():
            if units:
                waiting.setdefault(sku, deque()).append((order, units))

    def picks(drawn: Units) -> tuple[Pick, ...]:
        made = []
        for sku, left in drawn.items():
            while left:
                order, wanted = waiting[sku].popleft()
                made.append(Pick(order, sku, min(left, wanted)))
                if wanted > left:
                    waiting[sku].appendleft((order, wanted - left))
                left -= made[-1].units
        return tuple(made)

    return {
        station: [PodVisit(pod, picks(drawn)) for pod, drawn in share.items()]
        for station, share in zip(wave.stations, shares, strict=True)
    }
