"""The scenario's keys for robots: emulated and outside ones, their profiles and batteries."""

from math import isfinite
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from podfleet.scenario.values import (
    AS_DURATION,
    Brief,
    Conflict,
    Lasting,
    Level,
    Levels,
    Radius,
    Rate,
    Share,
    Table,
    Text,
    VehicleName,
    in_order,
)
from protocol.profile import Value, Version

Endurance = Annotated[float, Field(ge=1), AS_DURATION]
Spoken = Annotated[Version, BeforeValidator(lambda v: str(v) if isinstance(v, float) else v)]
"""People write a version without its quotes too."""
Offset = Annotated[float, Field(ge=-1e6, le=1e6)]
Word = Annotated[Text, Field(min_length=1, max_length=200)]


def _parameter(value: object) -> Value:
    if isinstance(value, str | int) or (isinstance(value, float) and isfinite(value)):
        return value
    raise ValueError("must be text in quotes, a finite number, true or false")


Parameters = dict[Word, Annotated[Value, BeforeValidator(_parameter)]]


class OwnLimits(Table):
    radius_m: Radius | None = None
    """Its radius."""
    speed: Rate | None = None
    """Its top speed."""
    acceleration: Rate | None = None
    """Its acceleration."""
    deceleration: Rate | None = None
    """Its braking."""
    full_turn_s: Lasting | None = None
    """Its time for a full turn."""
    lift_s: Brief | None = None
    """Its time to lift or set down a pod."""


class RobotOverrides(OwnLimits):
    start: Text | None = None
    """The id of the node where this robot starts, like "r2c1"."""
    version: Spoken | None = None
    """The version of VDA 5050 that this robot speaks."""
    pace: float = Field(default=1.0, ge=0.01, le=1)
    """This robot's true top speed, as a share of the one that it promises."""


class OutsideRobot(Table):
    profile: Text | None = None
    """The name of its profile."""
    start: Text | None = None
    """The node that is kept for it until it reports. Without one, all wait until it does."""
    absent: bool = False
    """It is not on the floor yet, so nobody waits for it."""

    @model_validator(mode="after")
    def _is_here_or_absent(self) -> Self:
        if self.absent and self.start is not None:
            raise Conflict("a robot that is absent has no start", "start", "absent")
        return self


class ProfileSettings(OwnLimits):
    base: Text | None = None
    """A built-in profile that gives the keys that this one leaves out."""
    version: Spoken = "2.1"
    """The version of VDA 5050."""
    prefix: Levels | None = None
    """The topic levels before MANUFACTURER/SERIAL."""
    map_id: Word | None = None
    """The vehicle's `mapId` for this floor."""
    origin_x: Offset = 0.0
    """Where the origin of the vehicle's map lies on the floor."""
    origin_y: Offset = 0.0
    """Where the origin of the vehicle's map lies on the floor."""
    rotation_deg: float = Field(default=0.0, ge=-360, le=360)
    """The heading of that map's x axis on the floor, anticlockwise."""
    tolerance_m: float = Field(default=0.05, ge=0.001, le=10)
    """How far from a node it may be when it reports that node."""
    approach_m: float = Field(default=0.25, ge=0, le=10)
    """Found this near to a node, it is sent onto it."""
    pick: Word = "pick"
    """The action that lifts a pod."""
    pick_parameters: Parameters | None = None
    """All its parameters. The value "{pod}" stands for the pod's id."""
    drop: Word = "drop"
    """The action that sets a pod down."""
    drop_parameters: Parameters | None = None
    """All its parameters."""
    start_charging: Word = "startCharging"
    """The instant action that starts charging."""
    stop_charging: Word = "stopCharging"
    """The instant action that stops it."""
    pretend_lift: bool = False
    """It has no lift, and stands for `lift_s` in place of each pick and drop."""
    simulated: bool = False
    """It is a program, so its pod is with it wherever it restarts."""
    instant_actions_key: Literal["actions", "instantActions"] = "actions"
    """The key under which it looks for instant actions."""
    omits_empty_loads: bool = False
    """A state without `loads` means that it carries nothing."""
    battery_driving: Endurance | None = None
    """Its own `battery.driving`."""
    battery_standing: Endurance | None = None
    """Its own `battery.standing`."""


