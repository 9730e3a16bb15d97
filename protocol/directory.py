"""Whose topic a VDA 5050 message came on."""

from collections.abc import Iterable

from msgspec import Struct

from protocol.dialect import Dialect, sniff_version
from protocol.profile import USUAL_PREFIXES, Profile
from protocol.warehouse import RobotSpec, Site

MAX_STRANGERS = 64
"""How many vehicles that nobody declared are followed."""
MAX_STRANGER_NAME = 200
REMEMBERED_FACTSHEETS = 1_000


class Vehicle(Struct, frozen=True):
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
        self.prefixes = list(dict.fromkeys(named))
        self._followed: dict[str, str] = {}
        """The name of each stranger that has sent a state or been sent a route, by its root."""

    def sender(self, topic: str) -> Vehicle | None:
        """`None` if the topic is no vehicle's, or there are too many strangers."""
        root, _, name = topic.rpartition("/")
        if vehicle := self._by_root.get(root):
            return vehicle
        # Brokers keep the factsheets of vehicles that are long gone, so those take no place.
        if name not in ("state", "order"):
            return self._meet(root)
        if len(self._followed) < MAX_STRANGERS and (vehicle := self._meet(root)):
            self._by_root[root], self._followed[root] = vehicle, vehicle.name
        return vehicle

    def follows(self, stranger: Vehicle) -> bool:
        return stranger.dialect.topic("")[:-1] in self._followed

    def forget(self, stranger: str) -> None:
        for root in [root for root, name in self._followed.items() if name == stranger]:
            del self._followed[root], self._by_root[root]

    def stranger_dialect(self, topic: str, payload: bytes) -> Dialect:
        """For writing to the stranger that sent this, in a form that every known make reads."""
        prefix, manufacturer, serial, _ = topic.rsplit("/", 3)
        profile = Profile(
            sniff_version(payload) or "2.1", prefix, instant_actions_key="instantActions"
        )
        return Dialect(profile, manufacturer, serial, self._map_id)

    def _meet(self, root: str) -> Vehicle | None:
        prefix, *levels = root.rsplit("/", 2)
        if (
            prefix not in self.prefixes
            or len(levels) != 2
            or len(root) > len(prefix) + MAX_STRANGER_NAME + 1
        ):
            return None
        manufacturer, serial = levels
        name = f"{manufacturer}/{serial}"
        if name in self.declared:
            # It speaks under another prefix than its profile has.
            name = root
        # The reader of 3.0 also reads the older versions.
        dialect = Dialect(Profile("3.0", prefix), manufacturer, serial, self._map_id)
        return Vehicle(name, dialect, None)
