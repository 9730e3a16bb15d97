"""The waves that a scenario or an order file gives, on the scenario's floor."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import count, islice
from random import Random

from controller.snapshot import Snapshot
from controller.traffic.roadmap import Roadmap
from controller.waves.on_floor import wave_on_floor
from controller.waves.problem import Wave
from podfleet.errors import InputError
from podfleet.scenario import Scenario
from podfleet.setup import Setup, prepare
from podfleet.words import counted
from protocol.floor import Role
from protocol.warehouse import Order

Orders = Mapping[str, Mapping[str, int]]
Stock = Mapping[str, Mapping[str, int]]
"""Each pod's units, by SKU."""

_MOST_MISSES = 200
"""Orders in a row that stock may fail to cover before it counts as used up."""


def waves_of(scenario: Scenario) -> list[Wave]:
    """The horizon's waves of generated orders, each on full stock."""
    warehouse = Warehouse(prepare(scenario))
    return [warehouse.wave(orders) for orders in next(warehouse.horizons())]


class Warehouse:
    """The floor and its stock, as a planner sees them."""

    def __init__(self, setup: Setup) -> None:
        self._setup, floor, robots = setup, setup.site.floor, setup.site.robots
        if not robots:
            raise InputError("a plan needs a robot to time its trips. Raise robots.count")
        # A plan does not say which robot goes, so it allows for the slowest.
        slowest = min((robot.limits for robot in robots), key=lambda limits: limits.speed)
        self._roadmap = Roadmap(setup.siting.layout, slowest)
        self.stations = {s.name: s.node for s in floor.stations if floor.kind(s) is Role.PICK}
        pods = Snapshot.from_bytes(setup.saved).inventory.pods.values()
        self._nodes = {pod.id: pod.home for pod in pods}
        self.stock: Stock = {pod.id: pod.units for pod in pods}

    def horizons(self) -> Iterator[list[Orders]]:
        """The orders of each wave. A file is one horizon, and generated ones never end."""
        waves = self._setup.scenario.waves
        if (file := self._setup.orders) is None:
            generated = self._generated()
            while True:
                yield list(islice(generated, waves.count))
        starts = range(0, len(file.orders), waves.size)
        yield [{o.id: _lines(o) for o in file.orders[at : at + waves.size]} for at in starts]

    def wave(self, orders: Orders, stock: Stock | None = None, pickers: int | None = None) -> Wave:
        """By default on the first stock, and with every station."""
        scenario, stock = self._setup.scenario, self.stock if stock is None else stock
        return wave_on_floor(
            self._roadmap,
            orders,
            {pod: (self._nodes[pod], units) for pod, units in stock.items()},
            dict(islice(self.stations.items(), pickers)),
            robots=len(self._setup.site.robots),
            setup_s=scenario.setup_s,
            unit_s=scenario.unit_s,
        )

    def _generated(self) -> Iterator[Orders]:
        scenario, demand, stock = self._setup.scenario, self._setup.demand(), totals(self.stock)
        waves, random, numbers = scenario.waves, Random(f"{scenario.seed}/waves"), count(1)

        def next_order(left: Counter[str]) -> Order:
            for number in islice(numbers, _MOST_MISSES):
                if order := demand.order(f"o{number}", number, left.__getitem__):
                    return order
            raise InputError(
                f"scenario {scenario.name}: its stock of {counted(stock.total(), 'unit')} cannot "
                f"cover a wave of {counted(waves.size, 'order')}. Lower waves.size, or add stock"
            )

        while True:
            left, orders = stock.copy(), {}
            for _ in range(waves.size + random.randint(-waves.spread, waves.spread)):
                order = next_order(left)
                orders[order.id] = _lines(order)
                left.subtract(orders[order.id])
            yield orders


def totals(holders: Mapping[str, Mapping[str, int]]) -> Counter[str]:
    """The units of each SKU, over pods or orders."""
    units: Counter[str] = Counter()
    for held in holders.values():
        units.update(held)
    return units


def _lines(order: Order) -> dict[str, int]:
    return {line.sku: line.quantity for line in order.lines}
