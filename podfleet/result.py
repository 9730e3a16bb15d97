"""What a run came to."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from msgspec import structs

from protocol.warehouse import Status

_NOTABLE, _NOTABLE_S = 0.1, 10.0
"""An overload gets an alert if it lasts both this share of the run, and this long."""


@dataclass(frozen=True, slots=True, kw_only=True)
class _Measured:
    duration_s: float
    units_picked: int
    orders_completed: int
    orders_rejected: int
    units_per_hour: float
    orders_per_hour: float
    throughput_score: float
    turnover_s: float
    order_offset_s: float
    late_fraction: float
    pile_on: float
    distance_per_robot_m: float
    station_idle_fraction: float
    policies: Mapping[str, str]

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        return asdict(self)


@dataclass(frozen=True, slots=True, kw_only=True)
class Period(_Measured):
    """The measures from one change of rules to the next."""

    start_s: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Wave:
    """What a wave's plan promised, beside what the floor made of it. See docs/waves.md."""

    number: int
    method: str
    start_s: float
    orders: int
    pod_visits: int
    planned_s: float
    achieved_s: float | None
    planned_robots: int
    achieved_robots: int
    gap: float | None
    fallback: str | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Result(_Measured):
    """The measures of a run, and what its referee found. docs/commands.md defines each."""

    stock_fill: float
    collisions: int
    release_overlaps: int
    longest_stall_s: float
    stock_error: int
    rows_skipped: int
    skipped: Mapping[str, int]
    periods: tuple[Period, ...]
    waves: tuple[Wave, ...]
    longest_lag_s: float | None
    overload_fraction: float | None
    dropped: Mapping[str, int]
    alerts: tuple[str, ...]
    failures: tuple[str, ...]
    """Why the run does not count as a success, in words; empty if it does."""


def summary(status: Status) -> dict[str, Any]:
    """The result keys that the dispatcher alone can give."""
    periods = [
        {"start_s": each.start_s, **structs.asdict(each.measures), "policies": each.policies}
        for each in status.periods
    ]
    return structs.asdict(status.measures) | {
        "stock_fill": status.fill,
        "policies": status.policies,
        "periods": periods,
        "waves": [structs.asdict(wave) for wave in status.waves],
        "longest_lag_s": status.lag.longest_s if status.lag else None,
        "overload_fraction": status.lag.overload_fraction if status.lag else None,
        "dropped": status.dropped,
        "alerts": (*_overload(status), *status.alerts),
    }


def _overload(status: Status) -> list[str]:
    lag, duration_s = status.lag, status.measures.duration_s
    if lag is None or lag.overload_fraction * duration_s < max(_NOTABLE * duration_s, _NOTABLE_S):
        return []
    return [
        f"the run could not keep up with its speed for {lag.overload_fraction:.0%} of the time, "
        f"and lagged by up to {lag.longest_s:,.0f} s. Robots waited, so its throughput is too low"
    ]
