"""Where the robots are, by their own word or else by the dispatcher's."""

from collections.abc import Iterable
from typing import NamedTuple

from agents.context import Reader
from broker.bus import Message
from protocol.directory import Directory, Vehicle, filters
from protocol.vda5050 import State
from protocol.warehouse import RobotStatus, Site


class Sighting(NamedTuple):
    x: float
    y: float
    heading: float | None = None
    loaded: bool = False
    condition: str | None = None
    """Why it is not at work, where that shows on the floor."""


def doing(robot: RobotStatus) -> str:
    """To the dispatcher a paused robot is one more that is halted."""
    return "paused" if robot.paused else robot.activity


class Sightings:
    """Robots report far more often than a screen is drawn, so states are decoded on demand."""

    def __init__(self, site: Site, reader: Reader) -> None:
        self._floor, self._reader, self._directory = site.floor, reader, Directory(site)
        self._unread: dict[str, tuple[Vehicle, Message]] = {}
        self._states: dict[str, State] = {}

    def subscriptions(self) -> dict[str, int]:
        return filters(self._directory.prefixes, "state")

    def take(self, message: Message) -> None:
        if vehicle := self._directory.sender(message.topic):
            self._unread[vehicle.name] = vehicle, message

    def forget(self) -> None:
        self._unread.clear()
        self._states.clear()

    def latest(self, robots: Iterable[RobotStatus]) -> list[Sighting]:
        for name, (vehicle, message) in self._unread.items():
            if state := self._reader.read(message, State, vehicle.dialect.read):
                self._states[name] = state
        self._unread.clear()
        return [sighting for robot in robots if (sighting := self._sight(robot))]

    def _sight(self, robot: RobotStatus) -> Sighting | None:
        if robot.activity == "absent":
            return None
        state, condition = self._states.get(robot.name), doing(robot)
        loaded = bool(state.loads) if state and state.loads is not None else robot.loaded
        # On its way to a charger it is drawn like any other.
        charging = state and state.battery_state and state.battery_state.charging
        shown = condition in ("not admitted", "halted", "trapped", "paused")
        look = loaded, condition if shown else "charging" if charging else None
        at = state.agv_position if state else None
        if at and at.position_initialized and at.map_id == self._floor.map_id:
            return Sighting(at.x, at.y, at.theta, *look)
        if robot.node is not None and 0 <= robot.node < len(self._floor.nodes):
            node = self._floor.nodes[robot.node]
            return Sighting(node.x, node.y, None, *look)
        return None
