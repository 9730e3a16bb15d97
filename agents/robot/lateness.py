"""Telling an order that was held up on its way from one that is meant."""

from datetime import datetime

from protocol.vda5050 import Header

LONGEST_DELAY_S = 600.0
"""A stamp that is older still shows that the sender's clock has been set back."""


class Lateness:
    def __init__(self) -> None:
        self._stamp: str | None = None

    def supersede(self, message: Header) -> None:
        """Whatever was sent before this message is no longer meant."""
        if not self.is_late(message):
            self._stamp = message.timestamp

    def is_late(self, message: Header) -> bool:
        if message.timestamp is None or self._stamp is None:
            return False
        try:
            behind = datetime.fromisoformat(self._stamp) - datetime.fromisoformat(message.timestamp)
        except (ValueError, TypeError):
            return False
        return 0 < behind.total_seconds() <= LONGEST_DELAY_S
