"""Robots that were taken off the floor, and how a return is told from a late state."""

from agents.referee.messages import State
from protocol.vda5050 import InstantActions

_ALIVE_S = 10.0
"""Late states come in a burst. A vehicle that goes on reporting for this long is there."""
_QUESTIONS = 8


class Absence:
    def __init__(self) -> None:
        self._questions: list[str] = []
        """The latest instant actions that it has been sent since."""
        self._heard_s: float | None = None

    def ask(self, message: InstantActions) -> None:
        self._questions += (action.action_id for action in message.actions)
        del self._questions[:-_QUESTIONS]

    def is_ended_by(self, state: State, now: float) -> bool:
        if self._heard_s is None:
            self._heard_s = now
        return now >= self._heard_s + _ALIVE_S or any(
            action.action_id in self._questions for action in state.action_states
        )
