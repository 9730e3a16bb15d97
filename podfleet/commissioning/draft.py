"""A vehicle's profile, as the check finds it out."""

import json
import re
from typing import Any

from pydantic import ValidationError

from podfleet.commissioning.report import Failed
from podfleet.scenario import Scenario, outside_spec
from podfleet.scenario.fleet_settings import BUILT_IN_PROFILES, ProfileSettings
from protocol.floor import Floor
from protocol.warehouse import RobotSpec

_NEW_NAME = "mine"


class Draft:
    def __init__(self, scenario: Scenario, name: str, floor: Floor | None) -> None:
        """The scenario admits the vehicle. Without a `floor`, it may stand anywhere."""
        self.scenario, self.name, self.floor = scenario, name, floor
        self.map_id = floor.map_id if floor else Floor((), ()).map_id
        given = scenario.robots.outside[name].profile
        self._is_given = given is not None
        self._keys: dict[str, Any] = {}
        self._title = _NEW_NAME
        while self._title in scenario.profiles:
            self._title += "-2"
        if given in scenario.profiles:
            self._title, self._keys = given, scenario.profiles[given].model_dump(exclude_unset=True)
        elif given in BUILT_IN_PROFILES.keys() - {"default"}:
            self._keys = {"base": given}
        self.spec = self.trying()
        self._changes: list[tuple[str, dict[str, Any], bool]] = []

    def trying(self, **settings: Any) -> RobotSpec:
        """The vehicle as it would be with these settings."""
        try:
            own = ProfileSettings.model_validate(self._keys | settings)
        except ValidationError as error:
            cause = error.errors()[0]["msg"].removeprefix("Value error, ")
            needs = "; ".join(assignments(settings))
            raise Failed(f"it needs {needs}, which no profile can hold: {cause}") from None
        robots = self.scenario.robots
        robot = robots.outside[self.name].model_copy(update={"profile": self._title})
        robots = robots.model_copy(update={"outside": {self.name: robot}})
        update = {"robots": robots, "profiles": {self._title: own}}
        return outside_spec(self.scenario.model_copy(update=update), self.name)

    def mend(self, why: str, *, is_fault: bool = True, **settings: Any) -> None:
        """Go on with these settings. That a given profile lacked them fails the step."""
        self.spec = self.trying(**settings)
        self._keys |= settings
        self._changes.append((why, settings, is_fault and self._is_given))

    def take_changes(self) -> list[tuple[str, dict[str, Any], bool]]:
        """The arguments of `mend` since the last call."""
        changes, self._changes = self._changes, []
        return changes

    def fill_in(self, key: str, measured: float | None) -> None:
        """Write down a measurement, unless the profile has a figure of its own."""
        base = BUILT_IN_PROFILES[self._keys.get("base") or "default"]
        if measured and getattr(base, key) is None:
            self._keys.setdefault(key, min(max(measured, 0.01), 100))

    def text(self) -> str:
        title = _key(self._title)
        lines = [f"[robots.outside.{_value(self.name)}]", f"profile = {_value(self._title)}", ""]
        return "\n".join([*lines, f"[profiles.{title}]", *assignments(self._keys)]) + "\n"


def assignments(settings: dict[str, Any]) -> list[str]:
    """As TOML."""
    return [f"{_key(key)} = {_value(value)}" for key, value in settings.items()]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(assignments(value))} }}" if value else "{}"
    # JSON spells these as TOML does, except that it would split a rare character in two.
    text = json.dumps(value, ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in text)
