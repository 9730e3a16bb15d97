"""One vehicle's way of speaking VDA 5050.

Inside podfleet every message is a 2.1 message in the floor's coordinates. A dialect turns that
into what goes over the wire for one profile, and back. Both ends of a link use the same one.
"""

import re
from typing import Any, TypeVar

from protocol import spelling
from protocol.codec import BadMessage, check_size, convert, decode, encode
from protocol.facts import facts_of
from protocol.profile import Frame, Profile, Version
from protocol.reframing import Reframing, reframings
from protocol.vda5050 import TOPICS, Factsheet, H, Header, Order, Stamper, State
from protocol.warehouse import Facts

T = TypeVar("T")
_Json = dict[str, Any]


class Dialect:
    def __init__(self, profile: Profile, manufacturer: str, serial: str, map_id: str) -> None:
        """`map_id` is the floor's."""
        self.profile = profile
        self._root = f"{profile.prefix}/{manufacturer}/{serial}"
        self._stamper = Stamper(manufacturer, serial, f"{profile.version}.0")
        self._inward: Reframing | None = None
        self._outward: Reframing | None = None
        if profile.frame not in (Frame(), Frame(map_id)):
            self._inward, self._outward = reframings(profile.frame, map_id)
        self._respells = (
            profile.version != "2.1"
            or profile.instant_actions_key != "actions"
            or profile.omits_empty_loads
        )
        self._mends_loads = profile.omits_empty_loads or profile.pretend_lift
        self._is_plain = profile.version == "2.1" and not (self._mends_loads or self._inward)

    def topic(self, name: str) -> str:
        return f"{self._root}/{name}"

    def write(self, message: Header, unix_s: float) -> bytes:
        """Give a message its header and encode it. Nothing else of it is changed."""
        self._stamper.stamp(message, unix_s)
        if self._outward:
            message = self._outward.message(message)
        payload = encode(message)
        if not self._respells:
            return payload
        return encode(self._respell(decode(payload, _Json), TOPICS[type(message)]))

    def read(self, payload: bytes, kind: type[H]) -> H:
        """Raises `BadMessage`."""
        version = self.profile.version
        if version == "3.0" or (version == "2.0" and kind is Order):
            message = self._read_slowly(payload, kind)
        else:
            try:
                message = decode(payload, kind)
            except BadMessage:
                message = self._read_slowly(payload, kind)
        if self._mends_loads and isinstance(message, State):
            message.loads = None if self.profile.pretend_lift else message.loads or []
        return self._inward.message(message) if self._inward else message

    def skim(self, payload: bytes, kind: type[Header], part: type[T]) -> T:
        """Like `read`, but it gives only the fields that `part` has, which is quicker."""
        if self._is_plain:
            try:
                return decode(payload, part)
            except BadMessage:
                pass
        return convert(self.read(payload, kind), part)

    def read_facts(self, payload: bytes) -> Facts:
        """What a factsheet says of the vehicle's size and speed. Raises `BadMessage`."""
        check_size(payload, Factsheet)
        fields = decode(payload, _Json)
        spelling.from_3_0(fields, "factsheet")
        sections = {key: value for key, value in fields.items() if isinstance(value, dict)}
        return facts_of(convert(sections, Factsheet))

    def _read_slowly(self, payload: bytes, kind: type[H]) -> H:
        check_size(payload, kind)
        fields, topic = decode(payload, _Json), TOPICS[kind]
        spelling.mend(fields, topic)
        if self.profile.version == "3.0":
            spelling.from_3_0(fields, topic)
        return convert(fields, kind)

    def _respell(self, fields: _Json, topic: str) -> _Json:
        profile = self.profile
        if profile.omits_empty_loads and fields.get("loads") == []:
            del fields["loads"]
        if profile.version == "2.0":
            spelling.to_2_0(fields, topic)
        elif profile.version == "3.0":
            node_actions = (None, "pick", "drop", profile.pick.type, profile.drop.type)
            spelling.to_3_0(fields, topic, node_actions)
            if topic == "visualization":
                fields["referenceStateHeaderId"] = self._stamper.latest(State)
        if topic == "instantActions":
            # The schemas demand `actions`, so another key is written beside it.
            fields[profile.instant_actions_key] = fields["actions"]
        return fields


def sniff_version(payload: bytes) -> Version | None:
    """The version that a vehicle's message is in, by its keys or else by its header."""
    try:
        check_size(payload, Header)
        fields = decode(payload, _Json)
    except BadMessage:
        return None
    if fields.keys() & {"mobileRobotPosition", "powerSupply", "mobileRobotGeometry"}:
        return "3.0"
    version = fields.get("version")
    text = str(version) if isinstance(version, str | int | float) else ""
    stated = re.match(r"[vV]?(\d+)(?:\.(\d+))?", text)
    major, minor = stated.groups("0") if stated else (None, "0")
    if major == "2":
        return "2.0" if minor == "0" else "2.1"
    if major == "3":
        return "2.1" if fields.keys() & {"agvPosition", "batteryState"} else "3.0"
    return None
