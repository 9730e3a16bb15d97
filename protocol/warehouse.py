"""The messages under `podfleet/v1/<site>/`. Times are warehouse seconds since the run began."""

from typing import Annotated, ClassVar, Literal

from msgspec import Meta, Struct
from msgspec.structs import asdict, replace

from protocol.codec import KIB, LARGEST, MIB
from protocol.floor import Floor
from protocol.motion import Limits
from protocol.profile import Profile
from protocol.topics import Prefix

MAX_NAME_LENGTH = 200
MAX_LINES = 10_000
MAX_AISLE_NAMES = 1_000
MAX_QUANTITY = 1_000_000

Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME_LENGTH)]
Text = Annotated[str, Meta(max_length=MAX_NAME_LENGTH)]
Quantity = Annotated[int, Meta(ge=1, le=MAX_QUANTITY)]
Seconds = Annotated[float, Meta(ge=0, le=1e10)]
# Any bound also keeps out NaN and infinity.
Count = Annotated[int, Meta(ge=0, le=2**53)]
Balance = Annotated[int, Meta(ge=-(2**53), le=2**53)]
Real = Annotated[float, Meta(ge=-1e18, le=1e18)]
Metres = Annotated[float, Meta(ge=0, le=100)]


class Message(Struct, frozen=True, omit_defaults=True):
    """Any warehouse message, or a part of one."""

    MAX_BYTES: ClassVar[int] = 16 * KIB


class Line(Message, frozen=True):
    sku: Name
    quantity: Quantity


class Order(Message, frozen=True):
    MAX_BYTES: ClassVar[int] = MIB

    id: Name
    lines: Annotated[tuple[Line, ...], Meta(min_length=1, max_length=MAX_LINES)]
    due_in_s: Seconds | None = None


class Replenishment(Message, frozen=True):
    """Units of one SKU that have come in and go on one pod."""

    id: Name
    sku: Name
    quantity: Quantity


class OrderStatus(Message, frozen=True):
    """What became of an order. An accepted one has a `reason` while it waits for stock."""

    id: Annotated[str, Meta(max_length=1000)]
    status: Literal["accepted", "completed", "rejected"]
    reason: str | None = None


class ReplenishmentStatus(OrderStatus, frozen=True):
    """What became of a replenishment."""


class Backlog(Message, frozen=True):
    """What an order source needs to keep the warehouse busy."""

    MAX_BYTES: ClassVar[int] = LARGEST

    orders: Count
    """Orders that no station has yet."""
    open_orders: Count
    """Orders accepted and not completed."""
    replenishments: Count
    """Replenishments that no station has yet."""
    fill: Real
    """The share of the pods' space that is in use."""
    planned_fill: Real
    """The same, counting every accepted replenishment too."""
    available: dict[str, Balance]
    """Units that no order has claimed, for each SKU where that changed since the last message."""
    answers: str | None = None
    """The id of the submission that led to this message, and is counted in it."""


class ClockSetting(Message, frozen=True):
    """Warehouse time is `start_s + (unix time − epoch) × speed`. A new `run_id` is a new world."""

    run_id: Name
    epoch: Seconds
    speed: Annotated[float, Meta(gt=0, le=1e6)]
    start_s: Seconds = 0.0
    setup: str = ""
    """A digest of the floor, the fleet and the SKUs, by which a part can tell that it differs."""


class Presence(Message, frozen=True):
    online: bool
    term: Count = 0
    """A dispatcher's, as in its `Claim`."""


class Claim(Message, frozen=True):
    """A dispatcher's word that it commands the site, or means to. The higher term wins."""

    id: Name
    term: Count = 0
    """Higher than that of any dispatcher before it, or 0 if it has not commanded yet."""
    answers: Name | None = None


class Battery(Message, frozen=True):
    """How long a full charge lasts, and how long it takes."""

    driving_s: Real
    """While the robot drives, turns or lifts."""
    standing_s: Real
    charging_s: Real


class Facts(Message, frozen=True):
    """Those of a vehicle's `Limits` that its factsheet gives."""

    radius_m: float | None = None
    speed: float | None = None
    acceleration: float | None = None
    deceleration: float | None = None


class RobotSpec(Message, frozen=True):
    """A declared robot. An emulated one's name is its serial; others' are MANUFACTURER/SERIAL."""

    manufacturer: str
    name: str
    limits: Limits
    start: str | None = None
    """The id of the node where it is known to start."""
    absent: bool = False
    tolerance_m: Metres = 0.02
    """How far from a node it may be when it reports that node."""
    profile: Profile = Profile()
    outside: bool = False
    """It is not one of our emulated robots."""
    guessed: tuple[str, ...] = ()
    """The limits that the scenario does not give for it, so that its factsheet may."""
    approach_m: Metres = 0.0
    """Found this near to a node, it is sent onto it."""
    battery: Battery | None = None
    """`None` if nobody looks after its charge."""

    @property
    def serial(self) -> str:
        return self.name.rpartition("/")[2]

    def limits_given(self, facts: Facts) -> Limits:
        told = {k: v for k, v in asdict(facts).items() if v is not None and k in self.guessed}
        return replace(self.limits, **told)


class Site(Message, frozen=True):
    """What does not change during a run."""

    MAX_BYTES: ClassVar[int] = LARGEST

    scenario: str
    floor: Floor
    robots: tuple[RobotSpec, ...]
    pod_radius_m: Metres
    robot_prefix: Prefix


