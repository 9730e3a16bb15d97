"""The steps that compare a vehicle's place and size with the floor."""

from contextlib import suppress
from math import ceil, degrees

from controller.fleet.locating import Locator
from podfleet.commissioning.draft import Draft
from podfleet.commissioning.link import RESEND_S, Link
from podfleet.commissioning.report import Failed
from protocol.codec import BadMessage
from protocol.floor import Floor
from protocol.vda5050 import Position, State
from protocol.warehouse import Facts


class Placing:
    def __init__(self, link: Link, draft: Draft) -> None:
        self._link, self._draft = link, draft

    async def position(self) -> str:
        draft, own = self._draft, self._link.own_state.agv_position
        if own is None:
            raise Failed("its state has no position, which the check needs to move it")
        if not own.position_initialized:
            raise Failed("it does not know where it is; localise it first")
        expected = draft.spec.profile.frame.map_id or draft.map_id
        if own.map_id != expected:
            # With no floor to compare with, only a profile that names a map can be wrong.
            is_fault = bool(draft.floor or draft.spec.profile.frame.map_id)
            draft.mend(f"its map is not {expected!r}", is_fault=is_fault, map_id=own.map_id)
        at = where(self._link.state)
        words = f"{point(at.x, at.y)}, heading {degrees(at.theta):.0f}°"
        return f"{words}, {self._on_floor(draft.floor, at)}" if draft.floor else words

    def _on_floor(self, floor: Floor, at: Position) -> str:
        spec, locator = self._draft.spec, Locator(floor)
        node, off_m = locator.nearest(at)
        if nodes := locator.locate(self._link.state, spec.tolerance_m):
            ids = " and ".join(floor.nodes[each].id for each in nodes)
            return f"on node {ids}" if len(nodes) == 1 else f"between {ids}"
        if off_m <= spec.approach_m:
            return f"{off_m:.2f} m from node {floor.nodes[node].id}, which is near enough"
        frame, meant = spec.profile.frame, floor.nodes[floor.index.get(spec.start or "", node)]
        raise Failed(
            f"at {point(at.x, at.y)} it is {off_m:.2f} m from the nearest node. Put it on one. "
            f"If it does stand on {meant.id}, its map has another origin, and maybe rotation_deg",
            goes_on=True,
            origin_x=round(frame.x + meant.x - at.x, 3),
            origin_y=round(frame.y + meant.y - at.y, 3),
        )

    async def size(self) -> str:
        link, draft = self._link, self._draft
        link.tell("factsheetRequest")
        await link.wait(lambda: factsheet_of(link, draft), RESEND_S)
        told_m, radius_m = facts_of(link, draft).radius_m, draft.spec.limits.radius_m
        is_open = "radius_m" in draft.spec.guessed
        if told_m is None:
            advice = f"; measure it, and set radius_m if it is over {radius_m:g} m"
            return f"no factsheet gives its radius{advice if is_open else ', but the profile does'}"
        room_m = max(radius_m, draft.scenario.pods.radius_m) if is_open else radius_m
        if told_m > room_m + 1e-3:
            draft.mend(f"it needs more than {room_m:g} m", radius_m=ceil(100 * told_m - 1e-6) / 100)
        return f"its factsheet gives a radius of {told_m:.2f} m"


def factsheet_of(link: Link, draft: Draft) -> bytes | None:
    return link.heard.get(draft.spec.profile.prefix, {}).get("factsheet")


def facts_of(link: Link, draft: Draft) -> Facts:
    with suppress(BadMessage):
        return link.plain.read_facts(factsheet_of(link, draft) or b"")
    return Facts()


def where(state: State) -> Position:
    if state.agv_position is None or not state.agv_position.position_initialized:
        raise Failed("it no longer knows where it is")
    return state.agv_position


def point(x: float, y: float) -> str:
    return f"({x:z.2f}, {y:z.2f})"
