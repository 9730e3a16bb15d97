"""What goes into the controller, and what comes out."""

from typing import NamedTuple, TypeAlias

from controller.policies.registry import Registry
from controller.waves.problem import Wave, WavePlan
from protocol import vda5050
from protocol.warehouse import (
    AisleAnswer,
    AisleRequest,
    Backlog,
    Completion,
    Confirmation,
    Facts,
    Order,
    OrderStatus,
    PodMove,
    PolicyAnswer,
    Removal,
    Replenishment,
    RobotAnswer,
    RobotRequest,
    Stock,
    StockRequest,
    Work,
)


class TickAt(NamedTuple):
    """Asks for an extra `Tick`, for something that is due between two."""

    when_s: float
    whole: bool = True
    """Whether the fleet is looked over too."""


class Tick(NamedTuple):
    """Time has passed. The controller expects one about every warehouse second."""

    asked: TickAt | None = None


class Linked:
    """The bus has been joined, or joined again, so others may have missed something."""


class Relinked(NamedTuple):
    """Some time after `Linked`, when slower clients should be back too."""

    is_last: bool


class Embargo(NamedTuple):
    """Nothing can be stored, so no promise gets out; with no `reason`, that is over."""

    reason: str | None


class Latency(NamedTuple):
    """The clock's speed is changing, and with it the warehouse time that a message takes."""

    seconds: float


class BadOrder(NamedTuple):
    """A submission of which only the id could be read."""

    id: str
    reason: str
    is_replenishment: bool = False


class Swap(NamedTuple):
    request: str
    wanted: tuple[str, ...]
    """Sets, or `DECISION=RULE`. With none, it only asks what there is."""


class Reload(NamedTuple):
    request: str
    registry: Registry
    wanted: tuple[str, ...] = ()


class Solve(NamedTuple):
    """Asks for a wave's plan. It replaces any earlier request."""

    request: str
    method: str
    wave: Wave
    seed: int


class Solved(NamedTuple):
    request: str
    plan: WavePlan | None
    failure: str | None = None
    """What the solver did instead, in words."""


class Notice(NamedTuple):
    """Something that the operator should read."""

    text: str
    dropped: str | None = None
    """The reason, if it tells of a message that was dropped."""


class FromRobot(NamedTuple):
    """From a declared robot or, under any other name, from a stranger."""

    robot: str
    state: vda5050.State


class FromFactsheet(NamedTuple):
    robot: str
    facts: Facts


class ToRobot(NamedTuple):
    robot: str
    message: vda5050.Order | vda5050.InstantActions


Event: TypeAlias = (
    Tick
    | Linked
    | Relinked
    | Embargo
    | Latency
    | FromRobot
    | FromFactsheet
    | RobotRequest
    | AisleRequest
    | Order
    | BadOrder
    | Replenishment
    | Confirmation
    | StockRequest
    | Swap
    | Reload
    | Solved
)
Command: TypeAlias = (
    ToRobot
    | Work
    | OrderStatus
    | Completion
    | Backlog
    | Stock
    | PolicyAnswer
    | RobotAnswer
    | AisleAnswer
    | Removal
    | PodMove
    | Notice
    | TickAt
    | Solve
)


def is_promise(command: Command) -> bool:
    """Whether others will act on it in a way that a restarted controller must know of."""
    if isinstance(command, ToRobot):
        return isinstance(command.message, vda5050.Order)
    return isinstance(command, Work | OrderStatus | Backlog)


class Outbox:
    """The event in hand: its time, and the commands that it has led to so far."""

    def __init__(self, id_prefix: str) -> None:
        self.now = 0.0
        self.commands: list[Command] = []
        self.ids_used = 0
        self.embargo: str | None = None
        self._id_prefix = id_prefix

    def send(self, command: Command) -> None:
        self.commands.append(command)

    def new_id(self) -> str:
        self.ids_used += 1
        return f"{self._id_prefix}.{self.ids_used}"
