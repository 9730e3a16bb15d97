"""Sharing out long orders, so that the pickers finish a finite backlog together."""

from functools import cached_property

from controller.orders import Order
from controller.warehouse import Warehouse
from controller.work import Station
from protocol.floor import Role

_LONG_S = 600.0
"""Less of a picker's time than this is not worth balancing."""
_NEAR_THE_END = 500
"""A backlog of more orders leaves time to even out whatever is chosen."""
_CRITICAL = 1 / 8
"""An order that is this much of a picker's share of all the work must begin early."""


class Balance:
    def __init__(self, warehouse: Warehouse, station: Station) -> None:
        self._warehouse, self._load = warehouse, _load(station)
        self._long = _LONG_S / max(warehouse.settings.handle_s, 1e-9)
        """In units, as all else here."""

    def long_order(self) -> Order | None:
        """The longest in the backlog, if it cannot wait and no picker has less to do."""
        book = self._warehouse.orders
        if len(book.backlog) > _NEAR_THE_END:
            return None
        order = max(book.on_offer(), key=lambda order: order.left)
        is_long = order.left >= self._long and order.left >= _CRITICAL * self._share
        return order if is_long and self._load <= min(self._loads) else None

    def allows(self, order: Order) -> bool:
        """Whether the station can take it without ending after the others."""
        load = self._load + order.left
        return load < self._long or self._load <= min(self._loads) or load <= self._share

    @cached_property
    def _loads(self) -> list[int]:
        """Those of the pickers who are at work, and can be reached."""
        access, since_s = self._warehouse.access, self._warehouse.out.now - _LONG_S
        return [
            _load(station)
            for station in self._warehouse.stations.values()
            if station.kind is Role.PICK
            and (access is None or station.name in access.served)
            and (station.asked_s is None or station.asked_s > since_s)
        ] or [self._load]

    @cached_property
    def _share(self) -> float:
        book = self._warehouse.orders
        if len(book.backlog) > _NEAR_THE_END:
            return float("inf")
        return (sum(self._loads) + sum(order.left for order in book.on_offer())) / len(self._loads)


def _load(station: Station) -> int:
    """Units that wait for stock take none of the picker's time."""
    return sum(slot.left - sum(slot.lacking.values()) for slot in station.slots.values())
