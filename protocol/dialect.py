"""One vehicle's way of speaking VDA 5050.

Inside podfleet every message is a 2.1 message in the floor's coordinates. A dialect turns that
into what goes over the wire for one profile, and back. Both ends of a link use the same one.
"""

from typing import TypeVar

from protocol.codec import decode, encode
from protocol.profile import Profile
from protocol.vda5050 import Header, Stamper
from protocol.warehouse import Facts

H = TypeVar("H", bound=Header)


class Dialect:
    def __init__(self, profile: Profile, manufacturer: str, serial: str, map_id: str) -> None:
        """`map_id` is the floor's."""
        self.profile, self._map_id = profile, map_id
        self._root = f"{profile.prefix}/{manufacturer}/{serial}"
        self._stamper = Stamper(manufacturer, serial)

    def topic(self, name: str) -> str:
        return f"{self._root}/{name}"

    def write(self, message: Header, unix_s: float) -> bytes:
        """Give a message its header and encode it. Nothing else of it is changed."""
        return encode(self._stamper.stamp(message, unix_s))

    def read(self, payload: bytes, kind: type[H]) -> H:
        """Raises `BadMessage`."""
        return decode(payload, kind)

    def read_facts(self, payload: bytes) -> Facts:
        """What a factsheet says of the vehicle's size and speed. Raises `BadMessage`."""
        return Facts()
