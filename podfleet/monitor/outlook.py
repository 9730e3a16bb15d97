"""What the user has chosen to look at. It outlasts any one view, run or size of terminal."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from podfleet.monitor.feed import View
from podfleet.monitor.robots import Route
from protocol.warehouse import InspectAnswer, OrderProgress

Heat = Literal["off", "traffic", "waiting"]
Layout = Literal["both", "panels", "floor"]


class Selection(NamedTuple):
    kind: Literal["robot", "order"]
    name: str


@dataclass
class Outlook:
    layout: Layout = "both"
    heat: Heat = "off"
    zoom: int = 0
    """Steps in from the whole floor."""
    centre: tuple[float, float] | None = None
    """In metres."""
    following: bool = False
    """The selected robot is kept in view."""
    selection: Selection | None = None
    answer: InspectAnswer | None = None
    """What the dispatcher last said of the selection."""
    asking: bool = False
    """Its first answer is still to come."""
    silence: str = "A recording has none."
    """Why there is no answer."""

    @property
    def robot(self) -> str | None:
        return self.selection.name if self.selection and self.selection.kind == "robot" else None

    def select(self, selection: Selection | None) -> None:
        self.selection, self.answer, self.asking, self.following = selection, None, False, True

    def order(self, view: View) -> OrderProgress | None:
        """The selected order, by the dispatcher's answer or else among those due first."""
        if self.selection is None or self.selection.kind != "order":
            return None
        if self.answer:
            return self.answer.order
        urgent = view.status.urgent if view.status else ()
        return next((order for order in urgent if order.id == self.selection.name), None)

    def route(self, view: View) -> Route | None:
        """The selected robot's, by the dispatcher's answer or else by its own word."""
        own = view.sightings.route(self.robot) if self.robot and view.sightings else None
        if not (self.robot and self.answer):
            return own
        released, planned = self.answer.released, self.answer.planned
        # The robot has driven on since the answer, and its own word is fresher.
        if own and own.released and own.released[0] in released:
            released = released[released.index(own.released[0]) :]
        return Route(released, planned, self.answer.goal)
