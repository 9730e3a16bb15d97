"""Messages into MCAP channels and chunks, within limits that a flood cannot pass."""

import asyncio
from collections.abc import Collection
from typing import IO, cast

import msgspec
from mcap.writer import Writer

from broker.bus import Message
from broker.throttle import Allowance, Rate
from podfleet.recording.disk import Disk
from podfleet.recording.format import END, NS, START, VERSION, End, Junk, Start
from protocol.codec import KIB, LARGEST, MIB, encode

MAX_OTHER_TOPICS = 256
"""Those that are neither the site's nor a declared robot's."""
MAX_TOPIC_LENGTH = 512
JUNK_BYTES = KIB
"""So much is kept of a payload that is no JSON object."""
OTHERS_RATE = Rate(4 * KIB, 16)
"""For junk and other topics together, by the event loop's clock. A message counts once per KiB."""

_CHUNK_BYTES = MIB
_ANY_OBJECT = b'{"type":"object","properties":{}}'
_check_json = msgspec.json.Decoder(msgspec.Raw).decode


class ChannelWriter:
    def __init__(self, disk: Disk, start: Start, own_topics: Collection[str]) -> None:
        # Chunks are ended here, so that a channel is always in the chunk of its first message.
        self._mcap = Writer(cast(IO[bytes], disk), chunk_size=2**62)
        self._disk, self._own = disk, own_topics
        self._channels: dict[tuple[str, int, bool, bool], int] = {}
        self._others: set[str] = set()
        self._allowance, self._loop = Allowance(OTHERS_RATE), asyncio.get_running_loop()
        self._unflushed = self._left_out = 0
        self._time_s = start.start_s
        self._mcap.start()
        self._mcap.add_metadata(START, {"version": str(VERSION), "json": encode(start).decode()})
        self._schema = self._mcap.register_schema("object", "jsonschema", _ANY_OBJECT)
        self.flush()

    def add(self, time_s: float, message: Message) -> None:
        if self._disk.failed:
            return
        topic, payload, qos, retain = message
        self._time_s = time_s = max(time_s, self._time_s)
        if is_junk := not _is_object(payload):
            payload = encode(Junk(len(payload), payload[:JUNK_BYTES]))
        if (is_junk or topic not in self._own) and not self._admits(topic, len(payload)):
            self._left_out += 1
            return
        if (channel := self._channels.get(key := (topic, qos, retain, is_junk))) is None:
            marks = {"qos": str(qos), "retain": str(int(retain)), "junk": str(int(is_junk))}
            channel = self._mcap.register_channel(topic, "json", self._schema, marks)
            self._channels[key] = channel
        time_ns = round(time_s * NS)
        self._mcap.add_message(channel, time_ns, payload, time_ns)
        self._unflushed += len(payload) + 32

    @property
    def is_full(self) -> bool:
        """Whether it is time to `flush`, which ends the chunk."""
        return self._unflushed > _CHUNK_BYTES

    def flush(self) -> None:
        self._unflushed = 0
        self._mcap.flush()  # type: ignore[no-untyped-call]

    def finish(self, end: End) -> None:
        self.flush()
        end = msgspec.structs.replace(end, left_out=self._left_out)
        self._mcap.add_metadata(END, {"json": encode(end).decode()})
        self._mcap.finish()  # type: ignore[no-untyped-call]

    def _admits(self, topic: str, size: int) -> bool:
        is_new = topic not in self._own and topic not in self._others
        if is_new and (len(self._others) >= MAX_OTHER_TOPICS or len(topic) > MAX_TOPIC_LENGTH):
            return False
        if size > MIB or not self._allowance.take(self._loop.time(), 1 + size // KIB):
            return False
        if is_new:
            self._others.add(topic)
        return True


def _is_object(payload: bytes) -> bool:
    if len(payload) > LARGEST or not payload.lstrip().startswith(b"{"):
        return False
    try:
        _check_json(payload)
        if not payload.isascii():
            payload.decode()
    except (ValueError, RecursionError):
        return False
    return True
