"""Which messages the dispatcher took and sent, and when by its clock.

The bus alone does not tell: a message may be lost on its way, or still be under way at a swap or at
the end. A receipt names a message and says nothing of what it came to.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from hashlib import blake2b
from typing import Any, cast

from controller.core import Controller
from controller.events import BadOrder, Command, Event, FromRobot
from podfleet.recording.format import Receipt
from podfleet.setup import Setup
from protocol.codec import encode
from protocol.vda5050 import State
from protocol.warehouse import Completion, Confirmation, Order, OrderStatus, Work

Note = Callable[[Receipt], None]

_COUNTED = (Work, Completion, OrderStatus)


def state_key(robot: str, state: State) -> str:
    return f"{robot} {state.header_id} {state.order_id} {state.last_node_sequence_id}"


def confirmation_key(said: Confirmation) -> str:
    return f"{said.station} {said.item} {said.done}{' short' * said.short}"


def payload_key(payload: bytes) -> str:
    return blake2b(payload, digest_size=8).hexdigest()


def with_receipts(setup: Setup, note: Note) -> Setup:
    """The same setup, whose controllers give `note` a receipt for each message that may count."""
    return _Receipted(**{each.name: getattr(setup, each.name) for each in fields(setup)}, note=note)


@dataclass(frozen=True, kw_only=True)
class _Receipted(Setup):
    note: Note

    def controller(self, *args: Any, **kwargs: Any) -> Controller:
        return cast(Controller, _Clerk(super().controller(*args, **kwargs), self.note))


class _Clerk:
    """Stands in front of a controller, and changes nothing."""

    def __init__(self, controller: Controller, note: Note) -> None:
        self._controller, self._note = controller, note
        self._robots, self._periods = controller._state.robots, controller._state.lineup.periods

    def __getattr__(self, name: str) -> Any:
        return getattr(self._controller, name)

    def handle(self, event: Event, now: float) -> list[Command]:
        note, period = self._note, self._periods[-1]
        if isinstance(event, FromRobot):
            robot = self._robots.get(event.robot)
            # The state of a robot that is in doubt only serves to find it again.
            if robot and robot.route and robot.route.id == event.state.order_id and not robot.lost:
                note((now, "took", state_key(*event)))
        elif isinstance(event, Confirmation):
            note((now, "took", confirmation_key(event)))
        commands = self._controller.handle(event, now)
        if self._periods[-1] is not period:
            note((now, "swap", ""))
        for command in commands:
            if type(command) in _COUNTED:
                answers = isinstance(event, Order | BadOrder)
                note((now, "answered" if answers else "sent", payload_key(encode(command))))
        return commands