_EPAL: dict[str, Value] = {"stationType": "floor", "loadType": "EPAL", "duration": 1}

BUILT_IN_PROFILES = {
    "default": ProfileSettings(),
    "vda-5050-lib": ProfileSettings(
        version="2.0",
        pick_parameters=_EPAL,
        drop_parameters=_EPAL,
        simulated=True,
        instant_actions_key="instantActions",
        omits_empty_loads=True,
        speed=2.0,
        acceleration=10.0,
        deceleration=10.0,
        full_turn_s=0.1,
        lift_s=2.0,
    ),
}


class BatterySettings(Table):
    enabled: bool = False
    """Whether robots drain and are sent to charge. The floor then needs a charger."""
    driving: Endurance = 14_400.0
    """How long a full charge lasts a robot that drives, turns or lifts."""
    standing: Endurance = 86_400.0
    """How long it lasts a robot that stands."""
    charging: Endurance = 3_600.0
    """How long an empty battery takes to fill."""
    start: float = Field(default=1.0, gt=0, le=1)
    """The emulated robots' charge at the start."""
    reserve: Share = 0.1
    """No robot takes work that would leave it less than this on reaching a charger."""
    low: Share = 0.35
    """Below this, a robot between two tasks charges if a charger is free."""
    enough: Share = 0.8
    """A charging robot goes back to work at this charge."""

    @model_validator(mode="after")
    def _levels_rise(self) -> Self:
        in_order(self, "reserve", "low")
        if self.low >= self.enough:
            raise Conflict(
                f"low ({self.low:g}) must be below enough ({self.enough:g})", "low", "enough"
            )
        return self


class RobotSettings(Table):
    count: int = Field(default=8, ge=0, le=10_000)
    """The number of emulated robots. They are named r1, r2, ..."""
    manufacturer: Level = "podfleet"
    """The manufacturer in the emulated robots' topics."""
    version: Spoken = "2.1"
    """The version of VDA 5050 that the emulated robots speak: "2.0", "2.1" or "3.0"."""
    radius_m: Radius = 0.35
    """A robot's radius, in metres."""
    speed: Rate = 1.5
    """Top speed, in m/s."""
    acceleration: Rate = 0.5
    """Acceleration, in m/s²."""
    deceleration: Rate = 0.5
    """Braking, in m/s²."""
    full_turn_s: Lasting = 2.5
    """The time to turn through 360° on the spot."""
    lift_s: Brief = 3.0
    """The time to lift a pod, or to set it down."""
    each: dict[str, RobotOverrides] = Field(
        default={}, examples=[{"r1": {"speed": 0.5, "start": "r2c1"}}]
    )
    """Single robots, by name: `version`, any of the six limits above, the `start` node, and `pace`,
    its true speed as a share of the promised one."""
    outside: dict[VehicleName, OutsideRobot] = Field(
        default={}, examples=[{"acme/7": {"profile": "vda-5050-lib", "absent": True}}]
    )
    """Outside vehicles that are admitted, by MANUFACTURER/SERIAL: their `profile`, and a `start`
    node or `absent`."""

    def names(self) -> list[str]:
        return [f"r{number}" for number in range(1, self.count + 1)]

    @model_validator(mode="after")
    def _each_is_a_robot_with_its_own_start(self) -> Self:
        names = set(self.names())
        for name in self.each:
            if name not in names:
                fleet = f"the robots are r1 to r{self.count}" if self.count else "count is 0"
                raise Conflict(
                    f"each names the robot {name!r}, but {fleet}", f"each.{name}", "count"
                )
        for name in self.outside:
            manufacturer, serial = name.split("/")
            if manufacturer == self.manufacturer and serial in names:
                raise Conflict(f"{name} is one of the emulated robots", f"outside.{name}", "count")
        starts = [(name, f"each.{name}.start", own.start) for name, own in self.each.items()]
        starts += [(name, f"outside.{name}.start", own.start) for name, own in self.outside.items()]
        starters: dict[str, tuple[str, str]] = {}
        for name, key, start in starts:
            if start is not None and starters.setdefault(start, (name, key)) != (name, key):
                other, other_key = starters[start]
                raise Conflict(f"{other} and {name} both start on {start!r}", key, other_key)
        return self
