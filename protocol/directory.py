"""Whose topic a VDA 5050 message came on."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from protocol.dialect import Dialect, sniff_version
from protocol.profile import USUAL_PREFIXES, Profile
from protocol.topics import LEVEL_PATTERN
from protocol.warehouse import RobotSpec, Site

MAX_STRANGERS = 64
"""How many vehicles that nobody declared are followed."""
_MAX_NAMES = 20_000
"""Brokers keep the factsheets of vehicles that are long gone, so many more names come up."""

PREFIX = re.compile(rf"{LEVEL_PATTERN}(/{LEVEL_PATTERN})*")


class Vehicle(NamedTuple):
    name: str
    """A declared robot's name, or else MANUFACTURER/SERIAL."""
    dialect: Dialect
    spec: RobotSpec | None
    """`None` for a stranger: a vehicle that is on the broker, and not admitted."""


def dialect_of(spec: RobotSpec, map_id: str) -> Dialect:
    return Dialect(spec.profile, spec.manufacturer, spec.serial, map_id)


def usual_prefixes(robot_prefix: str) -> list[str]:
    """Those on which a site listens, whatever its fleet."""
    return [USUAL_PREFIXES["3.0"], robot_prefix]


def filters(prefixes: Iterable[str], *names: str) -> dict[str, int]:
    """The subscriptions, at QoS 0, to every vehicle's topics of these names."""
    return {f"{prefix}/+/+/{name}": 0 for prefix in prefixes for name in names}


class Directory:
    def __init__(self, site: Site) -> None:
        self._map_id = site.floor.map_id
        self.declared = {
            spec.name: Vehicle(spec.name, dialect_of(spec, self._map_id), spec)
            for spec in site.robots
        }
        self._by_root = {v.dialect.topic("")[:-1]: v for v in self.declared.values()}
        named = usual_prefixes(site.robot_prefix) + [spec.profile.prefix for spec in site.robots]
        self.prefixes = [prefix for prefix in dict.fromkeys(named) if PREFIX.fullmatch(prefix)]
        self._followed: set[str] = set()

    def sender(self, topic: str) -> Vehicle | None:
        """`None` if the topic is no vehicle's, or there are too many strangers."""
        root, _, name = topic.rpartition("/")
        vehicle = self._by_root.get(root) or self._meet(root)
        if vehicle and not vehicle.spec and name == "state" and root not in self._followed:
            if len(self._followed) >= MAX_STRANGERS:
                return None
            self._followed.add(root)
        return vehicle

    def stranger_dialect(self, topic: str, payload: bytes) -> Dialect:
        """For writing to the stranger that sent this, in a form that every known make reads."""
        prefix, manufacturer, serial, _ = topic.rsplit("/", 3)
        profile = Profile(
            sniff_version(payload) or "2.1", prefix, instant_actions_key="instantActions"
        )
        return Dialect(profile, manufacturer, serial, self._map_id)

    def _meet(self, root: str) -> Vehicle | None:
        prefix, *levels = root.rsplit("/", 2)
        if prefix not in self.prefixes or len(levels) != 2 or len(self._by_root) >= _MAX_NAMES:
            return None
        manufacturer, serial = levels
        name = f"{manufacturer}/{serial}"
        if name in self.declared:
            # It speaks under another prefix than its profile has.
            name = root
        # The reader of 3.0 also reads the older versions.
        dialect = Dialect(Profile("3.0", prefix), manufacturer, serial, self._map_id)
        vehicle = self._by_root[root] = Vehicle(name, dialect, None)
        return vehicle
