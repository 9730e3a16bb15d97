"""Submitting until answered. The dispatcher places an id only once, so repeats are harmless."""

from typing import Generic, TypeVar

from broker.bus import Connection
from protocol.codec import encode
from protocol.warehouse import Order, Replenishment

T = TypeVar("T", Order, Replenishment)

REPEAT_S = 2.0
"""How often to repeat, in the event loop's seconds: a broker is no faster at a higher speed."""
_MANY = 200
"""To repeat more would add to the load that holds them up."""


class Submitter(Generic[T]):
    def __init__(self, connection: Connection, topic: str) -> None:
        self._connection, self._topic = connection, topic
        self.unanswered: dict[str, T] = {}
        self._overdue: list[str] = []

    def submit(self, message: T) -> None:
        self.unanswered[message.id] = message
        self._connection.publish(self._topic, encode(message), 1)

    def repeat(self) -> None:
        """Send again what was already unanswered at the last call."""
        overdue: list[str] = self._overdue
        if len(overdue) > _MANY:
            # Those after the latest answer may only be queueing. The last one's answer will tell.
            answered = (n for n, name in enumerate(overdue) if name not in self.unanswered)
            latest: int = max(answered, default=0)
            overdue = [*overdue[:latest], overdue[-1]]
        for name in overdue:
            if name in self.unanswered:
                self.submit(self.unanswered[name])
        self._overdue = list(self.unanswered)
