"""The dispatcher's summary, and the referee's."""

from typing import ClassVar, Literal

from msgspec import field

from protocol.codec import LARGEST, MIB
from protocol.warehouse.message import Count, Message, Real
from protocol.warehouse.orders import OrderProgress


class Measures(Message, frozen=True):
    duration_s: Real
    units_picked: Count
    orders_completed: Count
    orders_rejected: Count
    units_per_hour: Real
    orders_per_hour: Real
    throughput_score: Real
    turnover_s: Real
    order_offset_s: Real
    late_fraction: Real
    pile_on: Real
    distance_per_robot_m: Real
    station_idle_fraction: Real


class Period(Message, frozen=True):
    """The time from one change of rules to the next."""

    start_s: Real
    policies: dict[str, str]
    measures: Measures


class WaveReport(Message, frozen=True, omit_defaults=False):
    """What a wave's plan promised, beside what the floor made of it."""

    number: Count
    method: str
    start_s: Real
    orders: Count
    pod_visits: Count
    planned_s: Real
    """From its start to its last pick, with the work that was ahead of it."""
    achieved_s: Real | None
    """`None` until it is over."""
    planned_robots: Count
    achieved_robots: Count
    """For each station, the most robots at once between setting out and storing; summed."""
    gap: Real | None = None
    fallback: str | None = None
    """Why it has a greedy plan, and not its method's."""


Activity = Literal[
    "unseen",
    "absent",
    "idle",
    "fetching",
    "waiting",
    "carrying",
    "at station",
    "storing",
    "charging",
    "halted",
    "trapped",
    "not admitted",
]


class RobotStatus(Message, frozen=True):
    name: str
    activity: Activity
    pod: str | None = None
    station: str | None = None
    waiting_for: str | None = None
    """The robot or station that keeps it from going on."""
    node: Count | None = None
    """Where it was last seen, as an index into the floor's nodes."""
    loaded: bool = False
    paused: bool = False
    """The robot itself says so."""
    charge: Real | None = None
    """From 0 to 1, where batteries are on."""


class StationStatus(Message, frozen=True):
    name: str
    orders: Count
    """Orders in its slots, or replenishments given to it."""
    robots: Count
    """Robots bound for it."""
    pod: str | None = None


OVERLOAD_S = 1.0
"""With a lag of more warehouse seconds, robots brake for want of a route."""


class Lag(Message, frozen=True):
    """How far a live site runs behind its clock, in warehouse seconds."""

    dispatcher_s: Real
    robots_s: Real
    """Of the slowest process with emulated robots."""
    longest_s: Real
    """Of either, since the dispatcher started."""
    overload_fraction: Real
    """The share of that time in which it was over `OVERLOAD_S`."""

    @property
    def worst_s(self) -> float:
        return max(self.dispatcher_s, self.robots_s)


class Status(Message, frozen=True):
    """The dispatcher's summary, for monitors."""

    MAX_BYTES: ClassVar[int] = LARGEST

    run_id: str
    measures: Measures
    policies: dict[str, str]
    backlog: Count
    fill: Real
    robots: tuple[RobotStatus, ...]
    stations: tuple[StationStatus, ...]
    stored: tuple[int, ...]
    """The nodes on which a pod stands, as indexes into the floor's nodes."""
    alerts: tuple[str, ...] = ()
    periods: tuple[Period, ...] = ()
    closed: tuple[int, ...] = ()
    """The nodes that the operator has closed, as indexes into the floor's nodes."""
    inside: tuple[str, ...] = ()
    """The vehicles that are still on closed nodes, or may yet drive onto them."""
    dropped: dict[str, Count] = field(default_factory=dict)
    """The messages that this dispatcher has dropped since it started, by reason."""
    open_orders: Count = 0
    late_orders: Count = 0
    """The open orders that are past their due time."""
    urgent: tuple[OrderProgress, ...] = ()
    """The few open orders that are due first."""
    waves: tuple[WaveReport, ...] = ()
    lag: Lag | None = None


class Verdict(Message, frozen=True):
    """The referee's counts so far."""

    MAX_BYTES: ClassVar[int] = MIB

    run_id: str
    collisions: Count
    release_overlaps: Count
    longest_stall_s: Real
    stock_error: Count
    findings: tuple[str, ...] = ()
    """The first violations, in words."""

    @property
    def clean(self) -> bool:
        return not (self.collisions or self.release_overlaps or self.stock_error)
