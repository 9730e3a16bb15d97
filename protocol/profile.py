"""A vehicle's profile: all that differs between two makes that both speak VDA 5050."""

from math import cos, sin
from typing import Literal

from msgspec import Struct

from protocol.motion import wrap
from protocol.topics import Prefix
from protocol.vda5050 import Action, ActionParameter, Number

Version = Literal["2.0", "2.1", "3.0"]
Value = str | bool | int | float

USUAL_PREFIXES: dict[Version, str] = {"2.0": "uagv/v2", "2.1": "uagv/v2", "3.0": "vda5050/v3"}
POD = "{pod}"
"""As a parameter's value, this stands for the id of the pod."""


class Frame(Struct, frozen=True, omit_defaults=True):
    """Where a vehicle's own map lies on the floor: its origin, and the heading of its x axis."""

    map_id: str | None = None
    """The vehicle's name for the map, if that is not the floor's."""
    x: Number = 0.0
    y: Number = 0.0
    theta: Number = 0.0

    def to_floor(self, x: float, y: float, theta: float) -> tuple[float, float, float]:
        c, s = cos(self.theta), sin(self.theta)
        return self.x + c * x - s * y, self.y + s * x + c * y, wrap(theta + self.theta)

    def from_floor(self, x: float, y: float, theta: float) -> tuple[float, float, float]:
        c, s, x, y = cos(self.theta), sin(self.theta), x - self.x, y - self.y
        return c * x + s * y, c * y - s * x, wrap(theta - self.theta)


class ActionSpec(Struct, frozen=True, omit_defaults=True):
    """What a vehicle calls an action, and the parameters that it wants."""

    type: str
    parameters: tuple[tuple[str, Value], ...] = ()

    def action(self, action_id: str, blocking_type: str, pod: str | None = None) -> Action:
        given = [(key, pod if value == POD else value) for key, value in self.parameters]
        parameters = [ActionParameter(key, value) for key, value in given if value is not None]
        return Action(self.type, action_id, blocking_type, parameters or None)


_HANDLING = (("stationType", "floor"), ("loadType", "pod"), ("loadId", POD))


class Profile(Struct, frozen=True, omit_defaults=True):
    version: Version = "2.1"
    prefix: Prefix = USUAL_PREFIXES["2.1"]
    frame: Frame = Frame()
    pick: ActionSpec = ActionSpec("pick", _HANDLING)
    drop: ActionSpec = ActionSpec("drop", _HANDLING)
    start_charging: ActionSpec = ActionSpec("startCharging")
    stop_charging: ActionSpec = ActionSpec("stopCharging")
    pretend_lift: bool = False
    """It has no lift. It is sent no pick or drop, and stands for as long as one would take."""
    simulated: bool = False
    """It is a program, so its pod is with it wherever it turns up."""
    instant_actions_key: Literal["actions", "instantActions"] = "actions"
    omits_empty_loads: bool = False
    """A state without `loads` means that it carries nothing, and not that it does not know."""

    @property
    def has_real_pods(self) -> bool:
        return not (self.pretend_lift or self.simulated)
