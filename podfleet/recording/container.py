"""Reading MCAP's records from a file that may be cut short or damaged.

The `mcap` package's readers believe every size that they read, and seek only in a file that has
its summary. So the few records that we write are read here.
"""

import struct
import zlib
from array import array
from collections.abc import Iterator
from io import SEEK_END, BytesIO
from typing import BinaryIO, NamedTuple

import zstandard
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Metadata
from mcap.writer import MCAP0_MAGIC

from podfleet.recording.format import MAX_RECORD_BYTES

_RECORD = struct.Struct("<BQ")
_CHUNK = struct.Struct("<QQQII4sQ")
_MESSAGE = struct.Struct("<HIQQ")
_INDEX = struct.Struct("<HI")
_WRITTEN = frozenset({Opcode.HEADER, Opcode.METADATA, Opcode.CHUNK, Opcode.MESSAGE_INDEX})
"""No checksum covers an opcode, so to pass over any other record could lose a chunk in silence."""


class Damaged(Exception):
    """The text says where and how."""


class Chunk(NamedTuple):
    start_ns: int
    end_ns: int
    offset: int
    length: int
    channels: "array[int]"
    """Those that have messages in it."""


class Container:
    def __init__(self, file: BinaryIO) -> None:
        """The file must begin with MCAP's magic bytes."""
        self._file, self._size = file, file.seek(0, SEEK_END)
        file.seek(max(self._size - len(MCAP0_MAGIC), len(MCAP0_MAGIC)))
        self.is_closed = file.read() == MCAP0_MAGIC
        self.channels: dict[int, Channel] = {}
        self.chunks: list[Chunk] = []

    def begins_with(self, name: str) -> bool:
        """Whether this name stands where that of the first metadata would."""
        return name.encode() in self._read(0, min(self._size, 256))

    def scan(self) -> Iterator[Metadata]:
        """Find the chunks and the channels, up to the end or the cut, and yield the metadata."""
        unread: Chunk | None = None
        for opcode, offset, length in self._records():
            if opcode == Opcode.MESSAGE_INDEX:
                channel = self._indexed(offset, length)
                self.chunks[-1].channels.append(channel)
                # Only a chunk with a new channel need be unpacked.
                if unread and channel not in self.channels:
                    self._learn(unread)
                    unread = None
            elif opcode == Opcode.CHUNK:
                unread = Chunk(*self._head(offset, length)[:2], offset, length, array("H"))
                if not (self.chunks[-1].end_ns if self.chunks else 0) <= unread[0] <= unread[1]:
                    raise Damaged(f"the chunk at byte {offset:,} is out of order")
                self.chunks.append(unread)
            elif opcode == Opcode.METADATA:
                try:
                    yield Metadata.read(ReadDataStream(BytesIO(self._read(offset, length))))
                except (McapError, struct.error, UnicodeError):
                    raise Damaged(f"the metadata at byte {offset:,} cannot be read") from None
        if self.chunks:
            # The cut may have taken some of the last chunk's indexes.
            last = self.chunks[-1]
            self._learn(last)
            last.channels[:] = array("H", {channel for channel, _, _ in self.messages(last)})

    def messages(self, chunk: Chunk) -> Iterator[tuple[int, int, bytes]]:
        """Each one's channel, time in nanoseconds and payload."""
        data = self._unpack(chunk)
        for opcode, start, end in _inside(data, chunk):
            if opcode == Opcode.MESSAGE and end - start >= _MESSAGE.size:
                channel, _, time_ns, _ = _MESSAGE.unpack_from(data, start)
                if channel not in self.channels or not chunk[0] <= time_ns <= chunk[1]:
                    raise Damaged(f"the chunk at byte {chunk.offset:,} has a stray message")
                yield channel, time_ns, data[start + _MESSAGE.size : end]

    def _records(self) -> Iterator[tuple[int, int, int]]:
        at = len(MCAP0_MAGIC)
        while at + _RECORD.size <= self._size:
            opcode, length = _RECORD.unpack(self._read(at, _RECORD.size))
            if (opcode, length) == (Opcode.DATA_END, 4):
                return
            if not (opcode or self.is_closed):
                return  # A power cut can leave zeros.
            if opcode not in _WRITTEN or (opcode == Opcode.HEADER) != (at == len(MCAP0_MAGIC)):
                raise Damaged(f"there is no record at byte {at:,}")
            if length > MAX_RECORD_BYTES:
                raise Damaged(f"the record at byte {at:,} claims {_too_many(length)}")
            if at + _RECORD.size + length > self._size:
                break
            yield opcode, at + _RECORD.size, length
            at += _RECORD.size + length
        if self.is_closed:
            raise Damaged(f"the record at byte {at:,} runs past the end")

    def _read(self, offset: int, length: int) -> bytes:
        self._file.seek(offset)
        if len(data := self._file.read(length)) < length:
            raise Damaged("it has shrunk since it was opened")
        return data

    def _indexed(self, offset: int, length: int) -> int:
        """The channel of a message index."""
        if self.chunks and length >= _INDEX.size:
            channel, rest = _INDEX.unpack(self._read(offset, _INDEX.size))
            if rest == length - _INDEX.size:
                return int(channel)
        raise Damaged(f"the index at byte {offset:,} cannot be read")

    def _head(self, offset: int, length: int) -> tuple[int, int, int, int]:
        """A chunk's first and last time, and the size and checksum of its content."""
        if length >= _CHUNK.size:
            *head, name_length, name, packed = _CHUNK.unpack(self._read(offset, _CHUNK.size))
            if head[2] > MAX_RECORD_BYTES:
                raise Damaged(f"the chunk at byte {offset:,} claims {_too_many(head[2])}")
            if (name_length, name, packed) == (4, b"zstd", length - _CHUNK.size):
                return head[0], head[1], head[2], head[3]
        raise Damaged(f"the chunk at byte {offset:,} is not packed with zstd")

    def _unpack(self, chunk: Chunk) -> bytes:
        size, checksum = self._head(chunk.offset, chunk.length)[2:]
        packed = self._read(chunk.offset + _CHUNK.size, chunk.length - _CHUNK.size)
        try:
            data = zstandard.ZstdDecompressor().stream_reader(packed).read(size + 1)
            if len(data) == size and zlib.crc32(data) == checksum:
                return data
        except zstandard.ZstdError:
            pass
        raise Damaged(f"the chunk at byte {chunk.offset:,} fails its checksum")

    def _learn(self, chunk: Chunk) -> None:
        data = self._unpack(chunk)
        for opcode, start, end in _inside(data, chunk):
            if opcode == Opcode.CHANNEL:
                try:
                    channel = Channel.read(ReadDataStream(BytesIO(data[start:end])))
                except (McapError, struct.error, UnicodeError):
                    raise Damaged(f"a channel at byte {chunk.offset:,} cannot be read") from None
                self.channels[channel.id] = channel


def _inside(data: bytes, chunk: Chunk) -> Iterator[tuple[int, int, int]]:
    at = 0
    while at + _RECORD.size <= len(data):
        opcode, length = _RECORD.unpack_from(data, at)
        start, at = at + _RECORD.size, at + _RECORD.size + length
        if at <= len(data):
            yield opcode, start, at
    if at != len(data):
        raise Damaged(f"a record runs past the end of the chunk at byte {chunk.offset:,}")


def _too_many(size: int) -> str:
    return f"{size:,} bytes, and the limit is {MAX_RECORD_BYTES:,}"
