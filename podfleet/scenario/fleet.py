"""The fleet that a scenario asks for."""

from collections.abc import Sequence
from math import radians, tau

from pydantic import ValidationError

from podfleet.errors import InputError
from podfleet.files.text import quoted
from podfleet.scenario.fleet_settings import (
    BUILT_IN_PROFILES,
    OwnLimits,
    ProfileSettings,
    RobotOverrides,
)
from podfleet.scenario.model import Scenario
from protocol.motion import Limits
from protocol.profile import USUAL_PREFIXES, ActionSpec, Frame, Profile, Value, Version
from protocol.warehouse import Battery, Facts, RobotSpec


def robot_specs(scenario: Scenario) -> tuple[RobotSpec, ...]:
    """The emulated robots, and then the outside ones."""
    return (
        *(_emulated_spec(scenario, name) for name in scenario.robots.names()),
        *(outside_spec(scenario, name) for name in scenario.robots.outside),
    )


def admit(scenario: Scenario, vehicles: Sequence[str]) -> Scenario:
    """Add outside vehicles, each written as MANUFACTURER/SERIAL[=PROFILE]."""
    for vehicle in vehicles:
        name, equals, profile = (part.strip() for part in vehicle.partition("="))
        values = scenario.model_dump(exclude_unset=True)
        robot = values.setdefault("robots", {}).setdefault("outside", {}).setdefault(name, {})
        robot.update({"profile": profile} if equals else {})
        try:
            robots = Scenario.model_validate(values).robots
        except ValidationError as error:
            cause = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise InputError(f"robot {quoted(vehicle)}: {cause}") from None
        scenario = scenario.model_copy(update={"robots": robots})
    return scenario


def outside_spec(scenario: Scenario, name: str) -> RobotSpec:
    robot = scenario.robots.outside[name]
    own = (BUILT_IN_PROFILES | scenario.profiles)[robot.profile or "default"]
    if own.base is not None:
        own = BUILT_IN_PROFILES[own.base].model_copy(update=own.model_dump(exclude_unset=True))
    return RobotSpec(
        name.partition("/")[0],
        name,
        _limits(scenario, own),
        robot.start,
        robot.absent,
        own.tolerance_m,
        _profile(scenario, own),
        outside=True,
        guessed=tuple(key for key in Facts.__struct_fields__ if getattr(own, key) is None),
        approach_m=own.approach_m,
        battery=_battery(scenario, own.battery_driving, own.battery_standing),
    )


def _emulated_spec(scenario: Scenario, name: str) -> RobotSpec:
    robots = scenario.robots
    own = robots.each.get(name, RobotOverrides())
    version = own.version or robots.version
    return RobotSpec(
        robots.manufacturer,
        name,
        _limits(scenario, own),
        own.start,
        profile=Profile(version, _prefix(scenario, version), simulated=True),
        battery=_battery(scenario, None, None),
    )


def _limits(scenario: Scenario, own: OwnLimits) -> Limits:
    given = own.model_dump(include=set(OwnLimits.model_fields), exclude_none=True)
    robot = scenario.robots.model_copy(update=given)
    return Limits(
        radius_m=robot.radius_m,
        speed=robot.speed,
        acceleration=robot.acceleration,
        deceleration=robot.deceleration,
        turn_rate=tau / robot.full_turn_s,
        lift_s=robot.lift_s,
    )


def _prefix(scenario: Scenario, version: Version) -> str:
    prefix = scenario.bus.robot_prefix
    return USUAL_PREFIXES[version] if prefix == USUAL_PREFIXES["2.1"] else prefix


def _profile(scenario: Scenario, own: ProfileSettings) -> Profile:
    def action(name: str, parameters: dict[str, Value] | None) -> ActionSpec:
        usual = Profile().pick.parameters
        return ActionSpec(name, usual if parameters is None else tuple(parameters.items()))

    return Profile(
        own.version,
        own.prefix or _prefix(scenario, own.version),
        Frame(own.map_id, own.origin_x, own.origin_y, radians(own.rotation_deg)),
        action(own.pick, own.pick_parameters),
        action(own.drop, own.drop_parameters),
        ActionSpec(own.start_charging),
        ActionSpec(own.stop_charging),
        own.pretend_lift,
        own.simulated,
        own.instant_actions_key,
        own.omits_empty_loads,
    )


def _battery(
    scenario: Scenario, driving_s: float | None, standing_s: float | None
) -> Battery | None:
    usual = scenario.battery
    if not usual.enabled:
        return None
    return Battery(driving_s or usual.driving, standing_s or usual.standing, usual.charging)
