"""The actions that a vehicle knows, their parameters, and the states of instant actions."""

from typing import Annotated, TypeVar

import msgspec
from msgspec import Meta

from protocol.vda5050 import Action, ActionState, Number, Part

MAX_ID_LENGTH = 500
MAX_INSTANT_ACTIONS = 64
KEPT_INSTANT_ACTIONS = 4
"""Every state repeats them, and a controller may ask for the state all day."""

Id = Annotated[str, Meta(max_length=MAX_ID_LENGTH)]
P = TypeVar("P", bound=Part)


class InitPosition(Part):
    x: Number
    y: Number
    theta: Number
    map_id: Id
    last_node_id: Id


def parameters(action: Action, kind: type[P]) -> P:
    """Read an action's parameters, or raise `msgspec.ValidationError`."""
    given = {parameter.key: parameter.value for parameter in action.action_parameters or ()}
    return msgspec.convert(given, kind, strict=False)


class InstantStates:
    """The instant actions under way, and the last few that have ended."""

    def __init__(self) -> None:
        self.states: list[ActionState] = []

    def begin(self, action: Action) -> ActionState | None:
        """Note an action as running, unless it is a copy of one that is listed."""
        if any(state.action_id == action.action_id for state in self.states):
            return None
        self.states.append(state := ActionState(action.action_id, "RUNNING", action.action_type))
        del self.states[:-MAX_INSTANT_ACTIONS]
        return state

    def end(self, action_type: str, status: str) -> None:
        """End all running actions of a type. They become the newest, so they are kept longest."""
        ending = [s for s in self._running() if s.action_type == action_type]
        for state in ending:
            state.action_status = status
        self.states.sort(key=lambda state: state in ending)

    def trim(self) -> None:
        """Forget the oldest that have ended. Call this once they have been reported."""
        if len(self.states) > KEPT_INSTANT_ACTIONS:
            ended = [state for state in self.states if state.action_status != "RUNNING"]
            self.states = self._running() + ended[-KEPT_INSTANT_ACTIONS:]

    def _running(self) -> list[ActionState]:
        return [state for state in self.states if state.action_status == "RUNNING"]
