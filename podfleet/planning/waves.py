"""The waves that a scenario or an order file gives, on the scenario's floor."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import count
from random import Random

from controller.snapshot import Snapshot
from controller.traffic.roadmap import Roadmap
from controller.waves.on_floor import wave_on_floor
from controller.waves.problem import Wave
from podfleet.errors import InputError
from podfleet.scenario import Scenario
from podfleet.setup import Setup, prepare
from protocol.floor import Role
from protocol.warehouse import Order

Orders = dict[str, dict[str, int]]

_MOST_MISSES = 200
"""Orders in a row that stock may fail to cover before it counts as used up."""


def waves_of(scenario: Scenario) -> list[Wave]:
    """The horizon's waves of generated orders, each on full stock."""
    warehouse = Warehouse(prepare(scenario))
    return [warehouse.wave(orders) for orders in warehouse.batches()]


class Warehouse:
    """The floor and its stock, as a planner sees them."""

    def __init__(self, setup: Setup) -> None:
        self._setup, floor, robots = setup, setup.site.floor, setup.site.robots
        if not robots:
            raise InputError("a plan needs a robot to time its trips. Raise robots.count")
        # A plan does not say which robot goes, so it allows for the slowest.
        slowest = min((robot.limits for robot in robots), key=lambda limits: limits.speed)
        self._roadmap = Roadmap(setup.siting.layout, slowest)
        self._stations = {s.name: s.node for s in floor.stations if floor.kind(s) is Role.PICK}
        pods = Snapshot.from_bytes(setup.saved).inventory.pods
        self._pods = {pod.id: (pod.home, pod.units) for pod in pods.values()}

    def batches(self) -> list[Orders]:
        """The orders of each wave: a file's in its own order, or else generated ones."""
        if self._setup.orders is None:
            return list(self._generated())
        orders, size = self._setup.orders.orders, self._setup.scenario.waves.size
        return [
            {order.id: {line.sku: line.quantity for line in order.lines} for order in batch}
            for batch in (orders[start : start + size] for start in range(0, len(orders), size))
        ]

    def wave(self, orders: Mapping[str, Mapping[str, int]]) -> Wave:
        scenario = self._setup.scenario
        return wave_on_floor(
            self._roadmap,
            orders,
            self._pods,
            self._stations,
            robots=len(self._setup.site.robots),
            setup_s=scenario.setup_s,
            unit_s=scenario.unit_s,
        )

    def stock(self) -> Counter[str]:
        totals: Counter[str] = Counter()
        for _, units in self._pods.values():
            totals.update(units)
        return totals

    def _generated(self) -> Iterator[Orders]:
        scenario, demand, stock = self._setup.scenario, self._setup.demand(), self.stock()
        waves, random, numbers = scenario.waves, Random(f"{scenario.seed}/waves"), count(1)

        def next_order(left: Counter[str]) -> Order:
            for _, number in zip(range(_MOST_MISSES), numbers, strict=False):
                if order := demand.order(f"o{number}", number, left.__getitem__):
                    return order
            raise InputError(
                f"scenario {scenario.name}: its stock of {stock.total():,} units cannot cover a "
                f"wave of {waves.size:,} orders. Lower waves.size, or add stock"
            )

        for _ in range(waves.count):
            left, orders = stock.copy(), {}
            for _ in range(waves.size + random.randint(-waves.spread, waves.spread)):
                order = next_order(left)
                orders[order.id] = {line.sku: line.quantity for line in order.lines}
                left.subtract(orders[order.id])
            yield orders
