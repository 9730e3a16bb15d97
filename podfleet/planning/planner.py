"""Planning a horizon wave by wave, and sizing the pickers and the fleet for it."""

import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice
from statistics import fmean

import numpy as np
from msgspec import structs

from controller.waves.check import faults
from controller.waves.horizon import Horizon, lay_out
from controller.waves.methods import METHODS
from controller.waves.problem import Effort, PodVisit, Wave, WavePlan
from controller.waves.sizing import fleet_for, pickers_for
from controller.waves.stockouts import with_stockouts
from controller.waves.timing import timetable
from podfleet.errors import InputError
from podfleet.planning.waves import Orders, Stock, Warehouse
from podfleet.scenario.duration import MAX_DURATION_S
from podfleet.setup import Setup


@dataclass(frozen=True, slots=True)
class Choices:
    method: str
    sequence: str
    limit_s: float | None = None
    travel_s: float | None = None
    """One way, for every pod, in place of the floor's times."""
    travel_spread: float = 0.0
    fatigue: float = 0.0
    stockouts: float = 0.0
    target_s: float | None = None
    horizons: int = 1


@dataclass(frozen=True, slots=True)
class Solved:
    wave: Wave
    plan: WavePlan
    solve_s: float
    short: dict[str, int]
    """The units that stock-outs left unpicked, by SKU."""


@dataclass(frozen=True, slots=True)
class Planned:
    """The first horizon, and the sizes that follow from all of them."""

    choices: Choices
    waves: list[Solved]
    horizon: Horizon
    solve_s: float
    """For selecting, scheduling and sequencing."""
    fleet_time_s: float
    mean_time_s: float
    pickers_required: int | None
    fleet_p95: int
    failures: list[str]


class Planner:
    def __init__(self, setup: Setup, choices: Choices) -> None:
        self._setup, self._choices = setup, choices
        self.warehouse = Warehouse(setup)
        self.horizons = list(islice(self.warehouse.horizons(), choices.horizons))
        self._on_wave: Callable[[], None] = lambda: None

    @property
    def most_solves(self) -> int:
        tries = 1 if self._choices.target_s is None else len(self.warehouse.stations).bit_length()
        return tries * sum(map(len, self.horizons))

    def plan(self, on_wave: Callable[[], None] = lambda: None) -> Planned:
        """With a target, the plan has the fewest of the scenario's pickers that meet it."""
        self._on_wave = on_wave
        tried: dict[int, list[tuple[list[Solved], Horizon, float]]] = {}
        times_s: dict[int, float] = {}

        def time_with(pickers: int) -> float:
            if pickers not in tried:
                tried[pickers] = [self._horizon(n, pickers) for n in range(len(self.horizons))]
                times_s[pickers] = fmean(each.completion_time_s for _, each, _ in tried[pickers])
            return times_s[pickers]

        pickers, required = len(self.warehouse.stations), None
        if (target_s := self._choices.target_s) is not None:
            bisect_left(range(1, pickers + 1), True, key=lambda n: time_with(n) <= target_s)
            required = pickers_for(target_s, times_s)
        pickers = required or pickers
        mean_time_s = time_with(pickers)
        waves, horizon, solve_s = tried[pickers][0]
        return Planned(
            self._choices,
            waves,
            horizon,
            solve_s,
            sum(self._with_fleet_s(each, horizon, number) for number, each in enumerate(waves)),
            mean_time_s,
            required,
            fleet_for([each.robots_required for _, each, _ in tried[pickers]]),
            [
                f"wave {number}: {fault}"
                for number, each in enumerate(waves, 1)
                for fault in faults(each.wave, each.plan)
            ],
        )

    def _horizon(self, number: int, pickers: int) -> tuple[list[Solved], Horizon, float]:
        choices, seed = self._choices, self._setup.scenario.seed
        stock = {pod: Counter(units) for pod, units in self.warehouse.stock.items()}
        batches, solved = self.horizons[number], []
        for index, orders in enumerate(batches, number * len(batches)):
            solved.append(self._solve(orders, stock, pickers, index))
            if self._setup.orders is not None:
                for visits in solved[-1].plan.visits.values():
                    for visit in visits:
                        for pick in visit.picks:
                            stock[visit.pod][pick.sku] -= pick.units
            self._on_wave()
        began_s = time.perf_counter()
        horizon = lay_out(
            [each.wave for each in solved],
            [each.plan for each in solved],
            choices.sequence,
            fatigue=choices.fatigue,
            travel_spread=choices.travel_spread,
            seed=_stream(seed, number),
        )
        if choices.fatigue and not horizon.completion_time_s <= MAX_DURATION_S:
            raise InputError(
                "--fatigue: the pickers grow so slow that the waves would take decades. "
                "Lower it or waves.size"
            )
        return solved, horizon, time.perf_counter() - began_s + sum(s.solve_s for s in solved)

    def _solve(self, orders: Orders, stock: Stock, pickers: int, index: int) -> Solved:
        choices, scenario = self._choices, self._setup.scenario
        wave = self._wave(orders, stock, pickers)
        short: dict[str, int] = {}
        if choices.stockouts:
            wave, short = with_stockouts(wave, choices.stockouts, _stream(scenario.seed, index))
        began_s = time.perf_counter()
        plan = METHODS[choices.method](wave, Effort(scenario.seed, choices.limit_s))
        return Solved(wave, plan, time.perf_counter() - began_s, short)

    def _wave(self, orders: Orders, stock: Stock, pickers: int) -> Wave:
        wave = self.warehouse.wave(orders, stock, pickers)
        if self._choices.travel_s is None:
            return wave
        return replace(wave, travel_s=np.full_like(wave.travel_s, self._choices.travel_s))

    def _with_fleet_s(self, solved: Solved, horizon: Horizon, number: int) -> float:
        """How long the wave takes, in its final sequence, when it must wait for robots."""
        visits = {
            station: [PodVisit(stop.pod, stop.picks) for stop in stops if stop.wave == number]
            for station, stops in horizon.timelines.items()
        }
        # The times between pods cost a search for each pod, so only those that are fetched stay.
        fetched = {v.pod: solved.wave.pods[v.pod] for each in visits.values() for v in each}
        wave = self._wave(solved.wave.orders, fetched, len(visits))
        return timetable(wave, structs.replace(solved.plan, visits=visits)).finish_s


def _stream(seed: int, number: int) -> int:
    """A seed of its own for each wave or horizon, which no other scenario seed shares."""
    return seed + (number << 63)
