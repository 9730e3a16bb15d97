"""What the controller remembers of one robot."""

from enum import Enum, auto

from msgspec import Struct

from controller.fleet.routes import Route
from protocol.vda5050 import State
from protocol.warehouse import Facts

ATTEMPTS = 3
LONG_AGO = -1e9


class News(Enum):
    """What a state, or the passing of time, means for a robot's task."""

    LIFTED = auto()
    DROPPED = auto()
    RESUMED = auto()
    GIVEN_UP = auto()
    """It has been halted for so long that others should do its work."""
    LEFT = auto()
    """It stands, empty, well away from the floor."""


class Robot(Struct):
    name: str
    absent: bool = False
    """It is known not to be on the floor, so nobody waits for it."""
    route: Route | None = None
    seen: bool = False
    heard_s: float = 0.0
    header: int = 0
    header_s: float = LONG_AGO
    """The highest `headerId` of late, and when it came. It is a hint, and never a proof."""
    asked_s: float = LONG_AGO
    routed_s: float = LONG_AGO
    cancel: str | None = None
    cancelled_s: float = LONG_AGO
    idle: bool = False
    trouble: str | None = "has not reported yet"
    """Why it is halted, in words."""
    halted_s: float = 0.0
    lost: bool = True
    """Our record of its place and route may be wrong, so it must be found again."""
    question: str | None = None
    """The id of a state request. Only a state that echoes it is known to be fresh."""
    question_s: float = LONG_AGO
    farewell: str | None = None
    """The question that it was asked when the operator removed it."""
    set_aside: bool = False
    """It was removed while still on, so only a resume by name lets it work again."""
    failures: int = 0
    """Refused routes and failed actions since it last got on."""
    failure: str = ""
    roaming: bool = False
    """It follows a route that is not ours, so it could be going anywhere."""
    between: tuple[float, float] | None = None
    """Where it was found, if that was not on a node."""
    errand: Route | None = None
    """A short route, within what it holds, that should make it fit for work again."""
    strayed: bool = False
    """It has been seen away from what it held, so a pod that it lacks may be back there."""
    tells_loads: bool = True
    pretending_until_s: float | None = None
    facts: Facts | None = None

    # What it last said, and what it should say.
    paused: bool = False
    pause_wanted: bool | None = None
    charging: bool = False
    charging_wanted: bool | None = None
    switch: str | None = None
    """The id of the last instant action about these, until the robot shows that it came."""
    switched_s: float = LONG_AGO

    charge: float | None = None
    charger: int | None = None
    """The node of the charger that it has been given."""

    def fail(self, how: str) -> None:
        self.failures, self.failure = self.failures + 1, how

    def known_to_follow_s(self, state: State) -> float | None:
        """A time before this state was made, if it echoes the question or the cancel."""
        asked = ((self.question_s, self.question), (self.cancelled_s, self.cancel))
        return max((at_s for at_s, name in asked if name and mentions(state, name)), default=None)

    def hindrance(self, state: State) -> str | None:
        """Why it cannot be given a route, though we know where it is."""
        if self.pause_wanted:
            return "is paused" if state.paused else "has been told to pause, and has not confirmed"
        if why := own_hindrance(state):
            return why
        if self.failures >= ATTEMPTS:
            return f"{self.failure}; `podfleet robot resume` tries again"
        return None


def own_hindrance(state: State) -> str | None:
    if state.operating_mode not in ("AUTOMATIC", "SEMIAUTOMATIC"):
        return f"is in mode {state.operating_mode!r:.40}"
    if state.paused:
        return "is paused"
    if safety := state.safety_state:
        if safety.e_stop != "NONE":
            return "has its emergency stop on"
        if safety.field_violation:
            return "has something in its protective field"
    for error in state.errors or ():
        if error.error_level == "FATAL":
            return f"has the fatal error {error.error_type!r:.80}"
    return None


def mentions(state: State, action_id: str) -> bool:
    """Whether the state shows that this action came. Some vehicles list a refused one nowhere."""
    return any(action.action_id == action_id for action in state.action_states) or any(
        reference.reference_value == action_id
        for error in state.errors or ()
        for reference in error.error_references or ()
    )
