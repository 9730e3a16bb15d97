"""A connection's bytes, with a short cut for messages at QoS 0.

paho spends four system calls and much Python on each message, and a fleet sends thousands a
second. Those at QoS 0 need no answer, so they are framed here. For all other packets this stands
in for paho's socket.
"""

import socket
import ssl
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from typing import NamedTuple

from broker.bus import Message

_PUBLISH, _RETAIN = 0x30, 0x01
_READ_BYTES = 2**16
_LONG_READ_BYTES = 2**20
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class Wire:
    def __init__(self, sock: socket.socket) -> None:
        self.socket = sock
        self.unsent = bytearray()
        self.sent_bytes = 0
        self._unread = bytearray()
        self._for_paho = BytesIO()

    def publish(self, message: Message) -> "_Place":
        topic, unsent = message.topic.encode(), self.unsent
        length = 2 + len(topic) + len(message.payload)
        unsent.append(_PUBLISH | message.retain)
        while length > 0x7F:
            unsent.append(length & 0x7F | 0x80)
            length >>= 7
        unsent.append(length)
        unsent += len(topic).to_bytes(2) + topic
        unsent += message.payload
        return _Place(self, self.sent_bytes + len(unsent))

    def flush(self) -> None:
        """Write as much as the socket takes. Raises `OSError`."""
        try:
            while self.unsent:
                count = self.socket.send(self.unsent)
                self.sent_bytes += count
                del self.unsent[:count]
        except _WOULD_BLOCK:
            return

    def read(self) -> Iterator[Message | None]:
        """The whole packets that have come, with `None` for one that paho must now read.

        Raises `OSError` or `ValueError` if the connection is of no more use.
        """
        unread = self._unread
        try:
            data = self.socket.recv(_LONG_READ_BYTES if len(unread) > _READ_BYTES else _READ_BYTES)
        except _WOULD_BLOCK:
            return
        if not data:
            raise ConnectionResetError
        unread += data
        while bounds := _body(unread):
            start, end = bounds
            packet = bytes(unread[:end])
            del unread[:end]
            if packet[0] & ~_RETAIN == _PUBLISH:
                payload_at = start + 2 + int.from_bytes(packet[start : start + 2])
                topic = packet[start + 2 : payload_at].decode()
                if payload_at > end or not topic:
                    raise ValueError("a message without a topic")
                yield Message(topic, packet[payload_at:], 0, packet[0] != _PUBLISH)
            else:
                self._for_paho = BytesIO(packet)
                yield None

    # What paho asks of a socket.

    def recv(self, count: int) -> bytes:
        if data := self._for_paho.read(count):
            return data
        raise BlockingIOError

    def send(self, data: bytes) -> int:
        self.unsent += data
        return len(data)

    def close(self) -> None:
        with suppress(OSError):
            self.flush()
        self.socket.close()


class _Place(NamedTuple):
    """A `Receipt`: where in the stream a message ends."""

    wire: Wire
    end: int

    def is_published(self) -> bool:
        return self.wire.sent_bytes >= self.end


def _body(data: bytearray) -> tuple[int, int] | None:
    """Where the first packet's body starts and ends, if all of it is there."""
    length = 0
    for at, digit in enumerate(data[1:5]):
        length |= (digit & 0x7F) << 7 * at
        if digit < 0x80:
            return (at + 2, at + 2 + length) if at + 2 + length <= len(data) else None
    if len(data) >= 5:
        raise ValueError("a packet's length has more than four bytes")
    return None
