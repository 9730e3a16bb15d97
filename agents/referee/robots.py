"""One robot as the bus shows it: its routes, the node it stands on, its load and its track."""

from math import dist
from typing import NamedTuple

from agents.referee.contacts import SILENT_S, Contacts
from agents.referee.holds import Holds
from agents.referee.loads import Load
from agents.referee.messages import Order, State
from agents.referee.places import Places, Point
from agents.referee.pods import Pods
from agents.referee.routes import Route, Waypoint
from agents.referee.tracks import Leg, Track
from protocol.warehouse import RobotSpec

DRIVES_ITSELF = ("AUTOMATIC", "SEMIAUTOMATIC")

_SAME_PLACE_M = 0.05


class Scene(NamedTuple):
    """What all robots share."""

    places: Places
    holds: Holds
    contacts: Contacts
    pods: Pods
    least_radius_m: float


class Robot:
    def __init__(self, spec: RobotSpec, radius_m: float, scene: Scene) -> None:
        self.name, self.outside = spec.name, spec.outside
        real_pods = spec.profile.has_real_pods
        self.track = Track(
            spec.name, radius_m, scene.contacts, pod_follows=spec.outside and not real_pods
        )
        self.load = Load(spec.name, scene.pods, real=real_pods)
        self.node: str | None = None
        self.state: State | None = None
        self.same_place_m = max(spec.tolerance_m, _SAME_PLACE_M)
        """Its reported position wanders by less than this while it stands."""
        self._places, self._holds = scene.places, scene.holds
        self._others_m = scene.least_radius_m
        self._route: Route | None = None
        self._offer: Route | None = None
        """A new route that no state has acknowledged yet."""
        self._traceable = False
        """Its latest state was located and driven by the robot itself, so a track leads on."""
        self._quiet_since_s = 0.0

    @property
    def busy(self) -> bool:
        return bool(self.load.present or (self.state and self.state.node_states))

    @property
    def held(self) -> set[str]:
        """The nodes that it holds."""
        routes = filter(None, (self._route, self._offer))
        ahead = {waypoint.node for route in routes for waypoint in route.ahead if waypoint.held}
        return ahead if self.node is None else ahead | {self.node}

    @property
    def charging(self) -> bool:
        return bool(self.state and self.state.battery_state and self.state.battery_state.charging)

    def presume(self, node: str, now: float) -> None:
        """Take it to stand on its declared start node."""
        self._stand_on(node)
        self.track.place(self._places.points[node], False, now)
        self.track.stand(False)

    def vanish(self) -> None:
        self._let_go()
        self._stand_on(None)
        self.track.set_off()
        self.track.point = None

    def take_as_loaded(self, loaded: bool) -> None:
        """For a lift or a drop that its states do not show."""
        self.load.present = loaded
        if self.track.standing:
            self.track.stand(loaded)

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
        route, before, track, load = self._route, self.state, self.track, self.load
        if self._offer is not None and self._offer.id == state.order_id:
            if route is not None:
                route.let_go()
            route, self._route, self._offer = self._offer, self._offer, None
        idle = not (state.driving or state.node_states)
        if route is not None and route.id == state.order_id:
            begun, reached = route.begun, route.advance(state)
            if not (idle or route.holding):
                route.hold(now)
        else:
            route, begun, reached = None, False, []

        restarted = not state.order_id and bool(before and before.order_id)
        was_on, was_loaded = self.node, load.present is True
        point = self._locate(state)
        if point is not None:
            if idle:
                self._let_go()
            on_route = route is not None and route.begun and not idle
            self._stand_on(self._node_under(point, state.last_node_id, on_route))
        if state.loads is not None and (bool(state.loads) is not load.present or load.forgotten):
            moved = bool(point and track.point and dist(point, track.point) > self.same_place_m)
            here = (self.node, point or track.point)
            was, drove = (was_on, track.point) if moved else here, moved and route is not None
            load.report(bool(state.loads), was, here, now, restarted=restarted, drove=drove)
        traceable = point is not None and state.operating_mode in DRIVES_ITSELF
        if point is not None:
            loaded = load.present is True
            legs = self._legs(state, point, route, reached, begun, traceable and not restarted)
            if legs is None:
                track.place(point, loaded, now)
            else:
                track.follow(legs, loaded and was_loaded, now)
            if not (state.driving or (route is not None and route.open)):
                track.stand(loaded)
            self._quiet_since_s = now
        self.state, self._traceable = state, traceable

    def check_silence(self, now: float) -> None:
        track = self.track
        if not track.standing and track.point and now - self._quiet_since_s > SILENT_S:
            track.follow([], bool(self.load.present), now)
            track.stand(bool(self.load.present))

    def _let_go(self) -> None:
        for route in (self._route, self._offer):
            if route:
                route.let_go()

    def _locate(self, state: State) -> Point | None:
        at = state.agv_position
        if at is None:
            return self._places.points.get(state.last_node_id)
        return (
            (at.x, at.y) if at.position_initialized and at.map_id == self._places.map_id else None
        )

    def _node_under(self, point: Point, last_node: str, on_route: bool) -> str | None:
        there = self._places.points.get(last_node)
        if there is not None and (on_route or dist(there, point) < self.same_place_m):
            return last_node
        return self._places.nearest(*point, within_m=self.track.radius_m + self._others_m)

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
        if not legs and dist(start, point) < self.same_place_m:
            return [(point, None)]
        if not (traceable and self._traceable):
            return None
        if self.outside and not (route or before.driving or state.driving):
            # It was carried, or has started again elsewhere.
            return None
        if legs:
            joined = begun or dist(start, legs[0][0]) < self.track.radius_m
            if not (joined or self._places.has_edge(before.last_node_id, reached[0].node)):
                return None
        elif self._places.has_edge(before.last_node_id, state.last_node_id):
            legs.append((self._places.points[state.last_node_id], None))
        elif before.last_node_id != state.last_node_id and (before.order_id or state.order_id):
            return None
        if not legs or legs[-1][0] != point:
            legs.append((point, route.ahead[0].released_s if route and route.ahead else None))
        return legs
