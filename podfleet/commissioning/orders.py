"""Giving the vehicle an order, watching it, and taking the order back."""

from collections.abc import Callable
from math import inf

from msgspec.structs import replace

from controller.fleet.robot import own_hindrance
from controller.fleet.routes import Route, refusal
from podfleet.commissioning.link import ANSWER_S, RESEND_S, Link
from podfleet.commissioning.report import Failed
from protocol.vda5050 import Order, State

_STOP_S = 8.0


class Refused(Failed):
    """The vehicle has not taken an order, so it has done nothing of it."""


class Orders:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._unanswered = self.is_pausing = self.has_lifted = False

    def check_free(self) -> None:
        if sites := self._link.dispatchers:
            raise Failed(
                f"the dispatcher of site {sites[0]} is running, and it or its robots could get in "
                "the way; stop that"
            )

    async def give(self, order: Order) -> None:
        """Repeat an order until a state echoes it."""
        link, route = self._link, Route(order.order_id, order.order_update_id, unacknowledged=order)
        due_s = -inf

        def taken(state: State) -> bool:
            nonlocal due_s
            if (state.order_id, state.order_update_id) == (route.id, route.update_id):
                return True
            if refusal(route, state):
                self._unanswered = False
                raise Refused("it refuses the order")
            if link.now() >= due_s:
                self._unanswered, due_s = True, link.now() + RESEND_S
                link.send(order)
            return False

        if not await self.watch(taken, ANSWER_S):
            raise Refused(f"no state has echoed the order in {ANSWER_S:g} s")
        self._unanswered = False

    async def watch(
        self, shows: Callable[[State], object], within_s: float, poll_s: float = 1.0
    ) -> bool:
        """Wait for a state, and fail as soon as the vehicle is not ours to move."""
        link = self._link

        def look(state: State) -> object:
            self.check_free()
            if why := own_hindrance(replace(state, paused=False) if self.is_pausing else state):
                raise Failed(f"it {why}")
            if link.now() > link.heard_s + ANSWER_S:
                raise Failed(f"it has been silent for {ANSWER_S:g} s")
            return shows(state)

        return await link.until(look, within_s, poll_s)

    async def take_back(self) -> str | None:
        """Cancel an order of ours that may be under way, and say so."""
        link, state = self._link, self._link.state
        # A cancel takes whatever order the vehicle has, and by now that may be somebody else's.
        if not (is_still(state) or link.is_ours(state.order_id)):
            return None
        done = []
        if self._unanswered or not is_still(state):
            if await link.instruct("cancelOrder", is_still, _STOP_S) is None:
                raise Failed("it has not confirmed the cancel, and MAY STILL DRIVE up to a metre")
            done.append("its order is cancelled, and it stands")
        if self.is_pausing:
            await link.instruct("stopPause", lambda state: not state.paused, _STOP_S)
        if self.has_lifted and link.state.loads != []:
            done.append("its lift may still be up")
        return "; ".join(done) or None


def is_still(state: State) -> bool:
    return state.idle and not state.driving
