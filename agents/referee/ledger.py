"""The referee's own record of the stock: each pod's baseline plus the stations' confirmations."""

from collections import OrderedDict, deque
from dataclasses import dataclass
from math import inf

from agents.referee.tally import Tally
from protocol.stations import misfit
from protocol.warehouse import MAX_QUANTITY, Confirmation, Item, Stock, Work

_ITEMS = 20_000
"""How many of the latest items are remembered, to know a repeated confirmation."""
_ITEMS_A_STATION = 1_000
"""A small site remembers fewer."""
_EARLY = 100


@dataclass(slots=True)
class _Entry:
    item: Item
    station: str
    kind: str
    pod: str
    done: int
    shorts: int
    """The short picks of its pod and SKU before it was given out. One more ends it."""


class Ledger:
    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._pods: dict[str, dict[str, int]] = {}
        self._confirmed_s: dict[str, float] = {}
        self._entries: OrderedDict[str, _Entry] = OrderedDict()
        self._stations: set[str] = set()
        self._shorts: dict[tuple[str, str], int] = {}
        self._early: deque[tuple[Confirmation, float]] = deque(maxlen=_EARLY)
        """Confirmations of unknown items, which may have overtaken their work."""

    def on_work(self, work: Work) -> None:
        """Learn what each item is, and how far it had come before the referee joined."""
        for item in work.items:
            if item.id not in self._entries and work.pod is not None:
                self._enter(item, work.station, work.kind, work.pod)
                for early in [early for early in self._early if early[0].item == item.id]:
                    self.confirm(*early)

    def confirm(self, said: Confirmation, now: float) -> bool:
        """Book a confirmation, and return whether it told of anything new."""
        entry = self._entries.get(said.item)
        if entry is None and said.kind and said.pod and said.sku:
            item = Item(said.item, "", said.sku, MAX_QUANTITY)
            entry = self._enter(item, said.station, said.kind, said.pod)
        if entry is None:
            self._early.append((said, now))
            return False
        pod, sku, quantity = entry.pod, entry.item.sku, entry.item.quantity
        count = said.done - entry.done
        if pod in self._pods or len(self._confirmed_s) < len(self._pods) + _ITEMS:
            self._confirmed_s[pod] = max(now, self._confirmed_s.get(pod, now))
        is_over = entry.done == quantity or entry.shorts != self._shorts.get((pod, sku), 0)
        is_news = count > 0 or (said.short and count == 0)
        if is_over or not is_news or misfit(said, entry.station, entry.kind, pod, sku, quantity):
            return False
        entry.done = said.done
        self._entries.move_to_end(said.item)
        if said.short:
            self._shorts[pod, sku] = entry.shorts + 1
            if len(self._shorts) > 2 * _ITEMS:
                named = {(each.pod, each.item.sku) for each in self._entries.values()}
                self._shorts = {key: self._shorts[key] for key in named & self._shorts.keys()}
        units = self._pods.get(pod)
        if units is not None:
            left = units.pop(sku, 0) + (count if entry.kind == "put" else -count)
            if left > 0 and not said.short:
                units[sku] = left
            elif left < 0:
                finding = f"pod {pod!r} lacked {-left} of the {count} units of {sku!r} picked"
                self._tally.add("stock_error", now, finding, -left)
        return True

    def audit(self, stock: Stock, now: float, *, quiet_since_s: float | None) -> None:
        """Compare a part of the stock, which then is the baseline: a difference counts once.

        Given `quiet_since_s`, pass over the pods that are at a station or had a confirmation since.
        """
        for pod in stock.pods:
            if quiet_since_s is None or not (
                pod.at_station or self._confirmed_s.get(pod.id, -inf) >= quiet_since_s
            ):
                self._compare(pod.id, pod.units, now)

    def miss_all_but(self, listed: set[str], now: float) -> None:
        """A pod that no part of the stock lists has lost all its units."""
        for pod in [pod for pod in self._pods if pod not in listed]:
            self._compare(pod, {}, now)

    def _compare(self, pod: str, theirs: dict[str, int], now: float) -> None:
        ours = self._pods.get(pod)
        if ours == theirs:
            return
        self._pods[pod] = theirs
        if ours is None:
            return
        for sku in ours | theirs:
            expected, found = ours.get(sku, 0), theirs.get(sku, 0)
            if expected != found:
                finding = f"the dispatcher had {found} of {sku!r} on pod {pod!r}, not {expected}"
                self._tally.add("stock_error", now, finding, abs(found - expected))

    def _enter(self, item: Item, station: str, kind: str, pod: str) -> _Entry:
        entry = _Entry(item, station, kind, pod, item.done, self._shorts.get((pod, item.sku), 0))
        self._entries[item.id] = entry
        if len(self._stations) * _ITEMS_A_STATION < _ITEMS:
            self._stations.add(station)
        if len(self._entries) > len(self._stations) * _ITEMS_A_STATION:
            self._entries.popitem(last=False)
        return entry
