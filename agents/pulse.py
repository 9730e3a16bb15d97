"""How late a process is, by the time that a message of its own takes to come back.

That is the wait for its event loop, and for all that the broker had queued for its connection.
"""

import asyncio
from collections import deque
from collections.abc import Callable
from secrets import token_hex

from msgspec.structs import replace

from broker.bus import Connection, Message
from broker.clock import unix_now
from protocol import topics
from protocol.codec import encode
from protocol.topics import Topics
from protocol.warehouse import Pulse

EVERY_S = 0.5
"""In real seconds, as all times here."""


class Echo:
    def __init__(self, names: Topics, shard: tuple[int, int] | None = None) -> None:
        self.own = Pulse(token_hex(6), shard, unix_now())
        self.topic = names.of(topics.ROBOTS_PULSE if shard else topics.DISPATCHER_PULSE)
        self.farewell = Message(self.topic, encode(replace(self.own, gone=True)))
        self._time: Callable[[], float] = asyncio.get_running_loop().time
        self._link: Connection | None = None
        self._echoed_s: float | None = None
        """When the latest pulse that came back was due. A broker may pass on none."""
        self._trips_s = deque([0.0], maxlen=2)
        """One slow trip tells of a hiccup that is over, and two of a lag."""
        self._came = asyncio.Event()

    @property
    def lag_s(self) -> float:
        if self._echoed_s is None:
            return 0.0
        return max(min(self._trips_s), self._time() - self._echoed_s - EVERY_S)

    def on_link(self, link: Connection, up: bool) -> None:
        self._link, self._echoed_s = link if up else None, None
        self._came.set()
        self.send()

    async def beat(self) -> None:
        while True:
            due_s = self._time() + EVERY_S
            await asyncio.sleep(EVERY_S)
            self.send(due_s)

    def send(self, due_s: float | None = None) -> None:
        if self._link is not None:
            pulse = replace(
                self.own, due_s=due_s or self._time(), lag_s=round(min(self._trips_s), 4)
            )
            self._link.publish(self.topic, encode(pulse))

    def hear(self, pulse: Pulse) -> bool:
        """Return whether it is our own."""
        is_own = pulse.id == self.own.id
        if is_own and not pulse.gone and self._link is not None:
            self._echoed_s = pulse.due_s
            self._trips_s.append(max(self._time() - pulse.due_s, 0.0))
            self._came.set()
        return is_own

    async def drained(self) -> None:
        """Wait until all that the broker now has for this connection has been read."""
        now = self._time()
        self.send()
        while self._echoed_s is not None and self._echoed_s < now:
            self._came.clear()
            await self._came.wait()
