"""After a restart or a lost link, hearing from the robots before anything more is released."""

from collections.abc import Mapping

from controller.events import Outbox
from controller.fleet.instant import Instant
from controller.fleet.robot import LONG_AGO, Robot
from controller.settings import Settings


class RollCall:
    def __init__(
        self, robots: Mapping[str, Robot], instant: Instant, out: Outbox, settings: Settings
    ) -> None:
        self._robots, self._instant, self._out, self._settings = robots, instant, out, settings
        self.unheard: dict[str, Robot] = {}
        self.since_s = LONG_AGO
        """Robots cannot be blamed for a silence from before this."""

    def begin(self) -> None:
        self.since_s = self._out.now
        self.unheard = {name: r for name, r in self._robots.items() if r.seen and not r.absent}
        for robot in self.unheard.values():
            robot.header_s = LONG_AGO
            if robot.route:
                robot.route.resends = 0
            self._instant.ask(robot)

    def tick(self) -> None:
        """One that does not answer keeps what it held, and must not hold up the rest for ever."""
        now = self._out.now
        if now >= self.since_s + self._settings.probe_s:
            self.unheard = {}
        for robot in self.unheard.values():
            if now >= robot.asked_s + self._settings.resend_s:
                self._instant.ask(robot)
