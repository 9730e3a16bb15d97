"""Where the robots are, by their own word or else by the dispatcher's."""

from collections.abc import Iterable
from typing import NamedTuple

from agents.context import Reader
from broker.bus import Bus, Message
from protocol import vda5050
from protocol.topics import Topics
from protocol.warehouse import RobotStatus, Site

_UNDER_A_POD = ("waiting", "carrying", "at station", "storing")


class Sighting(NamedTuple):
    x: float
    y: float
    heading: float | None = None
    loaded: bool = False


class State(vda5050.Part):
    """The part of a VDA 5050 state that is drawn."""

    driving: bool
    """Not drawn, but required, so that not every JSON object passes for a state."""
    agv_position: vda5050.Position | None = None
    loads: list[vda5050.Part] | None = None


class Sightings:
    """Robots report far more often than a screen is drawn, so states are decoded on demand."""

    def __init__(self, site: Site, reader: Reader) -> None:
        self._floor, self._reader = site.floor, reader
        topics = Topics(robot_prefix=site.robot_prefix)
        self._filter = topics.robot("+", "+", "state")
        self._senders = {topics.robot(r.manufacturer, r.name, "state"): r.name for r in site.robots}
        self._unread: dict[str, Message] = {}
        self._states: dict[str, State] = {}

    async def follow(self, bus: Bus, client_id: str) -> None:
        def on_link(_connection: object, up: bool) -> None:
            # Robots have moved while the link was down.
            if up:
                self.forget()

        async with bus.connect(client_id, {self._filter: 0}, on_link=on_link) as link:
            async for message in link:
                if name := self._senders.get(message.topic):
                    self._unread[name] = message

    def forget(self) -> None:
        self._unread.clear()
        self._states.clear()

    def latest(self, robots: Iterable[RobotStatus]) -> list[Sighting]:
        for name, message in self._unread.items():
            if state := self._reader.read(message, State):
                self._states[name] = state
        self._unread.clear()
        return [sighting for robot in robots if (sighting := self._sight(robot))]

    def _sight(self, robot: RobotStatus) -> Sighting | None:
        state = self._states.get(robot.name) or State(driving=False)
        loaded = robot.activity in _UNDER_A_POD if state.loads is None else bool(state.loads)
        at = state.agv_position
        if at and at.position_initialized and at.map_id == self._floor.map_id:
            return Sighting(at.x, at.y, at.theta, loaded)
        if robot.node is not None and 0 <= robot.node < len(self._floor.nodes):
            node = self._floor.nodes[robot.node]
            return Sighting(node.x, node.y, None, loaded)
        return None
