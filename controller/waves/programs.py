"""Kizil et al.'s two methods: select pods and then schedule them, or do both in one program."""

from collections import deque
from collections.abc import Sequence
from math import ceil

from controller.waves.cover import Cover, Units, demand_of, fewest_pods, holders_of, useful
from controller.waves.overlaps import TOUCHING_S
from controller.waves.problem import Effort, Pick, PodVisit, Wave, WavePlan
from controller.waves.scheduling import (
    Share,
    draw,
    evened,
    largest_load_s,
    least_load_s,
    load_step_s,
    longest_first,
)
from controller.waves.solver import Program

MOST_CHOICES = 30_000
"""Pods times pickers. HiGHS finds nothing in a larger program, and overruns its time limit."""


def select(wave: Wave, effort: Effort) -> Cover:
    """The first step of both methods. It is the same for any number of pickers."""
    return fewest_pods(wave.pods, demand_of(wave), effort)


def sps(wave: Wave, effort: Effort, cover: Cover | None = None) -> WavePlan:
    """The fewest pods, then the longest first to the least loaded picker. The gap is in pods."""
    cover = cover or select(wave, effort)
    shares, bound_s = _scheduled(wave, cover)
    gap = 1 - cover.bound / len(cover.pods) if cover.pods else 0.0
    return WavePlan(_visits(wave, shares), gap, bound_s)


def ips(wave: Wave, effort: Effort, cover: Cover | None = None) -> WavePlan:
    """Pods, units and pickers at once, for the least largest load. The gap is in that load.

    It starts from the plan of sps, evened out, so it is never worse.
    """
    cover = cover or select(wave, effort)
    shares, bound_s = _scheduled(wave, cover)
    shares = evened(wave, shares)
    limit_s = None if effort.limit_s is None else effort.limit_s - cover.spent_s
    unproven = largest_load_s(wave, shares) > bound_s + TOUCHING_S
    if unproven and len(wave.pods) * len(shares) <= MOST_CHOICES:
        shares, bound_s = _integrated(wave, shares, cover.bound, bound_s, limit_s)
    load_s = largest_load_s(wave, shares)
    gap = 1 - bound_s / load_s if load_s > bound_s + TOUCHING_S else 0.0
    return WavePlan(_visits(wave, shares), gap, min(bound_s, load_s))


def _scheduled(wave: Wave, cover: Cover) -> tuple[list[Share], float]:
    demand = demand_of(wave)
    shares = longest_first(wave, draw(cover.pods, wave.pods, demand))
    return shares, least_load_s(wave, cover.bound, demand.total())


def _integrated(
    wave: Wave, start: list[Share], least_pods: int, bound_s: float, limit_s: float | None
) -> tuple[list[Share], float]:
    """Units are counted by picker and SKU: which of a picker's pods gives them changes no load."""
    demand, step_s, program = demand_of(wave), load_step_s(wave), Program()
    stock = useful(wave.pods, demand)
    holders, start_s = holders_of(stock), largest_load_s(wave, start)
    # Counting the load in whole steps lets the solver round its bound, unless they are too fine.
    whole = start_s / step_s < 1e6
    scale_s = step_s if whole else 1.0
    top = round(start_s / scale_s) if whole else start_s
    largest = program.variable(top, cost=1, whole=whole, start=top)
    program.require([(largest, 1)], low=bound_s / scale_s - 1e-6)
    gets = [{pod: program.variable(1, start=pod in share) for pod in stock} for share in start]
    picks = [
        {
            sku: program.variable(units, start=sum(drawn.get(sku, 0) for drawn in share.values()))
            for sku, units in demand.items()
        }
        for share in start
    ]
    for pod in stock:
        program.require(((got[pod], 1) for got in gets), high=1)
    for sku, units in demand.items():
        program.require(((picked[sku], 1) for picked in picks), low=units, high=units)
    program.require(((column, 1) for got in gets for column in got.values()), low=least_pods)
    for got, picked in zip(gets, picks, strict=True):
        for sku, column in picked.items():
            held = ((got[pod], units) for pod, units in holders[sku].items())
            program.require([(column, -1), *held], low=0)
        setups = ((column, wave.setup_s / scale_s) for column in got.values())
        handling = ((column, wave.unit_s / scale_s) for column in picked.values())
        program.require([(largest, -1), *setups, *handling], high=0)

    solution, best = program.solve(limit_s), start
    if values := solution.values:
        found = [
            draw(
                [pod for pod, column in got.items() if values[column] > 0.5],
                stock,
                {sku: round(values[column]) for sku, column in picked.items()},
            )
            for got, picked in zip(gets, picks, strict=True)
        ]
        # With millions of units, the solver's tolerance can hide a missing one.
        if sum(sum(drawn.values()) for s in found for drawn in s.values()) == demand.total():
            best = min(start, found, key=lambda shares: largest_load_s(wave, shares))
    if 0 < solution.bound <= top + 1e-6:
        proven = ceil(solution.bound - 1e-6) if whole else solution.bound
        bound_s = max(bound_s, proven * scale_s)
    return best, bound_s


def _visits(wave: Wave, shares: Sequence[Share]) -> dict[str, list[PodVisit]]:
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
