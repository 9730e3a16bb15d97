"""What a vehicle needs of the thing that moves."""

from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import Protocol

from msgspec import Struct

from protocol.vda5050 import BatteryState, Error, Position, Velocity

FULL = BatteryState(100.0, charging=False)


class Waypoint(Struct, gc=False):
    x: float
    y: float
    theta: float | None = None
    """The heading that it must have there."""
    max_speed: float | None = None
    """The limit on the way there."""
    deviation_m: float | None = None
    """How near it must come."""


class Event(Enum):
    REACHED = auto()
    """It is at its next waypoint."""
    HANDLED = auto()
    """The lift has gone all the way up or down."""
    JAMMED = auto()
    """The lift has failed, and is back where it was."""
    CHANGED = auto()
    """`driving` or another reading has changed, other than at once by a command."""


class Body(Protocol):
    """Commands return at once. Events come later, one at a time, and may be met with commands."""

    @property
    def driving(self) -> bool:
        """Whether it moves or turns."""

    @property
    def fault(self) -> Error | None:
        """Why it has stopped by itself, and will not move."""

    def battery(self) -> BatteryState: ...

    def position(self) -> Position: ...

    def velocity(self) -> Velocity | None: ...

    def rolls_past(self, within_s: float) -> bool:
        """Whether it is sure to pass its next waypoint so soon, and no sooner if given more."""

    def listen(self, listener: Callable[[Event], None]) -> None: ...

    def refresh(self) -> None:
        """Bring the readings up to the present, reporting first whatever has happened since."""

    def drive(self, waypoints: Iterable[Waypoint]) -> None:
        """Visit these after those that it has, and come to rest at the last."""

    def lift(self) -> None: ...

    def lower(self) -> None: ...

    def stop(self) -> None:
        """Brake, and hold the lift where it is, until `resume`."""

    def resume(self) -> None: ...

    def clear(self) -> None:
        """Give up the waypoints and any move of the lift. It must be still."""

    def charge(self, on: bool) -> bool:
        """Start or stop charging, and return whether it could. It must have no waypoints."""

    def relocate(self, position: Position) -> None:
        """Take this to be where it stands. It must have no waypoints."""

    def close(self) -> None:
        """Report nothing more."""
