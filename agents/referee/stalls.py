"""The longest time that a robot, or the whole site, had work and made no progress."""

from collections import Counter

from protocol.warehouse import OrderStatus, Work


class Stalls:
    def __init__(self) -> None:
        self._longest_s = 0.0
        self._busy: set[str] = set()
        """Robots that are loaded or have nodes left."""
        self._queues: dict[str, tuple[str, ...]] = {}
        self._queued: Counter[str] = Counter()
        self._since_s: dict[str, float] = {}
        """The latest progress of each robot that has somewhere to go."""
        self._orders: set[str] = set()
        self._site_since_s = 0.0

    def longest_s(self, now: float) -> float:
        since_s = min(self._since_s.values(), default=now)
        if self._orders:
            since_s = min(since_s, self._site_since_s)
        return max(self._longest_s, now - since_s)

    def forget(self, now: float) -> None:
        """End the stalls that are going on, since their real ends may be missed."""
        self._longest_s = self.longest_s(now)
        for known in (self._busy, self._queues, self._queued, self._since_s, self._orders):
            known.clear()

    def set_busy(self, robot: str, busy: bool, now: float) -> None:
        if busy != (robot in self._busy):
            self._busy ^= {robot}
            self._review(robot, now)

    def on_work(self, work: Work, now: float) -> None:
        before = self._queues.get(work.station, ())
        if work.robots != before:
            self._queues[work.station] = work.robots
            self._queued.update(work.robots)
            self._queued.subtract(before)
            for robot in before + work.robots:
                self._review(robot, now)

    def on_order(self, status: OrderStatus, now: float) -> None:
        if status.status == "accepted" and status.reason is None:
            if not self._orders:
                self._site_since_s = now
            self._orders.add(status.id)
        elif status.id in self._orders:
            if len(self._orders) == 1:
                self._site_progress(now)
            self._orders.remove(status.id)

    def progress(self, robot: str, now: float) -> None:
        since_s = self._since_s.get(robot)
        if since_s is not None:
            if now - since_s > self._longest_s:
                self._longest_s = now - since_s
            self._since_s[robot] = now

    def moved(self, robot: str, now: float) -> None:
        self.progress(robot, now)
        self._site_progress(now)

    def confirmed(self, station: str, now: float) -> None:
        for robot in self._queues.get(station, ()):
            self.progress(robot, now)
        self._site_progress(now)

    def _site_progress(self, now: float) -> None:
        if self._orders and now - self._site_since_s > self._longest_s:
            self._longest_s = now - self._site_since_s
        self._site_since_s = now

    def _review(self, robot: str, now: float) -> None:
        if robot in self._busy or self._queued[robot]:
            self._since_s.setdefault(robot, now)
        else:
            self.progress(robot, now)
            self._since_s.pop(robot, None)
