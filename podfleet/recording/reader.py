"""A recording, read a chunk at a time."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeVar

import msgspec
from mcap.records import Channel
from mcap.writer import MCAP0_MAGIC

from broker.bus import Message
from broker.memory import matches
from podfleet.errors import InputError
from podfleet.recording.container import Chunk, Container, Damaged
from podfleet.recording.format import END, NS, RECEIPTS, START, VERSION, End, Junk, Start
from podfleet.words import printable
from protocol.codec import BadMessage, decode
from protocol.topics import STATUS, Topics
from protocol.warehouse import Status

T = TypeVar("T")

_LAST_S = 1e10


class _Marks(NamedTuple):
    topic: str
    qos: int
    retain: bool
    is_junk: bool


@contextmanager
def open_recording(path: Path | str) -> Iterator["Recording"]:
    """Raises `InputError` for what is no recording. So does any reading that meets damage."""
    path = Path(path)
    with _explained(path):
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file")
        file = path.open("rb")
    with file:
        with _explained(path):
            recording = Recording(path, file)
        yield recording


class Recording:
    """Times are warehouse seconds."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        magic = file.read(len(MCAP0_MAGIC))
        if not magic:
            raise InputError(f"{path} is empty")
        if not MCAP0_MAGIC.startswith(magic):
            raise InputError(f"{path} is not a recording. `--record FILE` makes one, as MCAP")
        self.path, self._container = path, Container(file)
        self.start, end = self._read_metadata()
        self._channels = {n: _marks(channel) for n, channel in self._container.channels.items()}
        self.site, self.scenario = self.start.site, self.start.scenario
        self.topics = Topics(self.start.site_name, self.site.robot_prefix)
        self.result: dict[str, Any] | None = end.result if end else None
        """The run's own, if it came to one."""
        self.complete = end is not None
        """`False` if it was cut off, by a crash or a full disk."""
        self.left_out = end.left_out if end else 0
        chunks = self._container.chunks
        self.start_s = self.start.start_s
        last_s = end.end_s if end else chunks[-1].end_ns / NS if chunks else 0.0
        self.end_s = min(max(last_s, self.start_s), _LAST_S)
        """When the result was taken. A few messages come later, as the site shuts down."""

    def messages(
        self,
        topics: Iterable[str] | None = None,
        start_s: float | None = None,
        end_s: float | None = None,
    ) -> Iterator[tuple[float, Message]]:
        """Those on these topics or MQTT filters, between these times and including both.

        Without `topics`, all that were on the bus.
        """
        channels, chunks = self._select(topics), self._container.chunks
        first_ns = 0 if start_s is None else round(start_s * NS)
        last_ns = 2**64 if end_s is None else round(end_s * NS)
        for index in range(bisect_left(chunks, first_ns, key=lambda c: c.end_ns), len(chunks)):
            if chunks[index].start_ns > last_ns:
                return
            if not channels.isdisjoint(chunks[index].channels):
                yield from self._read(chunks[index], channels, first_ns, last_ns)

    def latest(self, topics: Iterable[str], at_s: float) -> list[tuple[float, Message]]:
        """Each topic's last message up to this time, however old it is. The oldest comes first."""
        missing, chunks, at_ns = self._select(topics), self._container.chunks, round(at_s * NS)
        found: list[tuple[float, Message]] = []
        for index in reversed(range(bisect_right(chunks, at_ns, key=lambda c: c.start_ns))):
            if not missing.isdisjoint(chunks[index].channels):
                last = {m.topic: (t, m) for t, m in self._read(chunks[index], missing, 0, at_ns)}
                found += last.values()
                if not (missing := {n for n in missing if self._channels[n].topic not in last}):
                    break
        return sorted(found, key=lambda each: each[0])

    def statuses(self, start_s: float | None = None) -> Iterator[Status]:
        """The run's, in order of time, up to the one that its result was taken from."""
        latest_s = -1.0
        for _, message in self.messages([self.topics.of(STATUS)], start_s):
            with suppress(BadMessage):
                status = decode(message.payload, Status)
                time_s = status.measures.duration_s
                is_ours = status.run_id == self.start.run_id
                if is_ours and max(latest_s, self.start_s) <= time_s <= self.end_s + 1 / NS:
                    latest_s = time_s
                    yield status

    def last_status(self) -> Status | None:
        back_s, last = 1.0, None
        while last is None and back_s < 16 * (self.end_s - self.start_s + 1):
            for status in self.statuses(self.end_s - back_s):
                last = status
            back_s *= 16
        return last

    def _select(self, topics: Iterable[str] | None) -> set[int]:
        wanted = {"#"} if topics is None else set(topics)
        patterns = [each for each in wanted if "+" in each or "#" in each]
        return {
            number
            for number, (topic, *_) in self._channels.items()
            if topic in wanted or (topic != RECEIPTS and any(matches(p, topic) for p in patterns))
        }

    def _read(
        self, chunk: Chunk, channels: set[int], first_ns: int, last_ns: int
    ) -> Iterator[tuple[float, Message]]:
        with _explained(self.path):
            for number, time_ns, payload in self._container.messages(chunk):
                if number in channels and first_ns <= time_ns <= last_ns:
                    topic, qos, retain, is_junk = self._channels[number]
                    if is_junk:
                        payload = _parsed(payload, Junk, "a payload").base64
                    yield time_ns / NS, Message(topic, payload, qos, retain)

    def _read_metadata(self) -> tuple[Start, End | None]:
        start, end = None, None
        foreign = InputError(f"{self.path} is an MCAP file, but not a recording of podfleet's")
        try:
            for record in self._container.scan():
                text = record.metadata.get("json", "").encode()
                if start is None and record.name != START:
                    raise foreign
                if start is None:
                    self._check_version(record.metadata.get("version", ""))
                    start = _parsed(text, Start, "its start")
                elif record.name == END:
                    end = _parsed(text, End, "its end")
        except Damaged:
            if start is None and not self._container.begins_with(START):
                raise foreign from None
            raise
        if start is None and (self._container.is_closed or self._container.chunks):
            raise foreign
        if start is None:
            raise InputError(f"{self.path} was cut off before the run began")
        return start, end

    def _check_version(self, version: str) -> None:
        if not (version.isascii() and version.isdigit()):
            raise Damaged("it has no format version")
        if version != str(VERSION):
            raise InputError(
                f"{self.path} has format {version:.20}, and this podfleet reads format {VERSION}. "
                "Upgrade podfleet"
            )


def _marks(channel: Channel) -> _Marks:
    qos, retain, junk = (channel.metadata.get(key) == "1" for key in ("qos", "retain", "junk"))
    return _Marks(channel.topic, int(qos), retain, junk)


def _parsed(text: bytes, kind: type[T], what: str) -> T:
    try:
        return msgspec.json.decode(text, type=kind)
    except (ValueError, RecursionError) as error:
        raise Damaged(f"{what} cannot be read: {printable(str(error))}") from None


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except Damaged as error:
        raise InputError(f"{path} is damaged: {error}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
