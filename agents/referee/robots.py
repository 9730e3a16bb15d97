"""One robot as the bus shows it: its routes, the node it stands on, its load and its track."""

from math import dist

from agents.referee.contacts import SILENT_S, Contacts
from agents.referee.holds import Holds
from agents.referee.messages import Order, State
from agents.referee.places import Places, Point
from agents.referee.routes import Route, Waypoint
from agents.referee.tracks import Leg, Track

SAME_PLACE_M = 0.05
"""Reported positions wander by less than this while a robot stands."""

_DRIVES_ITSELF = ("AUTOMATIC", "SEMIAUTOMATIC")


class Robot:
    def __init__(
        self, name: str, radius_m: float, places: Places, holds: Holds, contacts: Contacts
    ) -> None:
        self.name = name
        self.track = Track(name, radius_m, contacts)
        self.node: str | None = None
        self.loaded: bool | None = None
        self.state: State | None = None
        self._radius_m, self._places, self._holds = radius_m, places, holds
        self._route: Route | None = None
        self._offer: Route | None = None
        """A new route that no state has acknowledged yet."""
        self._traceable = False
        """Its latest state was located and driven by the robot itself, so a track leads on."""
        self._quiet_since_s = 0.0

    def presume(self, node: str, now: float) -> None:
        """Take it to stand on its declared start node."""
        self._stand_on(node)
        self.track.place(self._places.points[node], False, now)
        self.track.stand(False)

    def stop_presuming(self) -> None:
        self._stand_on(None)
        self.track.set_off()
        self.track.point = None

    def receive(self, order: Order, now: float) -> bool:
        """Take in a route or an update, and return whether the robot has nodes left in it."""
        route, state = self._route, self.state
        if route is None or route.id != order.order_id:
            route = self._offer
        if route is None or route.id != order.order_id:
            if route:
                route.let_go()
            route = self._offer = Route(order.order_id, self.name, self._places, self._holds)
        route.extend(order, now)
        if state and state.order_id == route.id:
            # The states may be ahead of a copy that was sent again.
            route.advance(state)
        route.hold(now)
        if self.track.standing and route.open and route.ahead[0].released_s == now:
            self.track.set_off()
            self._quiet_since_s = now
        return bool(route.ahead)

    def report(self, state: State, now: float) -> None:
        if self._offer and self._offer.id == state.order_id:
            if self._route:
                self._route.let_go()
            self._route, self._offer = self._offer, None
        route = self._route if self._route and self._route.id == state.order_id else None
        begun = route is not None and route.begun
        reached = route.advance(state) if route else []
        idle = not (state.driving or state.node_states)
        if route and not idle and not route.holding:
            route.hold(now)

        loaded = self.loaded if state.loads is None else bool(state.loads)
        point = self._locate(state)
        traceable = point is not None and state.operating_mode in _DRIVES_ITSELF
        if point is not None:
            if idle:
                self._let_go()
            on_route = route is not None and route.begun and not idle
            self._stand_on(self._node_under(point, state.last_node_id, on_route))
            legs = self._legs(state, point, route, reached, begun, traceable)
            if legs is None:
                self.track.place(point, bool(loaded), now)
            else:
                self.track.follow(legs, bool(loaded and self.loaded), now)
            if not (state.driving or (route and route.open)):
                self.track.stand(bool(loaded))
            self._quiet_since_s = now
        self.state, self.loaded, self._traceable = state, loaded, traceable

    def check_silence(self, now: float) -> None:
        track = self.track
        if not track.standing and track.point and now - self._quiet_since_s > SILENT_S:
            track.follow([], bool(self.loaded), now)
            track.stand(bool(self.loaded))

    def _let_go(self) -> None:
        for route in (self._route, self._offer):
            if route:
                route.let_go()

    def _locate(self, state: State) -> Point | None:
        position = state.agv_position
        if position is not None:
            if not position.position_initialized:
                return None
            if position.map_id == self._places.map_id:
                return position.x, position.y
        return self._places.points.get(state.last_node_id)

    def _node_under(self, point: Point, last_node: str, on_route: bool) -> str | None:
        there = self._places.points.get(last_node)
        if there is not None and (on_route or dist(there, point) < SAME_PLACE_M):
            return last_node
        return self._places.nearest(*point, within_m=2 * self._radius_m)

    def _stand_on(self, node: str | None) -> None:
        if node != self.node:
            if self.node is not None:
                self._holds.free(self.node, self.name)
            if node is not None:
                self._holds.take(node, self.name)
            self.node = node

    def _legs(
        self,
        state: State,
        point: Point,
        route: Route | None,
        reached: list[Waypoint],
        begun: bool,
        traceable: bool,
    ) -> list[Leg] | None:
        """The way from the state before to this one, or `None` if it may hide a corner."""
        before, start = self.state, self.track.point
        if before is None or start is None:
            return None
        legs: list[Leg] = []
        for waypoint in reached:
            if waypoint.point is None:
                return None
            legs.append((waypoint.point, waypoint.released_s))
        one_edge = (before.last_node_id, reached[0].node if reached else state.last_node_id)
        if not legs and dist(start, point) < SAME_PLACE_M:
            return [(point, None)]
        if not (traceable and self._traceable):
            return None
        if legs:
            joined = begun or dist(start, legs[0][0]) < self._radius_m
            if not (joined or one_edge in self._places.edges):
                return None
        elif one_edge in self._places.edges:
            legs.append((self._places.points[state.last_node_id], None))
        elif before.last_node_id != state.last_node_id and (before.order_id or state.order_id):
            return None
        if not legs or legs[-1][0] != point:
            legs.append((point, route.ahead[0].released_s if route and route.ahead else None))
        return legs
