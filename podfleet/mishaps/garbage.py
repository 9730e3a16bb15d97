"""Payloads that no reader should accept, on every topic of a site."""

from random import Random
from typing import TYPE_CHECKING

from broker.bus import Connection
from protocol import topics
from protocol.directory import dialect_of
from protocol.stations import EMULATED

if TYPE_CHECKING:
    from podfleet.setup import Setup

_PAYLOADS = (
    b"not JSON",
    b"\xff\xfe\x00",
    b"null",
    b"[1, 2, 3]",
    b'{"id": "cut off',
    b'{"done": NaN, "speed": Infinity, "orderUpdateId": NaN}',
    b"[" * 5_000,
    b'{"a":' * 5_000,
    b'"' + b"x" * 100_000 + b'"',
)
_VEHICLE_TOPICS = ("order", "instantActions", "state", "factsheet", "connection")


def send_garbage(link: Connection, setup: "Setup", count: int, random: Random) -> None:
    site, names = setup.site, setup.topics
    of_station = (topics.WORK, topics.CONFIRM, EMULATED)
    of_site = [
        name
        for key, name in vars(topics).items()
        if key.isupper()
        and isinstance(name, str)
        and name not in (*of_station, topics.LEVEL_PATTERN)
    ]
    targets = [names.of(name) for name in of_site]
    targets += [names.station(s.name, name) for s in site.floor.stations for name in of_station]
    for spec in site.robots:
        # Real vehicles are spared: nobody knows what they would make of it.
        if not spec.outside:
            targets += map(dialect_of(spec, site.floor.map_id).topic, _VEHICLE_TOPICS)
    for _ in range(count):
        for topic in targets:
            link.publish(topic, random.choice(_PAYLOADS))
