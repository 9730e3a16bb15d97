"""From a scenario to the decision model, and from the model to a result."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import inf
from random import Random

import numpy as np

from agents.orders.baskets import draw_quantities
from agents.orders.demand import Demand
from controller.policies.lineup import Lineup
from controller.process.backlog import Arrival
from controller.process.floor import OpenFloor
from controller.process.process import Chance, Process
from controller.process.ruling import Ruling
from controller.snapshot import Snapshot
from podfleet.errors import InputError
from podfleet.scenario.model_settings import ModelSettings
from podfleet.setup import Setup

DEFAULT_HORIZON_S = 24 * 3600.0
MAX_BACKLOG = 1_000_000

_BLOCK = 1024
_SAMPLE_ORDERS = 500


@dataclass(frozen=True, slots=True)
class ModelResult:
    """docs/model.md defines each."""

    duration_s: float
    orders_completed: int
    orders_per_hour: float
    travel_s: float
    cycle_s: float
    penalty: float
    turnover_s: float
    late_fraction: float
    policies: Mapping[str, str]
    alerts: tuple[str, ...]


def start_model(
    setup: Setup, horizon_s: float, seed: int | None = None, earlier: Ruling | None = None
) -> Ruling:
    """Another `seed` gives other orders and times, on the same floor with the same stock.

    An `earlier` run of the same setup lends the travel times that it has worked out.
    """
    scenario, settings, demand = setup.scenario, setup.settings(), setup.demand()
    _check(setup, horizon_s)
    settings.seed = scenario.seed if seed is None else seed
    state = Snapshot.from_bytes(setup.saved)
    traffic = earlier.process.floor.traffic if earlier else None
    floor = OpenFloor(settings, setup.siting.layout, state, traffic)
    chance = Chance(
        settings.seed,
        _Arrivals(demand, scenario.model, settings.seed),
        demand.backlog if demand.arrivals == "backlog" else None,
        scenario.model.travel_spread,
        scenario.model.pick_spread,
    )
    lineup = Lineup(floor, setup.registry, state.lineup)
    return Ruling(Process(floor, chance, horizon_s), lineup, rejoin=scenario.model.rejoin)


def run_model(setup: Setup, horizon_s: float) -> ModelResult:
    ruling = start_model(setup, horizon_s)
    ruling.run()
    return result_of(ruling)


def result_of(ruling: Ruling) -> ModelResult:
    costs, floor = ruling.process.costs, ruling.process.floor
    totals, now = floor.totals, floor.out.now
    orders = totals.orders or inf
    return ModelResult(
        duration_s=now,
        orders_completed=totals.orders,
        orders_per_hour=3600 * totals.orders / now if now else 0.0,
        travel_s=costs.travel_s / orders,
        cycle_s=costs.cycle_s / orders,
        penalty=costs.penalty / orders,
        turnover_s=totals.turnover_s / orders,
        late_fraction=totals.late_orders / orders,
        policies=dict(ruling.lineup.names),
        alerts=tuple(ruling.lineup.alerts),
    )


def _check(setup: Setup, horizon_s: float) -> None:
    orders, name = setup.scenario.orders, f"scenario {setup.scenario.name}"
    if orders.arrivals == "none":
        raise InputError(
            f'{name}: the model has no outside clients, so orders.arrivals is not "none"'
        )
    if not setup.site.robots:
        raise InputError(f"{name}: the model needs a robot. Raise robots.count")
    if orders.arrivals == "poisson" and orders.per_hour * horizon_s / 3600 > MAX_BACKLOG:
        raise InputError(
            f"{name}: the model takes up to {MAX_BACKLOG:,} arriving orders in a run. "
            "Lower orders.per_hour or the duration"
        )


class _Arrivals(Iterator[Arrival]):
    """Each line of the scenario's orders is an order here. They are drawn in blocks, for speed.

    A generator could not be copied or pickled with its environment.
    """

    def __init__(self, demand: Demand, model: ModelSettings, seed: int) -> None:
        self._demand, self._costs = demand, (model.late_cost, model.priority_late_cost)
        sampling, self._random = Random(f"{seed}/sizes"), np.random.default_rng(seed)
        baskets = (draw_quantities(demand.size, sampling) for _ in range(_SAMPLE_ORDERS))
        self._sizes = [units for basket in baskets for units in basket]
        lines = 1.0 if demand.size == "split" else len(self._sizes) / _SAMPLE_ORDERS
        self._gap_s = 3600 / (demand.per_hour * lines)
        self._names = np.array([sku.name for sku in demand.catalogue.skus], object)
        self._shares = np.array([sku.popularity for sku in demand.catalogue.skus])
        self._drawn: list[Arrival] = []

    def __next__(self) -> Arrival:
        if not self._drawn:
            self._drawn = self._block()[::-1]
        return self._drawn.pop()

    def _block(self) -> list[Arrival]:
        random, demand = self._random, self._demand
        gaps_s = random.exponential(self._gap_s, _BLOCK).tolist()
        skus = random.choice(self._names, _BLOCK, p=self._shares / self._shares.sum()).tolist()
        units, draws = random.choice(self._sizes, _BLOCK).tolist(), random.random(_BLOCK).tolist()
        costs = [self._costs[draw < demand.priority_share] for draw in draws]
        return list(zip(gaps_s, skus, units, map(demand.due_in_s, draws), costs, strict=True))
