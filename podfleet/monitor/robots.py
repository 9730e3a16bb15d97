"""Where the robots are, by their own word or else by the dispatcher's."""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from agents.context import Reader
from broker.bus import Message
from protocol.directory import Directory, Vehicle, filters
from protocol.floor import Role
from protocol.vda5050 import State
from protocol.warehouse import RobotStatus, Site

MAX_HEARD = 200
"""With more emulated robots than this, their states would cost more than all else together."""
_TRAIL = 32
"""Of the states that a robot sends between two looks, so many are read: the latest."""
_SHOWN = frozenset({"not admitted", "halted", "trapped", "paused"})


class Sighting(NamedTuple):
    x: float
    y: float
    heading: float | None = None
    loaded: bool = False
    condition: str | None = None
    """Why it is not at work, where that shows on the floor."""
    name: str = ""
    real: bool = False
    """It is not one of our emulated robots."""


class Route(NamedTuple):
    """The way ahead of a robot, from where it was last seen, as indexes into the floor's nodes."""

    released: Sequence[int] = ()
    planned: Sequence[int] = ()
    goal: int | None = None


def doing(robot: RobotStatus) -> str:
    """To the dispatcher a paused robot is one more that is halted."""
    return "paused" if robot.paused else robot.activity


class Sightings:
    """Robots report far more often than a screen is drawn, so states are decoded on demand."""

    def __init__(self, site: Site, reader: Reader) -> None:
        self._floor, self._reader, self._directory = site.floor, reader, Directory(site)
        self._emulated = {spec.name for spec in site.robots if not spec.outside}
        self._unread: dict[str, deque[tuple[Vehicle, Message]]] = defaultdict(_latest_few)
        self._trails: dict[str, deque[int]] = defaultdict(_latest_few)
        self._states: dict[str, State] = {}
        self._moves: dict[str, tuple[int, float | None]] = {}
        """For a robot with no state, its node and the way that it took to get there."""
        self._latest: tuple[Sequence[RobotStatus], list[Sighting]] | None = None

    def topics(self) -> tuple[str, ...]:
        """The filters for the states that are worth their cost."""
        if len(self._emulated) <= MAX_HEARD:
            return tuple(filters(self._directory.prefixes, "state"))
        outside = (v for name, v in self._directory.declared.items() if name not in self._emulated)
        return tuple(vehicle.dialect.topic("state") for vehicle in outside)

    def extra_topics(self, name: str | None) -> tuple[str, ...]:
        """What it takes to hear this robot too."""
        if name is None or len(self._emulated) <= MAX_HEARD or name not in self._emulated:
            return ()
        return (self._directory.declared[name].dialect.topic("state"),)

    def take(self, message: Message) -> None:
        if vehicle := self._directory.sender(message.topic):
            self._unread[vehicle.name].append((vehicle, message))

    def forget(self, name: str | None = None) -> None:
        """What this robot has said, or else what all have."""
        self._latest = None
        for known in (self._unread, self._states, self._moves, self._trails):
            for each in list(known) if name is None else [name]:
                known.pop(each, None)

    def latest(self, robots: Sequence[RobotStatus]) -> list[Sighting]:
        """The very same list as before, if nothing is new."""
        self._read()
        if self._latest is None or self._latest[0] is not robots:
            self._latest = robots, [seen for robot in robots if (seen := self._sight(robot))]
        return self._latest[1]

    def route(self, name: str) -> Route | None:
        """What the robot itself says is left of its route."""
        self._read()
        if (state := self._states.get(name)) is None:
            return None
        index = self._floor.index
        released = [state.last_node_id, *(n.node_id for n in state.node_states if n.released)]
        planned = [n.node_id for n in state.node_states if not n.released]
        return Route(
            [index[n] for n in released if n in index], [index[n] for n in planned if n in index]
        )

    def trails(self) -> Mapping[str, Sequence[int]]:
        """The nodes that each robot has reported since the last call."""
        self._read()
        trails, self._trails = self._trails, defaultdict(_latest_few)
        return trails

    def _read(self) -> None:
        for name, unread in self._unread.items():
            for vehicle, message in unread:
                if state := self._reader.read(message, State, vehicle.dialect.read):
                    self._states[name], self._latest = state, None
                    if (node := self._floor.index.get(state.last_node_id)) is not None:
                        self._trails[name].append(node)
        self._unread.clear()

    def _sight(self, robot: RobotStatus) -> Sighting | None:
        if robot.activity == "absent":
            return None
        name, condition = robot.name, doing(robot)
        state = self._states.get(name)
        loaded = bool(state.loads) if state and state.loads is not None else robot.loaded
        node = (
            robot.node if robot.node is not None and robot.node < len(self._floor.nodes) else None
        )
        # On its way to a charger it is drawn like any other.
        if state:
            charging = bool(state.battery_state and state.battery_state.charging)
        else:
            at_charger = node is not None and self._floor.nodes[node].role is Role.CHARGER
            charging = condition == "charging" and at_charger
        shown = condition if condition in _SHOWN else "charging" if charging else None
        look = loaded, shown, name, name not in self._emulated
        at = state.agv_position if state else None
        if at and at.position_initialized and at.map_id == self._floor.map_id:
            return Sighting(at.x, at.y, at.theta, *look)
        if node is None:
            return None
        before, heading = self._moves.get(name, (node, None))
        heading = heading if before == node else self._floor.heading(before, node)
        self._moves[name] = node, heading
        return Sighting(self._floor.nodes[node].x, self._floor.nodes[node].y, heading, *look)


def _latest_few() -> deque[Any]:
    return deque(maxlen=_TRAIL)
