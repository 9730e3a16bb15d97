"""A plan in one pass: the baseline for the searches, and what serves when a solver fails.

As in Zhu et al., an order is picked whole at one station, and a station picks one order after
another. The station with the least work takes the next order: one that the pod standing there can
help, or else the oldest. Each further pod is the one that offers the most lines for its trip.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from controller.waves.problem import Effort, Pick, PodVisit, Wave, WavePlan

# How many of a SKU's waiting orders are tried on a standing pod. Keeps a large wave linear.
_LOOK_AHEAD = 128


@dataclass(slots=True)
class _Station:
    index: int
    work_s: float = 0.0
    visits: list[tuple[int, list[Pick]]] = field(default_factory=list)


def greedy(wave: Wave, effort: Effort) -> WavePlan:
    """Draws nothing at random, and never asks for the times between pods."""
    planner = _Planner(wave)
    for oldest in wave.orders:
        while oldest in planner.waiting:
            planner.take_turn(oldest)
    pods = list(wave.pods)
    return WavePlan(
        {
            name: [PodVisit(pods[pod], tuple(picks)) for pod, picks in station.visits]
            for name, station in zip(wave.stations, planner.stations, strict=True)
        }
    )


class _Planner:
    def __init__(self, wave: Wave) -> None:
        self._wave = wave
        self.stations = [_Station(index) for index in range(len(wave.stations))]
        self._units_left = sum(sum(lines.values()) for lines in wave.orders.values())
        self.waiting = {name: lines for name, lines in wave.orders.items() if lines}
        self._orders_of: dict[str, dict[str, None]] = defaultdict(dict)
        for name, lines in self.waiting.items():
            for sku in lines:
                self._orders_of[sku][name] = None
        holders = defaultdict(list)
        self._stock = [dict(stock) for stock in wave.pods.values()]
        for pod, stock in enumerate(self._stock):
            for sku, units in stock.items():
                if units > 0:
                    holders[sku].append(pod)
        self._holders: dict[str, list[int]] = holders
        # For each pod, the waiting lines that it could serve. A line of a long order counts for
        # little, since only one such order can follow on from a visit.
        self._promise = [0.0] * len(self._stock)
        for sku, names in self._orders_of.items():
            self._weigh(sku, sum(_weight(self.waiting[name]) for name in names))
        # Never zero, so that lines can be divided by it.
        self._trip_s = np.maximum(wave.setup_s + 2 * wave.travel_s, 1e-6).T.tolist()

    def take_turn(self, oldest: str) -> None:
        station = min(self.stations, key=lambda station: station.work_s)
        self._serve(next(self._helped_at(station), oldest), station)
        # What the standing pod fills needs no visit, so it is taken before another station calls a
        # pod for it, though only up to this station's share of the picking that is left.
        share_s = self._units_left * self._wave.unit_s / len(self.stations)
        until_s = station.work_s + self._wave.setup_s + share_s
        for order in self._helped_at(station):
            if station.work_s > until_s:
                break
            stock = self._stock[station.visits[-1][0]]
            if all(units <= stock.get(sku, 0) for sku, units in self.waiting[order].items()):
                self._serve(order, station)

    def _helped_at(self, station: _Station) -> Iterator[str]:
        """Waiting orders of which the standing pod fills a line."""
        stock = self._stock[station.visits[-1][0]] if station.visits else {}
        for sku in stock:
            for order in list(
                islice(self._orders_of.get(sku, ()), _LOOK_AHEAD if stock[sku] else 0)
            ):
                if self.waiting[order][sku] <= stock[sku]:
                    yield order

    def _serve(self, order: str, station: _Station) -> None:
        needs = dict(self.waiting.pop(order))
        weight = _weight(needs)
        self._units_left -= sum(needs.values())
        for sku in needs:
            del self._orders_of[sku][order]
            self._weigh(sku, -weight)
        if station.visits:
            self._pick(order, needs, station)
        # The line whose pods promise most goes last, so that its pod stands for the next order.
        for sku in sorted(needs, key=self._best_promise) if len(needs) > 1 else list(needs):
            while needs.get(sku):
                station.visits.append((self._best_pod(sku, needs, station), []))
                station.work_s += self._wave.setup_s
                self._pick(order, needs, station)

    def _weigh(self, sku: str, weight: float) -> None:
        for pod in self._holders[sku]:
            self._promise[pod] += weight

    def _best_promise(self, sku: str) -> float:
        return max(map(self._promise.__getitem__, self._holders[sku]), default=0.0)

    def _best_pod(self, sku: str, needs: Mapping[str, int], station: _Station) -> int:
        trip_s, need, last = self._trip_s[station.index], needs[sku], len(needs) == 1
        away = {other.visits[-1][0] for other in self.stations if other.visits}

        def lines_a_second(pod: int) -> float:
            stock = self._stock[pod]
            if last:
                lines = 1 + self._promise[pod]
            else:
                lines = sum(held >= needs.get(other, held + 1) for other, held in stock.items())
            # A pod that stands at another station has to come back first.
            trips = 2 if pod in away else 1
            return float(min(stock[sku] / need, 1) * max(lines, 1) / (trips * trip_s[pod]))

        return max(self._holders[sku], key=lines_a_second)

    def _pick(self, order: str, needs: dict[str, int], station: _Station) -> None:
        """Takes all that the standing pod has for the order, so that it need not come again."""
        pod, picks = station.visits[-1]
        stock = self._stock[pod]
        for sku in [sku for sku in stock if sku in needs]:
            if units := min(needs[sku], stock[sku]):
                picks.append(Pick(order, sku, units))
                station.work_s += units * self._wave.unit_s
                stock[sku] -= units
                needs[sku] -= units
                if not stock[sku]:
                    self._holders[sku].remove(pod)
                if not needs[sku]:
                    del needs[sku]


def _weight(lines: Mapping[str, int]) -> float:
    return 1 / len(lines)
