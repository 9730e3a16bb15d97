"""All robots and stored pods on one floor."""

from math import dist

from agents.referee.contacts import Contacts
from agents.referee.holds import Holds
from agents.referee.messages import Order, State
from agents.referee.places import Places, Point
from agents.referee.robots import SAME_PLACE_M, Robot
from agents.referee.stalls import Stalls
from agents.referee.tally import Tally
from protocol.motion import Limits
from protocol.warehouse import Site, Stock


class Fleet:
    """A vehicle is named as in its topics: `manufacturer/serial`."""

    def __init__(self, site: Site, tally: Tally, stalls: Stalls) -> None:
        self.holds = Holds(tally)
        self._stalls = stalls
        self._places = Places(site.floor)
        self._contacts = Contacts(site.pod_radius_m, tally)
        self._declared = {f"{spec.manufacturer}/{spec.name}": spec for spec in site.robots}
        self._names = {spec.name for spec in site.robots}
        self._robots: dict[str, Robot] = {}
        self._presumed: dict[str, Point] = {}
        self._rested_at: dict[str, Point] = {}
        self._observed: set[str] | None = set()
        """Nodes where a pod was seen to come or go, until the dispatcher's stock is known."""

    def presume_starts(self, now: float) -> None:
        for vehicle, spec in self._declared.items():
            if spec.start in self._places.points and not spec.absent:
                self._admit(vehicle).presume(spec.start, now)
                self._presumed[vehicle] = self._places.points[spec.start]

    def learn_pods(self, stock: Stock, now: float) -> None:
        if self._observed is None:
            return
        for pod in stock.pods:
            if pod.node in self._places.points and pod.node not in self._observed:
                self._contacts.store_pod(pod.node, *self._places.points[pod.node], now)
        self._observed = None

    def on_order(self, vehicle: str, order: Order, now: float) -> None:
        robot = self._robots.get(vehicle) or self._admit(vehicle)
        if order.nodes and robot.receive(order, now):
            self._stalls.set_busy(robot.name, True, now)

    def on_state(self, vehicle: str, state: State, now: float) -> None:
        robot = self._robots.get(vehicle) or self._admit(vehicle)
        if self._presumed:
            self._check_start(vehicle, state)
        was_loaded = robot.loaded
        robot.report(state, now)
        point = robot.track.point
        if point is not None:
            rested_at = self._rested_at.setdefault(vehicle, point)
            if dist(rested_at, point) > SAME_PLACE_M:
                self._rested_at[vehicle] = point
                self._stalls.moved(robot.name, now)
        if robot.loaded != was_loaded and (robot.loaded or was_loaded):
            self._stalls.progress(robot.name, now)
            self._move_pod(robot, now)
        self._stalls.set_busy(robot.name, bool(robot.loaded or state.node_states), now)

    def check_silence(self, now: float) -> None:
        for robot in self._robots.values():
            robot.check_silence(now)

    def _admit(self, vehicle: str) -> Robot:
        if spec := self._declared.get(vehicle):
            name, limits = spec.name, spec.limits
        else:
            serial = vehicle.partition("/")[2]
            name, limits = vehicle if serial in self._names else serial, Limits()
            self._names.add(name)
        robot = Robot(name, limits.radius_m, self._places, self.holds, self._contacts)
        self._robots[vehicle] = robot
        return robot

    def _check_start(self, vehicle: str, state: State) -> None:
        """A robot that is first seen away from its start shows that the starts are out of date."""
        start, position = self._presumed.pop(vehicle, None), state.agv_position
        if start and position and dist(start, (position.x, position.y)) > Limits().radius_m:
            for other in self._presumed:
                self._robots[other].stop_presuming()
            self._presumed.clear()

    def _move_pod(self, robot: Robot, now: float) -> None:
        if robot.node is None or robot.track.point is None:
            return
        if robot.loaded:
            self._contacts.lift_pod(robot.node)
        else:
            self._contacts.store_pod(robot.node, *robot.track.point, now)
        if self._observed is not None:
            self._observed.add(robot.node)
