"""Putting units on pods: at random, evenly, or in groups."""

from collections import Counter
from collections.abc import Iterable, Sequence
from heapq import heapify, heappop, heappush
from itertools import cycle
from random import Random

from agents.orders.catalogue import Sku
from podfleet.scenario import Scenario
from podfleet.stocking.similarity import Lot


class Shelves:
    """Pods that are being filled."""

    def __init__(self, names: Sequence[str], scenario: Scenario, used: int | None = None) -> None:
        self.pods: dict[str, Counter[str]] = {name: Counter() for name in names}
        self.room = dict.fromkeys(names, scenario.pods.capacity)
        self.random = Random(f"{scenario.seed}/stock")
        self._open = list(names[:used])

    def put(self, pod: str, sku: Sku, units: int) -> None:
        self.pods[pod][sku.name] += units
        self.room[pod] -= sku.size * units

    def scatter(self, sku: Sku, units: int) -> bool:
        """Put units on random pods, a bundle at a time. Returns whether they all fit."""
        while units and self._open:
            index = self.random.randrange(len(self._open))
            pod = self._open[index]
            if fitting := min(units, sku.bundle, self.room[pod] // sku.size):
                self.put(pod, sku, fitting)
                units -= fitting
            else:
                self._open[index] = self._open[-1]
                self._open.pop()
        return not units

    def deal(self, skus: Sequence[Sku], copies: int) -> bool:
        """Put a bundle of each SKU on each of the emptiest pods. Returns whether they all fit."""
        if copies > len(self.pods):
            return False
        emptiest = [(-room, self.random.random(), pod) for pod, room in self.room.items()]
        heapify(emptiest)
        for sku in self.random.sample(skus, len(skus)):
            for _, _, pod in [heappop(emptiest) for _ in range(copies)]:
                self.put(pod, sku, sku.bundle)
                if self.room[pod] < 0:
                    return False
                heappush(emptiest, (-self.room[pod], self.random.random(), pod))
        return True

    def dedicate(self, skus: Sequence[Sku], fill: float) -> None:
        """Give the pods a SKU each, in turn. Units go by popularity, up to `fill` of a pod."""
        most = max(sku.popularity * sku.size for sku in skus)
        for pod, sku in zip(self.pods, cycle(skus)):
            self.put(pod, sku, max(int(fill * self.room[pod] * (sku.popularity / most)), 1))

    def arrange(self, groups: Iterable[Sequence[Lot]]) -> None:
        """Put each group on a pod of its own, and what does not fit there on the next.

        Only with units of several sizes, on pods that are full to the brim, may a few be left out.
        """
        over: list[Lot] = []
        groups = iter(groups)
        for pod in self._open:
            lots, over = [*over, *next(groups, ())], []
            for lot in lots:
                if fitting := min(lot.units, self.room[pod] // lot.sku.size):
                    self.put(pod, lot.sku, fitting)
                if fitting < lot.units:
                    over.append(lot._replace(units=lot.units - fitting))
        for lots_left in (over, *groups):
            for lot in lots_left:
                self.scatter(lot.sku, lot.units)
