"""The referee's own record of the stock: each pod's baseline plus the stations' confirmations."""

from collections import OrderedDict
from math import inf

from agents.referee.tally import Tally
from protocol.warehouse import Confirmation, Stock, Work

_ITEMS = 20_000
"""How many of the latest items are remembered, to know a repeated confirmation."""


class Ledger:
    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._pods: dict[str, dict[str, int]] = {}
        self._confirmed_s: dict[str, float] = {}
        self._done: OrderedDict[str, int] = OrderedDict()

    def on_work(self, work: Work) -> None:
        """Learn how far an item had come before the referee joined."""
        for item in work.items:
            if item.id not in self._done:
                self._remember(item.id, item.done)

    def confirm(self, confirmation: Confirmation, now: float) -> bool:
        """Book a confirmation, and return whether it told of any new units."""
        pod, sku = confirmation.pod, confirmation.sku
        self._confirmed_s[pod] = now
        count = confirmation.done - self._done.get(confirmation.item, 0)
        if count <= 0:
            return False
        self._remember(confirmation.item, confirmation.done)
        units = self._pods.get(pod)
        if units is not None:
            left = units.pop(sku, 0) + (count if confirmation.kind == "put" else -count)
            if left > 0:
                units[sku] = left
            elif left < 0:
                finding = f"pod {pod!r} lacked {-left} of the {count} units of {sku!r} picked"
                self._tally.add("stock_error", now, finding, -left)
        return True

    def audit(self, stock: Stock, now: float, *, quiet_since_s: float | None) -> None:
        """Compare the dispatcher's stock, which then is the baseline: a difference counts once.

        Given `quiet_since_s`, pass over the pods that are at a station or had a confirmation since.
        """
        unlisted = dict.fromkeys(self._pods)
        for pod in stock.pods:
            unlisted.pop(pod.id, None)
            if quiet_since_s is None or not (
                pod.at_station or self._confirmed_s.get(pod.id, -inf) >= quiet_since_s
            ):
                self._compare(pod.id, pod.units, now)
        for pod_id in unlisted:
            self._compare(pod_id, {}, now)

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

    def _remember(self, item: str, done: int) -> None:
        self._done[item] = done
        self._done.move_to_end(item)
        if len(self._done) > _ITEMS:
            self._done.popitem(last=False)
