"""An operator's requests, their answers, and what follows from them."""

from typing import Annotated, ClassVar, Literal

from msgspec import Meta

from protocol.codec import KIB, LARGEST, MIB
from protocol.warehouse.message import (
    MAX_AISLE_NAMES,
    Count,
    Message,
    Name,
    Real,
    Speed,
)
from protocol.warehouse.orders import OrderProgress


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


class SpeedRequest(Message, frozen=True):
    id: Name
    speed: Speed


class SpeedAnswer(Message, frozen=True):
    request: str
    speed: Real
    """The speed now in force."""
    error: str | None = None
    """Why nothing was changed."""


class InspectRequest(Message, frozen=True):
    """Asks after a robot, an order, or both. It changes nothing."""

    id: Name
    robot: Name | None = None
    order: Name | None = None


class InspectAnswer(Message, frozen=True):
    MAX_BYTES: ClassVar[int] = MIB

    request: str
    released: tuple[Count, ...] = ()
    """The robot's released nodes, from where it was last seen, as indexes into the floor's."""
    planned: tuple[Count, ...] = ()
    """Those that it has reserved beyond them."""
    goal: Count | None = None
    order: OrderProgress | None = None
    error: str | None = None
    """Why the robot has no path, or the order is not open."""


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
