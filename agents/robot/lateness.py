"""Telling an order that was held up on its way from one that is meant."""

from datetime import datetime

from protocol.vda5050 import Header

LONGEST_DELAY_S = 600.0
"""A stamp that is older still shows that the sender's clock has been set back."""


class Lateness:
    def __init__(self) -> None:
        self._sent: datetime | None = None

    def supersede(self, message: Header) -> None:
        """Whatever was sent before this message is no longer meant."""
        sent = _sent(message)
        if not self._is_superseded(sent):
            self._sent = sent

    def is_late(self, message: Header) -> bool:
        return self._is_superseded(_sent(message))

    def _is_superseded(self, sent: datetime | None) -> bool:
        if sent is None or self._sent is None:
            return False
        try:
            return sent < self._sent and (self._sent - sent).total_seconds() <= LONGEST_DELAY_S
        except TypeError:
            # Only one of them names its time zone.
            return False


def _sent(message: Header) -> datetime | None:
    try:
        return datetime.fromisoformat(message.timestamp or "")
    except ValueError:
        return None
