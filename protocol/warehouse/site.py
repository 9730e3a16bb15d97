"""What a site is: its clock, its dispatcher, its floor and its fleet."""

from typing import Annotated, ClassVar

from msgspec import Meta
from msgspec.structs import asdict, replace

from protocol.codec import LARGEST
from protocol.floor import Floor
from protocol.motion import Limits
from protocol.profile import Profile
from protocol.topics import Prefix
from protocol.warehouse.message import Count, Message, Metres, Name, Real, Seconds, Speed


class ClockSetting(Message, frozen=True):
    """Warehouse time is `start_s + (unix time − epoch) × speed`. A new `run_id` is a new world."""

    run_id: Name
    epoch: Seconds
    speed: Speed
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


_Ordinal = Annotated[int, Meta(ge=1, le=10**9)]


class Pulse(Message, frozen=True):
    """A process's sign of life, by whose return it times itself. Times are in real seconds."""

    id: Name
    shard: tuple[_Ordinal, _Ordinal] | None
    """Which of how many shares of the emulated fleet it runs. A dispatcher has none."""
    since: Seconds
    """The Unix time at which it began."""
    due_s: Real = 0.0
    """When this was to be sent, by a clock of its own."""
    lag_s: Seconds = 0.0
    gone: bool = False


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