class Item(Message, frozen=True, omit_defaults=False):
    """Units of one SKU to take from, or put on, the pod that stands at a station."""

    id: Name
    order: Name
    sku: Name
    quantity: Quantity
    done: Count = 0


class Work(Message, frozen=True, omit_defaults=False):
    """All that a station has to do now. Each message replaces the one before."""

    MAX_BYTES: ClassVar[int] = LARGEST

    station: Name
    pod: Text | None = None
    items: tuple[Item, ...] = ()
    orders: tuple[str, ...] = ()
    """The orders in its slots."""
    robots: tuple[str, ...] = ()
    """The robots that fetch or carry a pod for it, and the one that stands at it."""
    kind: Literal["pick", "put"] = "pick"
    online: bool = True
    """`False`, with no work, once the dispatcher has gone."""
    called_off: tuple[Item, ...] = ()
    """Items whose pod was taken away. No more is to be done; what was done still counts."""


class Confirmation(Message, frozen=True):
    """A station's progress on an item. The counts are totals, so a repeat changes nothing."""

    item: Name
    done: Annotated[int, Meta(ge=0, le=MAX_QUANTITY)]
    short: bool = False
    """After these units, the pod has no more of the SKU."""
    station: str = ""
    """A reader takes it from the topic."""
    kind: Literal["pick", "put"] | None = None
    pod: Text | None = None
    sku: Text | None = None
    """Like `kind` and `pod`, it must be the item's if it is given."""
    busy_s: Seconds | None = None
    """The worker's time that these units take. By default, the time for which the pod waited."""
    ready_in_s: Annotated[float, Meta(ge=0, le=3600)] = 0.0
    """How long the last of them still takes to reach its order. The pod need not wait for that."""
    emulated: bool = False
    """The worker keeps its own count, so it is not sent its work again for each unit."""


class StockRequest(Message, frozen=True):
    id: Name


class PodStock(Message, frozen=True):
    id: str
    units: dict[str, Count]
    node: str | None = None
    """Where it is stored; `None` while a robot carries it."""
    at_station: bool = False


class Stock(Message, frozen=True):
    """The dispatcher's record of every unit, in answer to the request with this id."""

    MAX_BYTES: ClassVar[int] = LARGEST

    request: str
    pods: tuple[PodStock, ...]
    available: dict[str, Balance]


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


class PolicyRequest(Message, frozen=True):
    """Swap rules, or load the user's again. With neither, it only asks what there is."""

    MAX_BYTES: ClassVar[int] = 64 * KIB

    id: Name
    set: Annotated[tuple[Name, ...], Meta(max_length=100)] = ()
    """Names of sets, or `DECISION=RULE`. Names are all that can be sent."""
    reload: bool = False


class RuleCatalogue(Message, frozen=True):
    rules: dict[str, dict[str, str]]
    """Each decision's rules, with a line on what they do."""
    sets: dict[str, dict[str, str]]


class PolicyAnswer(Message, frozen=True):
    MAX_BYTES: ClassVar[int] = LARGEST

    request: str
    policies: dict[str, str]
    """The rules now in force."""
    catalogue: RuleCatalogue
    problems: tuple[str, ...] = ()
    """What is wrong with the user's rules."""
    error: str | None = None
    """Why nothing was changed."""


class RobotRequest(Message, frozen=True):
    """An operator's word to some robots, or with no names to all."""

    MAX_BYTES: ClassVar[int] = MIB

    id: Name
    action: Literal["pause", "resume", "remove"]
    robots: Annotated[tuple[Name, ...], Meta(max_length=10_000)] = ()
    pod_at: Name | None = None
    """The node where the pod of a removed robot now stands."""


class RobotAnswer(Message, frozen=True):
    MAX_BYTES: ClassVar[int] = LARGEST

    request: str
    robots: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    error: str | None = None
    """Why nothing was done."""


class AisleRequest(Message, frozen=True):
    """Close nodes to traffic, or open them. Saying it twice changes nothing, and is answered."""

    MAX_BYTES: ClassVar[int] = MIB

    id: Name
    action: Literal["close", "open"]
    nodes: Annotated[tuple[Name, ...], Meta(max_length=MAX_AISLE_NAMES)] = ()
    """Ids, stretches (`r2c1..r2c7`) or patterns (`r2c*`). To open with none is to open all."""


class AisleAnswer(Message, frozen=True):
    MAX_BYTES: ClassVar[int] = LARGEST

    request: str
    nodes: tuple[str, ...] = ()
    """The ids that the request stands for."""
    inside: tuple[str, ...] = ()
    """The robots that are still on those closed nodes, or may yet drive onto them."""
    notes: tuple[str, ...] = ()
    error: str | None = None
    """Why nothing was changed."""


class Removal(Message, frozen=True):
    """The operator has taken this robot off the floor, with any pod that it had."""

    robot: str


class PodMove(Message, frozen=True):
    """A lift or a drop that no robot's `loads` show: a pretended one, or the operator's."""

    pod: str
    node: str
    lifted: bool
    robot: str | None = None
    """Who lifted it or set it down; `None` for the operator."""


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
    dropped: dict[str, Count] = {}
    """The messages that this dispatcher has dropped since it started, by reason."""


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
