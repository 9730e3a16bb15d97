"""All vehicles and stored pods on one floor."""

from math import dist

from agents.context import Reader
from agents.referee.absences import Absence
from agents.referee.contacts import Contacts
from agents.referee.holds import Holds
from agents.referee.messages import Order, State, Status
from agents.referee.places import Places, Point
from agents.referee.pods import Pods
from agents.referee.robots import Robot, Scene
from agents.referee.stalls import Stalls, cannot_lift, is_held_up
from agents.referee.tally import Tally
from agents.vehicles import Vehicles
from broker.bus import Message
from broker.clock import Clock
from protocol import vda5050
from protocol.codec import BadMessage
from protocol.directory import REMEMBERED_FACTSHEETS, Directory, Vehicle
from protocol.motion import Limits
from protocol.warehouse import PodMove, RobotSpec, Site

VEHICLE_TOPICS = ("state", "order", "instantActions", "factsheet", "connection")


class Fleet:
    def __init__(
        self, site: Site, places: Places, tally: Tally, stalls: Stalls, reader: Reader, clock: Clock
    ) -> None:
        self.directory, self.holds = Directory(site), Holds(tally)
        self._vehicles = Vehicles(self.directory, reader, clock)
        self._stalls, self._reader = stalls, reader
        self._places, contacts = places, Contacts(site.pod_radius_m, tally)
        self.pods = Pods(self._places, contacts)
        least_m = min(limits.radius_m for limits in (Limits(), *(r.limits for r in site.robots)))
        self._scene = Scene(self._places, self.holds, contacts, self.pods, least_m)
        self.robots: dict[str, Robot] = {}
        self._absences: dict[str, Absence] = {}
        self.radii_m: dict[str, float] = {}
        """What factsheets say, where that counts."""
        self._presumed: dict[str, Point] = {}
        self._rested_at: dict[str, Point] = {}
        self._jammed: set[str] = set()
        """A lift or a drop has failed, and they have not got on since."""
        self.held_offline: dict[str, set[str]] = {}
        """What each held when its link went. For all that the dispatcher knows, it still does."""
        stalls.fleet = frozenset(self.directory.declared)

    def presume_starts(self, now: float) -> None:
        for name, vehicle in self.directory.declared.items():
            spec = vehicle.spec
            if spec and spec.start in self._places.points and not spec.absent:
                self._admit(vehicle).presume(spec.start, now)
                self._presumed[name] = self._places.points[spec.start]

    def hear(self, kind: str, message: Message, now: float) -> None:
        """Take in a message on one of the `VEHICLE_TOPICS`."""
        vehicle = self._vehicles.sender(message)
        if vehicle is None:
            return
        dialect, absence = vehicle.dialect, self._absences.get(vehicle.name)
        try:
            if kind == "state":
                state = dialect.skim(message.payload, vda5050.State, State)
                if absence is None or absence.is_ended_by(state, now):
                    self._on_state(vehicle, state, now)
            elif kind == "order":
                if absence is None:
                    order = dialect.skim(message.payload, vda5050.Order, Order)
                    self._on_order(vehicle, order, now)
            elif kind == "factsheet":
                self._on_factsheet(vehicle, message.payload)
            elif kind == "connection":
                if vehicle.spec:
                    link = dialect.read(message.payload, vda5050.Connection)
                    self._on_link(vehicle.name, link.connection_state == "ONLINE", now)
            elif absence:
                absence.ask(dialect.read(message.payload, vda5050.InstantActions))
        except BadMessage as error:
            self._reader.drop(message, error.reason, str(error))

    def remove(self, name: str, now: float) -> None:
        if robot := self.robots.pop(name, None):
            robot.vanish()
        if robot or name in self.directory.declared:
            self._absences[name] = Absence()
            self._presumed.pop(name, None)
            self.pods.forget_load(name)
            self._stalls.removed(name, now)

    def on_status(self, status: Status, now: float) -> None:
        """Notice a removal of which no word came. Only outside vehicles return from one."""
        for said in status.robots:
            robot = self.robots.get(said.name)
            if said.activity == "absent" and robot and not robot.outside:
                self.remove(said.name, now)

    def move_pod(self, move: PodMove, now: float) -> None:
        if move.node not in self._places.points:
            return
        if move.lifted:
            self.pods.take(move.node)
        else:
            self.pods.put(move.pod, move.node, now)
        if robot := self.robots.get(move.robot or ""):
            robot.take_as_loaded(move.lifted)
            self._stalls.progress(robot.name, now)
            self._stalls.set_busy(robot.name, robot.busy, now)

    def check_silence(self, now: float) -> None:
        for robot in self.robots.values():
            robot.check_silence(now)
        self._scene.contacts.tidy(now)

    def _on_link(self, name: str, up: bool, now: float) -> None:
        self._stalls.set_offline(name, not up, now)
        if up:
            self.held_offline.pop(name, None)
        else:
            robot = self.robots.get(name)
            self.held_offline.setdefault(name, robot.held if robot else set())

    def _on_order(self, vehicle: Vehicle, order: Order, now: float) -> None:
        at = order.nodes[0].node_position if order.nodes else None
        # Another controller's floor may have the same node ids.
        if order.nodes and (at is None or at.map_id == self._places.map_id):
            robot = self.robots.get(vehicle.name) or self._admit(vehicle)
            if robot.receive(order, now) and vehicle.spec:
                self._stalls.set_busy(robot.name, True, now)

    def _on_state(self, vehicle: Vehicle, state: State, now: float) -> None:
        name, stalls = vehicle.name, self._stalls
        robot = self.robots.get(name) or self._admit(vehicle)
        if self._presumed:
            self._check_start(robot, state)
        was_loaded = robot.load.present is True
        robot.report(state, now)
        if vehicle.spec is None:
            return
        point = robot.track.point
        if point is not None:
            rested_at = self._rested_at.setdefault(name, point)
            if dist(rested_at, point) > robot.same_place_m:
                self._rested_at[name] = point
                stalls.moved(name, now)
                self._jammed.discard(name)
        if (robot.load.present is True) is not was_loaded:
            stalls.progress(name, now)
            self._jammed.discard(name)
        if state.errors and cannot_lift(state, vehicle.spec):
            self._jammed.add(name)
        held_up = is_held_up(state) or name in self._jammed
        stalls.on_state(name, robot.busy, held_up, not (robot.outside or state.errors), now)

    def _on_factsheet(self, vehicle: Vehicle, payload: bytes) -> None:
        spec = self._spec_of(vehicle)
        if "radius_m" not in spec.guessed:
            return
        facts = vehicle.dialect.read_facts(payload)
        self.radii_m[spec.name] = radius_m = spec.limits_given(facts).radius_m
        if robot := self.robots.get(spec.name):
            robot.track.resize(radius_m)
        if len(self.radii_m) > len(self.directory.declared) + REMEMBERED_FACTSHEETS:
            del self.radii_m[next(n for n in self.radii_m if n not in self.directory.declared)]

    def _spec_of(self, vehicle: Vehicle) -> RobotSpec:
        limits = Limits(self._scene.least_radius_m)
        return vehicle.spec or RobotSpec(
            "", vehicle.name, limits, outside=True, guessed=("radius_m",)
        )

    def _admit(self, vehicle: Vehicle) -> Robot:
        spec = self._spec_of(vehicle)
        self._absences.pop(spec.name, None)
        robot = Robot(spec, self.radii_m.get(spec.name, spec.limits.radius_m), self._scene)
        self.robots[spec.name] = robot
        return robot

    def _check_start(self, robot: Robot, state: State) -> None:
        """An emulated robot that is first seen away from its start shows that all are stale."""
        start, at = self._presumed.pop(robot.name, None), state.agv_position
        if start and at and not robot.outside and dist(start, (at.x, at.y)) > Limits().radius_m:
            for other in self._presumed:
                self.robots[other].vanish()
            self._presumed.clear()
