"""Which vehicles' messages are listened to, and how many of them."""

import asyncio
from collections import defaultdict

from agents.context import Reader
from broker.bus import Message
from broker.clock import Clock
from broker.throttle import Allowance, Rate
from protocol.directory import Directory, Vehicle

ROBOT_RATE = Rate(2_000, 200, up_to_speed=1)
STRANGER_RATE = Rate(200, 20)
PASSERS_RATE = Rate(2_000, 100)
"""For all those together that have sent no state."""


class Vehicles:
    def __init__(self, directory: Directory, reader: Reader, clock: Clock) -> None:
        self.directory, self._reader, self._clock = directory, reader, clock
        self._time = asyncio.get_running_loop().time
        self._robots = {name: Allowance(ROBOT_RATE) for name in directory.declared}
        self._known: dict[str, tuple[Vehicle, Allowance]] = {}
        """By topic, for declared robots."""
        self._strangers: dict[str, Allowance] = defaultdict(lambda: Allowance(STRANGER_RATE))
        self._passers = Allowance(PASSERS_RATE)

    def sender(self, message: Message) -> Vehicle | None:
        """`None` if the message is dropped. An empty one only clears what is retained."""
        if not message.payload:
            return None
        found = self._known.get(message.topic) or self._look_up(message.topic)
        if found is None:
            self._reader.drop(message, "unknown vehicle", "too many strangers, or too long a name")
            return None
        vehicle, allowance = found
        admitted = self._reader.admits(message, allowance, self._time(), self._clock.speed)
        return vehicle if admitted else None

    def forget(self, name: str) -> None:
        """Give a stranger's place to another."""
        self.directory.forget(name)
        self._strangers.pop(name, None)

    def _look_up(self, topic: str) -> tuple[Vehicle, Allowance] | None:
        vehicle = self.directory.sender(topic)
        if vehicle is None:
            return None
        if vehicle.spec:
            self._known[topic] = vehicle, self._robots[vehicle.name]
            return self._known[topic]
        is_followed = self.directory.follows(vehicle)
        return vehicle, self._strangers[vehicle.name] if is_followed else self._passers
