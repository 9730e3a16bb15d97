"""The steps that drive: a metre straight ahead and back, twice."""

import re
from cmath import rect
from math import ceil, hypot

from controller.fleet.robot import own_hindrance
from controller.fleet.routes import joined
from podfleet.commissioning.draft import Draft
from podfleet.commissioning.link import ANSWER_S, Link, in_words
from podfleet.commissioning.orders import Orders, Refused, is_still
from podfleet.commissioning.placing import point, where
from podfleet.commissioning.report import Failed, Report
from protocol.motion import wrap
from protocol.vda5050 import Node, NodePosition, Order, State

LENGTH_M = 1.0
_SLOW = 0.2
"""In m/s, so that a pause or a cancel finds it under way."""
_DRIVE_S = 60.0
_ASTRAY_M = 0.3
_REST_S = 1.0
_UNRELEASED = "it drives on to a node that was not released"


class Driving:
    def __init__(self, link: Link, draft: Draft, orders: Orders, report: Report) -> None:
        self._link, self._draft, self._orders, self._report = link, draft, orders, report
        self._start, self._theta, self._order = 0j, 0.0, Order("", 0, [], [])

    def propose(self) -> str:
        """Lay the course from where it stands, and describe it."""
        self._check_fit()
        at = where(self._link.state)
        self._start, self._theta = complex(at.x, at.y), wrap(at.theta)
        end, floor = self._along(LENGTH_M), self._draft.floor
        near = [n.id for n in floor.nodes if abs(complex(n.x, n.y) - end) < 0.1] if floor else []
        place = f", which is {f'node {near[0]}' if near else 'no node of the floor'}"
        lifts = "" if self._draft.spec.profile.pretend_lift else " Then it will lift and lower."
        return (
            f"{self._draft.name} will drive {LENGTH_M:g} m straight ahead, from "
            f"{point(at.x, at.y)} to {point(end.real, end.imag)}{place if floor else ''}, "
            f"turn round and come back, twice.{lifts}"
        )

    async def move(self) -> str:
        link, report = self._link, self._report
        await link.instruct("stateRequest")
        self._check_fit()
        at = where(link.state)
        if abs(self._here() - self._start) > 0.1 or abs(wrap(at.theta - self._theta)) > 0.1:
            raise Failed("it has been moved since the question; run the check again")
        await self._begin(LENGTH_M, horizon=0.0)
        began_s, speeds = link.now(), [0.0]
        off_m = await self._arrive(speeds)
        took_s = max(link.now() - began_s, 1e-3)
        await self._stays(_UNRELEASED)
        report.speed = round(LENGTH_M / took_s, 2)
        report.top_speed = round(max(speeds), 2) or None
        top = f", and {report.top_speed:g} m/s at most by its own report" if max(speeds) else ""
        return f"{LENGTH_M:g} m at a mean of {report.speed:g} m/s{top}; it stops {off_m:.3f} m off"

    async def update(self) -> str:
        await self._extend(0.0)
        return f"it takes an update, and stops {await self._arrive():.3f} m off"

    async def pause(self) -> str:
        link = self._link
        await self._begin(LENGTH_M / 2, horizon=LENGTH_M, speed=_SLOW)
        await self._get_going()
        self._orders.is_pausing = True
        if not await link.instruct("startPause", lambda state: state.paused and not state.driving):
            raise Failed(f"no state has listed startPause and shown it paused in {ANSWER_S:g} s")
        remark = "; it had arrived already" if self._has_arrived(link.state) else ""
        await self._stays("it drives on while it says that it is paused")
        if not await link.instruct("stopPause", lambda state: not state.paused):
            raise Failed(f"no state has listed stopPause and shown it going on in {ANSWER_S:g} s")
        self._orders.is_pausing = False
        await self._arrive()
        return f"it pauses, and goes on{remark}"

    async def cancel(self) -> str:
        link = self._link
        await self._extend(LENGTH_M, horizon=0.0, speed=_SLOW)
        await self._get_going()
        cancel = await link.instruct("cancelOrder", is_still)
        done = link.actions.get(cancel or "")
        if done is None or done.action_status != "FINISHED":
            raise Failed(f"no state has shown cancelOrder finished in {ANSWER_S:g} s")
        await self._stays("it drives on after a cancel")
        stopped_m = abs(self._here() - self._start)
        await self._begin(0.0, theta=self._theta)
        await self._arrive()
        return f"it stops {stopped_m:.2f} m out, and takes a new order from there"

    def _check_fit(self) -> None:
        state = self._link.state
        self._orders.check_free()
        if why := own_hindrance(state):
            raise Failed(f"it {why}")
        if not is_still(state):
            raise Failed(f"it is busy with order {state.order_id!r}; cancel that first")
        if state.battery_state and state.battery_state.charging:
            raise Failed("it is charging; take it off its charger")
        if state.loads and not self._draft.spec.profile.pretend_lift:
            raise Failed("it carries a load; take that off")

    async def _begin(
        self,
        to_m: float,
        *,
        horizon: float | None = None,
        speed: float | None = None,
        theta: float | None = None,
    ) -> None:
        nodes = [self._node(self._here(), 0), self._node(self._along(to_m), 2, theta)]
        await self._give(self._link.new_id(), 0, nodes, horizon, speed)

    async def _extend(
        self, to_m: float, *, horizon: float | None = None, speed: float | None = None
    ) -> None:
        order, last = self._order, self._goal
        nodes = [last, self._node(self._along(to_m), last.sequence_id + 2)]
        await self._give(order.order_id, order.order_update_id + 1, nodes, horizon, speed)

    async def _give(
        self, name: str, update: int, nodes: list[Node], horizon: float | None, speed: float | None
    ) -> None:
        if horizon is not None:
            nodes.append(self._node(self._along(horizon), nodes[-1].sequence_id + 2))
            nodes[-1].released = False
        self._order = joined(name, update, nodes)
        for edge in self._order.edges:
            edge.max_speed = speed
        try:
            await self._orders.give(self._order)
        except Refused as no:
            words = " ".join(map(in_words, self._link.errors))
            hints = {"deviation|toleran": "tolerance_m", "map": "map_id", "version": "version"}
            keys = [key for sign, key in hints.items() if re.search(sign, words, re.IGNORECASE)]
            raise Failed(f"{no}; look at {' and '.join(keys)}" if keys else str(no)) from None

    async def _get_going(self) -> None:
        at = self._here()

        def is_going(state: State) -> bool:
            self._check_on_course(state)
            return self._has_arrived(state) or (state.driving and abs(self._here() - at) > 0.05)

        if not await self._orders.watch(is_going, _DRIVE_S, 0.1):
            raise Failed(f"it has not set off in {_DRIVE_S:g} s")

    async def _arrive(self, speeds: list[float] | None = None) -> float:
        """Wait until it stands at the end of its base. Returns how far off it is."""

        def look(state: State) -> bool:
            self._check_on_course(state)
            if speeds is not None and state.velocity:
                speeds.append(hypot(state.velocity.vx or 0, state.velocity.vy or 0))
            return self._has_arrived(state)

        arrived = await self._orders.watch(look, _DRIVE_S, 1.0 if speeds is None else 0.1)
        goal, tolerance_m = self._goal.node_position, self._draft.spec.tolerance_m
        assert goal is not None
        off_m = abs(self._here() - complex(goal.x, goal.y))
        wider_m = ceil(150 * off_m) / 100
        if not arrived:
            why = f"it has not reported its goal in {_DRIVE_S:g} s, and is {off_m:.2f} m from it"
            if tolerance_m < off_m < _ASTRAY_M:
                raise Failed(why, tolerance_m=wider_m)
            raise Failed(why)
        if off_m > max(tolerance_m, _ASTRAY_M):
            raise Failed(f"it reports its goal, and stands {off_m:.2f} m from it")
        if off_m > tolerance_m:
            self._draft.mend(f"it stops more than {tolerance_m:g} m off", tolerance_m=wider_m)
        return off_m

    async def _stays(self, otherwise: str) -> None:
        at, room_m = self._here(), self._draft.spec.tolerance_m

        def has_left(_: State) -> bool:
            return abs(self._here() - at) > room_m

        if await self._orders.watch(has_left, _REST_S, _REST_S / 4):
            raise Failed(otherwise)

    def _check_on_course(self, state: State) -> None:
        if state.order_id != self._order.order_id:
            raise Failed("it has lost its order")
        if any(node.node_id == state.last_node_id for node in self._order.nodes[2:]):
            raise Failed(_UNRELEASED)
        here = self._here()
        ahead_m = ((here - self._start) * rect(1, -self._theta)).real
        off_m = abs(here - self._along(min(max(ahead_m, 0), LENGTH_M)))
        if off_m > _ASTRAY_M + self._draft.spec.tolerance_m:
            raise Failed(f"it is {off_m:.2f} m off its course")

    def _has_arrived(self, state: State) -> bool:
        goal = self._goal
        reached = (state.last_node_id, state.last_node_sequence_id)
        return reached == (goal.node_id, goal.sequence_id) and not state.driving

    @property
    def _goal(self) -> Node:
        return self._order.nodes[1]

    def _node(self, at: complex, sequence: int, theta: float | None = None) -> Node:
        draft = self._draft
        position = NodePosition(at.real, at.imag, draft.map_id, theta, draft.spec.tolerance_m)
        return Node(self._link.new_id(), sequence, True, [], position)

    def _along(self, distance_m: float) -> complex:
        return self._start + rect(distance_m, self._theta)

    def _here(self) -> complex:
        at = where(self._link.state)
        if at.map_id != self._draft.map_id:
            raise Failed("it has changed to another map")
        return complex(at.x, at.y)
