"""How far the dispatcher and the emulated robots run behind the warehouse clock."""

import asyncio
from math import exp

from msgspec.structs import replace

from agents.dispatcher.speed import latency_s
from agents.pulse import EVERY_S, Echo
from broker.clock import Clock
from protocol.topics import Topics
from protocol.warehouse import OVERLOAD_S, Lag, Pulse, Status

MAX_PROCESSES = 256

# In real seconds.
_LONGEST_S = 30.0
"""By then the broker has given up on a process that is frozen."""
_RECENT_S = 3.0
_CALMING_S = 10.0

_RESEND_LATENCIES = 10
"""The controller waits at least so many latencies before it repeats anything."""


class LagWatch:
    def __init__(self, names: Topics, clock: Clock, tick_s: float) -> None:
        self.echo = Echo(names)
        self._clock, self._tick_s = clock, tick_s
        self._time = asyncio.get_running_loop().time
        self._robots: dict[str, tuple[float, float]] = {}
        """Each process's lag by its own word, and when that came."""
        self._lag = Lag(0.0, 0.0, 0.0, 0.0)
        self._looked_s = self._watched_s = self._overloaded_s = 0.0
        self._recent_share = self._peak_s = 0.0

    def start(self) -> None:
        """A time without a link is an outage, and no lag."""
        self._looked_s = self._clock.now()
        self._robots.clear()

    def hear(self, pulse: Pulse) -> None:
        if self.echo.hear(pulse) or pulse.shard is None:
            return
        if pulse.gone:
            self._robots.pop(pulse.id, None)
        elif pulse.id in self._robots or len(self._robots) < MAX_PROCESSES:
            self._robots[pulse.id] = min(pulse.lag_s, _LONGEST_S), self._time()

    def look(self) -> None:
        """At each tick."""
        now, speed = self._clock.now(), self._clock.speed
        passed_s, self._looked_s = now - self._looked_s, now
        own_s = max(passed_s - self._tick_s, self.echo.lag_s * speed)
        robots_s = self._robots_lag_s(own_s / speed) * speed
        worst_s, real_s = max(own_s, robots_s), passed_s / speed
        is_overloaded = worst_s > OVERLOAD_S
        self._watched_s += passed_s
        self._overloaded_s += passed_s * is_overloaded
        self._recent_share += (is_overloaded - self._recent_share) * (1 - exp(-real_s / _RECENT_S))
        self._peak_s = max(self._peak_s * exp(-real_s / _CALMING_S), (own_s + robots_s) / speed)
        self._lag = Lag(
            round(own_s, 3),
            round(robots_s, 3),
            max(self._lag.longest_s, round(worst_s, 3)),
            round(self._overloaded_s / self._watched_s, 4) if self._watched_s else 0.0,
        )

    def latency_s(self, speed: float) -> float:
        """The usual one, doubled until an answer that is only late would not be asked for again."""
        allowed_s = latency_s(speed)
        while _RESEND_LATENCIES * allowed_s < 3 * self._peak_s * speed:
            allowed_s *= 2
        return allowed_s

    def added_to(self, status: Status) -> Status:
        alerts = status.alerts
        if self._recent_share > 0.5:
            alert = f"the site cannot keep up with speed {self._clock.speed:g}, so robots wait"
            alerts = (alert, *alerts)
        return replace(status, lag=self._lag, alerts=alerts)

    def _robots_lag_s(self, own_s: float) -> float:
        """A pulse that is overdue, and not through our own lag, tells of a lag too."""
        now, worst_s = self._time(), 0.0
        for name, (said_s, heard_s) in list(self._robots.items()):
            overdue_s = now - heard_s - EVERY_S - own_s
            if overdue_s > _LONGEST_S:
                del self._robots[name]
            else:
                worst_s = max(worst_s, said_s, overdue_s)
        return worst_s
