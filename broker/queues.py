"""A client's two bounded queues. Each drops what arrives while it is full."""

from collections import deque
from collections.abc import Callable
from typing import Protocol

from broker.bus import Inbox, Message
from broker.throttle import Complaints

MAX_PAYLOAD_BYTES = 30 * 2**20
"""Both brokers take this much. Past its limit a broker hangs up, at every resending."""
MAX_QUEUED_MESSAGES = 100_000
MAX_QUEUED_BYTES = 128 * 2**20
WINDOW = 256
"""How many messages may be on their way before the first of them is confirmed."""


class Drops:
    """The messages that a bus drops."""

    def __init__(self) -> None:
        self._complaints = Complaints()

    def add(self, message: Message, cause: str) -> None:
        self._complaints.add(cause, "Dropped a message on %.200r: %s", message.topic, cause)


class _Room:
    def __init__(self) -> None:
        self._messages = self._bytes = 0

    def take(self, message: Message) -> bool:
        size = self._bytes + len(message.topic) + len(message.payload)
        if self._messages >= MAX_QUEUED_MESSAGES or size > MAX_QUEUED_BYTES:
            return False
        self._messages += 1
        self._bytes = size
        return True

    def free(self, message: Message) -> None:
        self._messages -= 1
        self._bytes -= len(message.topic) + len(message.payload)


class BoundedInbox(Inbox):
    def __init__(self, drops: Drops) -> None:
        super().__init__()
        self._drops = drops
        self._room = _Room()

    def put(self, message: Message) -> None:
        if self._room.take(message):
            super().put(message)
        else:
            self._drops.add(message, "too many wait to be read")

    async def __anext__(self) -> Message:
        message = await super().__anext__()
        self._room.free(message)
        return message


class Receipt(Protocol):
    def is_published(self) -> bool:
        """Whether a QoS 0 message has been written, or a QoS 1 message acknowledged."""


class Outbox:
    """Published messages, in order, until they are confirmed."""

    def __init__(self, drops: Drops) -> None:
        self._drops = drops
        self._room = _Room()
        self._sent: deque[tuple[Message, Receipt]] = deque()
        self._waiting: deque[Message] = deque()

    def __len__(self) -> int:
        return len(self._sent) + len(self._waiting)

    def put(self, message: Message) -> None:
        if len(message.payload) > MAX_PAYLOAD_BYTES:
            self._drops.add(message, f"it is larger than {MAX_PAYLOAD_BYTES >> 20} MiB")
        elif self._room.take(message):
            self._waiting.append(message)
        else:
            self._drops.add(message, "too many wait to be sent")

    def advance(self, send: Callable[[Message], Receipt]) -> None:
        """Forget what is confirmed, and fill the window."""
        sent, waiting = self._sent, self._waiting
        while sent and sent[0][1].is_published():
            self._room.free(sent.popleft()[0])
        while waiting and len(sent) < WINDOW:
            message = waiting.popleft()
            sent.append((message, send(message)))

    def rewind(self) -> None:
        """The link is lost: keep the unconfirmed QoS 1 messages for the next one."""
        queued = [(message, receipt.is_published()) for message, receipt in self._sent]
        queued += [(message, False) for message in self._waiting]
        self._sent.clear()
        self._waiting.clear()
        for message, confirmed in queued:
            if message.qos and not confirmed:
                self._waiting.append(message)
            else:
                self._room.free(message)

    def abandon(self) -> None:
        self.rewind()
        while self._waiting:
            self._drops.add(self._waiting.popleft(), "the broker had not confirmed it at the end")
