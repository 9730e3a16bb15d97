"""Which robots and pods can get to which stations, while something is firmly in the way."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import cache

import numpy as np

from controller.inventory import Inventory, Pod
from controller.orders import Order, OrderBook
from controller.pod_table import PodTable
from controller.traffic.control import Traffic
from controller.traffic.zones import Mask
from controller.work import Phase, Station, Task


class Access:
    def __init__(
        self,
        traffic: Traffic,
        inventory: Inventory,
        table: PodTable,
        stations: Mapping[str, Station],
        tasks: Mapping[str, Task],
        robots: list[str],
        jammed: set[str],
    ) -> None:
        """`robots` are ours that are on the floor."""
        self._plans, self._detours = traffic.plans, traffic.detours
        self._inventory, self._stations = inventory, stations
        self._table, self._tasks = table, tasks
        self.dead = set(self._detours.obstacles.covered.values())
        """The vehicles that are obstacles."""
        zones, alive = self._detours.zones, [name for name in robots if name not in self.dead]
        self.trapped = {
            name
            for name in alive
            if name in jammed
            or is_homeless(tasks.get(name))
            or (zones and not self._detours.leads_to_work(self._node(name), False))
        }
        """The robots that can get to no work, or have nowhere to put their pods."""
        working = [self._node(name) for name in alive if name not in self.trapped]
        self.served = {
            station.name: zone
            for zone in zones
            if zone.approach[False][working].any()
            for station in stations.values()
            if station.node in zone.stations
        }
        """The stations that can work, with their zones."""

    def can_serve(self, robot: str, station: Station) -> bool:
        """Whether this robot could fetch pods for the station."""
        zone = self.served.get(station.name)
        return zone is not None and bool(zone.approach[False][self._node(robot)])

    def can_bring(self, pod: Pod, station: Station) -> bool:
        zone = self.served.get(station.name)
        if zone is None or pod.robot in self.dead or pod.robot in self.trapped:
            return False
        if pod.node is None:
            return bool(zone.approach[True][self._node(pod.robot or "")])
        return bool(zone.places[pod.node])

    def bringable(self, stations: Iterable[Station]) -> Mask:
        """Whether each pod of the table can be brought to any of these."""
        table, pods = self._table, self._inventory.pods
        found = np.zeros(len(table.pods), np.bool_)
        zones = {id(self.served[s.name]): s for s in stations if s.name in self.served}
        for station in zones.values():
            here = self.served[station.name].places[table.nodes()]
            for task in self._tasks.values():
                here[table.numbers[task.pod]] = self.can_bring(pods[task.pod], station)
            found |= here
        return found

    def cut_off_from(self, stations: Iterable[Station]) -> list[Pod]:
        return [self._table.pods[n] for n in np.flatnonzero(~self.bringable(stations)).tolist()]

    def unfillable(self, station: Station, book: OrderBook) -> dict[str, Order]:
        """The backlog's orders that a `served` station cannot get enough for.

        Stock covers the backlog, so these all want a SKU of a pod that is cut off.
        """
        skus = {sku for pod in self.cut_off_from([station]) for sku in pod.free}
        orders = {name: order for sku in skus for name, order in book.wanting[sku].items()}
        can_fill = self.can_fill(station) if orders else bool
        return {name: order for name, order in orders.items() if not can_fill(order.lines)}

    def can_fill(self, station: Station) -> Callable[[Mapping[str, int]], bool]:
        """A test of an order's lines against the units that the station could still get now."""
        zone, wanted = self.served.get(station.name), Counter[str]()
        for name, other in self.served.items():
            for slot in self._stations[name].slots.values() if other is zone else ():
                for sku, units in slot.open.items():
                    wanted[sku] += units

        @cache
        def has(sku: str, units: int) -> bool:
            missing = units + wanted[sku]
            for pod in self._inventory.offering[sku].values():
                missing -= pod.free[sku] * self.can_bring(pod, station)
                if missing <= 0:
                    return True
            return False

        return lambda lines: all(has(sku, units) for sku, units in lines.items())

    def can_reach(self, robot: str, node: int) -> bool:
        return self._detours.leads(self._node(robot), node, self._plans[robot].loaded)

    def places_for(self, robot: str) -> Mask:
        """The vacant places that it can reach; if there are any, those that keep a pod in use."""
        places = self._inventory.vacant & self._ahead_of(robot) & (robot not in self.dead)
        useful = places & np.logical_or.reduce([zone.places for zone in self._detours.zones])
        return useful if useful.any() else places

    def _ahead_of(self, robot: str) -> Mask:
        return self._detours.ahead_of(self._node(robot), self._plans[robot].loaded)

    def _node(self, robot: str) -> int:
        """A robot cannot turn off before the end of what is released to it."""
        return self._plans[robot].base.node


def is_homeless(task: Task | None) -> bool:
    """Whether its pod is to be stored, and no place could be reached."""
    return task is not None and task.phase is Phase.STORING and task.place is None
