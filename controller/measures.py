"""The eight measures of Merschformann et al., and the throughput score."""

from msgspec import Struct
from msgspec.structs import astuple

from controller.settings import Settings
from protocol.floor import Role
from protocol.warehouse import Measures


class Totals(Struct):
    """Sums since the run began."""

    units: int = 0
    orders: int = 0
    orders_rejected: int = 0
    late_orders: int = 0
    turnover_s: float = 0.0
    offset_s: float = 0.0
    pod_visits: int = 0
    picking_s: float = 0.0
    distance_m: float = 0.0

    def since(self, earlier: "Totals") -> "Totals":
        return Totals(*(a - b for a, b in zip(astuple(self), astuple(earlier), strict=True)))

    def count_order(self, now: float, submitted_s: float, due_s: float) -> None:
        self.orders += 1
        self.late_orders += now > due_s
        self.turnover_s += now - submitted_s
        self.offset_s += now - due_s


def measure(totals: Totals, duration_s: float, settings: Settings) -> Measures:
    floor = settings.site.floor
    stations = sum(floor.kind(station) is Role.PICK for station in floor.stations)
    pile_on = _share(totals.units, totals.pod_visits)
    # The picker waits only for the part of a pod swap that outlasts the last unit's handling.
    wait_s = max(0.0, settings.swap_s + settings.pick_s - settings.handle_s)
    bound = stations * _share(3600 * pile_on, pile_on * settings.handle_s + wait_s)
    units_per_hour = _share(3600 * totals.units, duration_s)
    return Measures(
        duration_s=duration_s,
        units_picked=totals.units,
        orders_completed=totals.orders,
        orders_rejected=totals.orders_rejected,
        units_per_hour=units_per_hour,
        orders_per_hour=_share(3600 * totals.orders, duration_s),
        # A unit counts before its handling is over, so a short period can pass the bound.
        throughput_score=min(_share(units_per_hour, bound), 1.0),
        turnover_s=_share(totals.turnover_s, totals.orders),
        order_offset_s=_share(totals.offset_s, totals.orders),
        late_fraction=_share(totals.late_orders, totals.orders),
        pile_on=pile_on,
        distance_per_robot_m=_share(totals.distance_m, len(settings.site.robots)),
        station_idle_fraction=max(1 - _share(totals.picking_s, stations * duration_s), 0.0),
    )


def _share(part: float, whole: float) -> float:
    return part / whole if whole else 0.0
