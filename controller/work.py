"""The work in hand: what each station has been given, and each robot's task."""

from enum import StrEnum
from typing import Literal

from msgspec import Struct, field

from protocol.floor import Role
from protocol.warehouse import WaveReport


class Slot(Struct, eq=False):
    """An order's share at one pick station. Usually that is all of it."""

    order: str
    open: dict[str, int]
    """Units for which no pod is promised yet."""
    left: int
    """Units still to be picked here."""
    since_s: float
    picked: int = 0
    ready_s: float = 0.0
    """When the last unit picked so far is with the order."""
    lacking: dict[str, int] = field(default_factory=dict)
    """Units that no stock covers since a short pick. They count in `left`, and are not open."""
    wave: int | None = None


class Bundle(Struct, eq=False):
    """An accepted replenishment."""

    id: str
    number: int
    """Its place in the order of arrival."""
    sku: str
    quantity: int
    volume: int
    pod: str | None = None
    pod_chosen_s: float = 0.0
    station: str | None = None
    promised: bool = False
    """A task has it."""


class Station(Struct, eq=False):
    name: str
    node: int
    kind: Role
    slots: dict[str, Slot] = field(default_factory=dict)
    bundles: list[str] = field(default_factory=list)
    robots: list[str] = field(default_factory=list)
    """The robots whose tasks are bound for it; those with their pods lifted are in that order."""
    served_s: float = 0.0
    """When a robot last took a task for it."""
    picked_s: float = 0.0
    planned: list["PlannedVisit"] = field(default_factory=list)
    """The visits of waves that have no robot yet, in sequence."""
    turns: int = 0
    """How many such visits have been given a robot."""
    told_s: float = 0.0
    """When it was last sent its work, or last confirmed some."""
    asked_s: float | None = None
    """Since when it has had an item to work on, and has confirmed nothing."""
    closed: dict[str, int] = field(default_factory=dict)
    """Its latest items that are over, and how far each came, to tell a repeat from a mistake."""

    @property
    def job(self) -> Literal["pick", "put"]:
        return "pick" if self.kind is Role.PICK else "put"

    def told(self, now: float, *, has_items: bool) -> None:
        self.told_s = now
        if not has_items:
            self.asked_s = None
        elif self.asked_s is None:
            self.asked_s = now


class Phase(StrEnum):
    FETCHING = "fetching"
    WAITING = "waiting"
    """The pod is lifted, and the station's queue is full."""
    CARRYING = "carrying"
    AT_STATION = "at station"
    STORING = "storing"


class Item(Struct, eq=False):
    """Units of one SKU to pick for an order, or to put for a replenishment."""

    id: str
    order: str
    sku: str
    quantity: int
    done: int = 0
    busy_s: float = 0.0


class PlannedVisit(Struct, eq=False):
    """Its items are promised, like a task's."""

    wave: int
    pod: str
    items: list[Item]
    travel_s: float


class Turn(Struct, frozen=True):
    """A planned visit's place in its station's sequence."""

    wave: int
    station: str
    number: int
    travel_s: float


class WaveRecord(Struct):
    number: int
    method: str
    start_s: float
    orders: int = 0
    pod_visits: int = 0
    planned_s: float = 0.0
    planned_robots: int = 0
    robots: dict[str, int] = field(default_factory=dict)
    """The most that each station has had at once."""
    ended_s: float | None = None
    gap: float | None = None
    fallback: str | None = None

    def report(self) -> WaveReport:
        return WaveReport(
            self.number,
            self.method,
            self.start_s,
            self.orders,
            self.pod_visits,
            self.planned_s,
            None if self.ended_s is None else self.ended_s - self.start_s,
            self.planned_robots,
            sum(self.robots.values()),
            self.gap,
            self.fallback,
        )


class Progress(Struct):
    """What is new in a station's confirmation."""

    units: int
    busy_s: float
    ready_in_s: float


class Task(Struct, eq=False):
    """One pod's trip from storage and back."""

    robot: str
    pod: str
    station: str | None
    """`None` once it has no more business at any."""
    phase: Phase = Phase.FETCHING
    items: list[Item] = field(default_factory=list)
    place: int | None = None
    """Where the pod will be stored."""
    turn: Turn | None = None
    next_pod: str | None = None
    """The pod that its storage rule was told would come next."""

    def turn_at(self, station: Station) -> int | None:
        return self.turn.number if self.turn and self.turn.station == station.name else None


class ShortPicks(Struct):
    count: int = 0
    last: str = ""


class WorkState(Struct):
    stations: dict[str, Station]
    tasks: dict[str, Task] = field(default_factory=dict)
    """By robot."""
    bundles: dict[str, Bundle] = field(default_factory=dict)
    """Oldest first."""
    completed_bundles: dict[str, None] = field(default_factory=dict)
    waves: dict[str, WaveRecord] = field(default_factory=dict)
    """By number, oldest first."""
    short_picks: ShortPicks = field(default_factory=ShortPicks)
    unoffered: list[str] = field(default_factory=list)
    """The free robots that the present sweep has still to offer work."""
