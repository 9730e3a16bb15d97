"""What a run came to."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    """The measures of a run, and what its referee found. docs/results.md defines each."""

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
    collisions: int
    release_overlaps: int
    longest_stall_s: float
    stock_error: int
    rows_skipped: int
    skipped: Mapping[str, int]
    failures: tuple[str, ...]
    """Why the run does not count as a success, in words; empty if it does."""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
