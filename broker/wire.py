"""A connection's bytes, with a short cut for messages.

paho spends four system calls and much Python on each packet, and a fleet sends thousands a second.
So messages and their acknowledgements are framed here. For all other packets this stands in for
paho's socket.
"""

import socket
import ssl
from collections.abc import Callable, Iterator
from contextlib import suppress
from io import BytesIO
from typing import NamedTuple

from broker.bus import Message
from broker.queues import Receipt

_PUBLISH, _QOS_1, _RETAIN = 0x30, 0x02, 0x01
_PUBACK = b"\x40\x02"
_READ_BYTES = 2**14
"""As much as one TLS record holds."""
_MORE_READS = 31
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class Wire:
    def __init__(self, sock: socket.socket, new_packet_id: Callable[[], int]) -> None:
        self.socket, self._new_packet_id = sock, new_packet_id
        self._unacknowledged: dict[bytes, _Acknowledgement] = {}
        self.unsent = bytearray()
        self.sent_bytes = 0
        self._unread = bytearray()
        self._for_paho = BytesIO()

    def publish(self, message: Message) -> Receipt:
        """At QoS 0 or 1."""
        topic, unsent = message.topic.encode(), self.unsent
        packet_id = self._new_packet_id().to_bytes(2) if message.qos else b""
        head = len(topic).to_bytes(2) + topic + packet_id
        length = len(head) + len(message.payload)
        unsent.append(_PUBLISH | _QOS_1 * bool(packet_id) | message.retain)
        while length > 0x7F:
            unsent.append(length & 0x7F | 0x80)
            length >>= 7
        unsent.append(length)
        unsent += head
        unsent += message.payload
        if not packet_id:
            return _Place(self, self.sent_bytes + len(unsent))
        receipt = self._unacknowledged[packet_id] = _Acknowledgement()
        return receipt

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
        with suppress(*_WOULD_BLOCK):
            unread += (data := self.socket.recv(_READ_BYTES))
            if not data:
                raise ConnectionResetError
            # A reader that is behind catches up before the loop's timers get their turn.
            for _ in range(_MORE_READS):
                if len(data) < _READ_BYTES:
                    break
                unread += (data := self.socket.recv(_READ_BYTES))
        while bounds := _body(unread):
            start, end = bounds
            packet = bytes(unread[:end])
            del unread[:end]
            if packet[0] & 0xF4 == _PUBLISH:
                yield self._message(packet, start)
            elif not packet.startswith(_PUBACK):
                self._for_paho = BytesIO(packet)
                yield None
            elif receipt := self._unacknowledged.pop(packet[2:], None):
                receipt.has_come = True

    def _message(self, packet: bytes, start: int) -> Message:
        qos = 1 if packet[0] & _QOS_1 else 0
        id_at = start + 2 + int.from_bytes(packet[start : start + 2])
        topic, payload_at = packet[start + 2 : id_at].decode(), id_at + 2 * qos
        if payload_at > len(packet) or not topic:
            raise ValueError("a message without a topic")
        if qos:
            self.unsent += _PUBACK + packet[id_at:payload_at]
        return Message(topic, packet[payload_at:], qos, bool(packet[0] & _RETAIN))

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
    """Where in the stream a message ends."""

    wire: Wire
    end: int

    def is_published(self) -> bool:
        return self.wire.sent_bytes >= self.end


class _Acknowledgement:
    has_come = False

    def is_published(self) -> bool:
        return self.has_come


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
