"""The pods as arrays, so that choosing among tens of thousands needs no loop over them."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from controller.inventory import Inventory

Counts = NDArray[np.intp]


class PodTable:
    """Each array has an entry for every pod, and is brought up to date when it is asked for."""

    def __init__(self, inventory: Inventory, demand: Mapping[str, int]) -> None:
        self._inventory, self._demand = inventory, demand
        self.pods = list(inventory.pods.values())
        self.numbers = {pod.id: number for number, pod in enumerate(self.pods)}
        self._rooms, self._incoming, self._nodes, self._wanted = np.zeros(
            (4, len(self.pods)), np.intp
        )
        self._recount: set[str] = set()
        self._counted = dict(demand)
        """The demand that `_wanted` goes by."""
        inventory.touched_pods.update(inventory.pods)

    def rooms(self) -> Counts:
        self._update()
        return self._rooms

    def incoming(self) -> Counts:
        self._update()
        return self._incoming

    def nodes(self) -> Counts:
        """-1 for a pod that is not stored."""
        self._update()
        return self._nodes

    def wanted(self) -> Counts:
        """The units that each could give to the orders that have no pod for them."""
        self._update()
        inventory = self._inventory
        for sku in inventory.touched_skus:
            self._follow_demand(sku)
        for name in self._recount:
            self._wanted[self.numbers[name]] = inventory.pods[name].offers(self._counted)
        inventory.touched_skus.clear()
        self._recount.clear()
        return self._wanted

    def _follow_demand(self, sku: str) -> None:
        """A common SKU is in thousands of pods, too many to count each of them afresh."""
        old, new = self._counted.get(sku, 0), self._demand.get(sku, 0)
        if old != new:
            self._counted[sku], least = new, min(old, new)
            for name, pod in self._inventory.offering[sku].items():
                if (free := pod.free[sku]) > least:
                    self._wanted[self.numbers[name]] += min(free, new) - min(free, old)

    def _update(self) -> None:
        inventory = self._inventory
        for name in inventory.touched_pods:
            pod, number = inventory.pods[name], self.numbers[name]
            self._rooms[number], self._incoming[number] = inventory.room(pod), pod.incoming
            self._nodes[number] = -1 if pod.node is None else pod.node
        self._recount |= inventory.touched_pods
        inventory.touched_pods.clear()
