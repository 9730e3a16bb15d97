"""The controller's whole state, as plain data that can be saved and restored."""

from collections.abc import Iterable, Mapping

import msgspec
from msgspec import Struct, field

from controller.fleet.robot import Robot
from controller.fleet.strangers import Stranger
from controller.inventory import InventoryState, Pod
from controller.leftovers import Leftover
from controller.measures import Totals
from controller.orders import OrderBookState
from controller.policies.lineup import LineupState, Period
from controller.traffic.control import TrafficState
from controller.work import Station, WorkState
from protocol.warehouse import Site

VERSION = 1


class Snapshot(Struct):
    inventory: InventoryState
    work: WorkState
    robots: dict[str, Robot]
    traffic: TrafficState
    lineup: LineupState
    orders: OrderBookState
    totals: Totals = field(default_factory=Totals)
    strangers: dict[str, Stranger] = field(default_factory=dict)
    leftovers: list[Leftover] = field(default_factory=list)
    now_s: float = 0.0
    slice_s: float | None = None
    """When the next slice of unfinished work is due."""
    ids_used: int = 0
    version: int = VERSION

    def to_bytes(self) -> bytes:
        return msgspec.json.encode(self)

    @staticmethod
    def from_bytes(data: bytes) -> "Snapshot":
        return msgspec.json.decode(data, type=Snapshot)


class Outline(Struct):
    """A snapshot without its stock and orders, which are most of it."""

    work: WorkState
    robots: dict[str, Robot]
    traffic: TrafficState
    now_s: float = 0.0


def first_snapshot(
    site: Site,
    sizes: Mapping[str, int],
    pods: Iterable[tuple[str, int, Mapping[str, int]]],
    rules: Mapping[str, str],
) -> Snapshot:
    """A warehouse in which nothing has happened yet. Each pod is its id, node and units."""
    stored = {name: Pod(name, node, node, dict(units), dict(units)) for name, node, units in pods}
    floor = site.floor
    # Warehouses stock what sells, so the first stock stands in for history until there is some.
    turnover = dict.fromkeys(sizes, 0.0)
    for pod in stored.values():
        for sku, units in pod.units.items():
            turnover[sku] += units / 20
    return Snapshot(
        InventoryState(dict(sizes), stored),
        WorkState({s.name: Station(s.name, s.node, floor.kind(s)) for s in floor.stations}),
        {spec.name: Robot(spec.name, spec.absent) for spec in site.robots},
        TrafficState([], [pod.home for pod in stored.values()]),
        LineupState(dict(rules), [Period(0.0, dict(rules), Totals())]),
        OrderBookState(turnover),
    )
