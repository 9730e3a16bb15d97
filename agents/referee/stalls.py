"""The longest time that a robot, or the whole site, had work and made no progress."""

from agents.referee.messages import State, Status
from agents.referee.robots import DRIVES_ITSELF
from protocol.warehouse import OrderStatus, RobotSpec, Work

_OUT_OF_SERVICE = ("unseen", "absent", "halted")
_ORDERS = 20_000
"""More than a dispatcher keeps open."""
_STATIONS = 5_000


def is_held_up(state: State) -> bool:
    """Whether a robot says that it cannot drive, for a reason of its own."""
    safety, battery = state.safety_state, state.battery_state
    return bool(
        state.paused
        or state.operating_mode not in DRIVES_ITSELF
        or (battery and battery.charging)
        or (safety and (safety.e_stop != "NONE" or safety.field_violation))
        or (state.errors and any(error.error_level == "FATAL" for error in state.errors))
    )


def cannot_lift(state: State, spec: RobotSpec) -> bool:
    """Whether it reports an error about a lift or a drop that has failed."""
    handling = (spec.profile.pick.type, spec.profile.drop.type)
    named = {r.reference_value for e in state.errors or () for r in e.error_references or ()}
    return any(
        a.action_status == "FAILED" and a.action_type in handling and a.action_id in named
        for a in state.action_states
    )


class Stalls:
    """A robot's clock stands while it is excused, and the site's while anything is in its way."""

    def __init__(self) -> None:
        self.fleet: frozenset[str] = frozenset()
        self._longest_s = 0.0
        self._busy: set[str] = set()
        """Robots that are loaded or have nodes left."""
        self.queues: dict[str, tuple[str, ...]] = {}
        self._queued: dict[str, int] = {}
        """In how many stations' work each robot is listed."""
        self._since_s: dict[str, float] = {}
        """The latest progress of each robot that has somewhere to go."""
        self._held_up: set[str] = set()
        """Excused by their own word."""
        self._out: set[str] = set()
        """Excused by the dispatcher's, until they move."""
        self._sound: set[str] = set()
        """Emulated robots whose states, since then, have shown nothing wrong."""
        self._offline: set[str] = set()
        self._blocked: set[str] = set()
        """Excused by what is in their way."""
        self._obstructed = self._leaderless = False
        self._waited_s: dict[str, float] = {}
        """How long each excused robot had stalled before."""
        self._orders: set[str] = set()
        self._site_since_s = 0.0
        self._site_waited_s: float | None = None
        """The same for the site, while it is excused."""

    @property
    def out_of_service(self) -> set[str]:
        return self._held_up | self._offline | (self._out - self._sound)

    def carry_on(self, longest_s: float) -> None:
        self._longest_s = max(self._longest_s, longest_s)

    def longest_s(self, now: float) -> float:
        since_s = min(self._since_s.values(), default=now)
        if self._orders and self._site_waited_s is None:
            since_s = min(since_s, self._site_since_s)
        return max(self._longest_s, now - since_s)

    def forget(self, now: float) -> None:
        """End the stalls that are going on, since their real ends may be missed."""
        self._longest_s = self.longest_s(now)
        for known in (self._busy, self.queues, self._queued, self._since_s, self._orders):
            known.clear()
        for excused in (self._held_up, self._out, self._sound, self._offline, self._blocked):
            excused.clear()
        self._waited_s.clear()
        self._site_waited_s, self._obstructed, self._leaderless = None, False, False
        # The broker may have lost the dispatcher's will.
        self.set_leaderless(True, now)

    def set_busy(self, robot: str, busy: bool, now: float) -> None:
        if busy != (robot in self._busy):
            self._busy ^= {robot}
            self._review(robot, now)

    def on_state(self, robot: str, busy: bool, held_up: bool, sound: bool, now: float) -> None:
        """It is `sound` if it is emulated and reports no error."""
        self.set_busy(robot, busy, now)
        if held_up != (robot in self._held_up):
            self._held_up ^= {robot}
            self._review_excuses({robot}, now)
        if robot in self._out and sound != (robot in self._sound):
            self._sound ^= {robot}
            self._review_excuses({robot}, now)

    def set_offline(self, robot: str, offline: bool, now: float) -> None:
        if offline != (robot in self._offline):
            self._offline ^= {robot}
            self._review_excuses({robot}, now)

    def set_blocked(self, robots: set[str], now: float, *, obstructed: bool) -> None:
        if robots != self._blocked or obstructed != self._obstructed:
            changed, self._blocked, self._obstructed = robots ^ self._blocked, robots, obstructed
            self._review_excuses(changed, now)

    def set_leaderless(self, leaderless: bool, now: float) -> None:
        if leaderless != self._leaderless:
            self._leaderless = leaderless
            self._review_excuses({*self._since_s, *self._waited_s}, now)

    def on_status(self, status: Status, now: float) -> None:
        out = {robot.name for robot in status.robots if robot.activity in _OUT_OF_SERVICE}
        changed, self._out = out ^ self._out, out
        self._sound &= out
        if changed:
            self._review_excuses(changed, now)

    def removed(self, robot: str, now: float) -> None:
        self._busy.discard(robot)
        self._out.add(robot)
        self._sound.discard(robot)
        self._review_excuses({robot}, now)

    def on_work(self, work: Work, now: float) -> None:
        before = self.queues.get(work.station, ())
        robots = tuple(filter(self.fleet.__contains__, work.robots))
        if robots != before and (work.station in self.queues or len(self.queues) < _STATIONS):
            self.queues[work.station] = robots
            for robot in set(before).symmetric_difference(robots):
                self._queued[robot] = self._queued.get(robot, 0) + (1 if robot in robots else -1)
                self._review(robot, now)

    def on_order(self, status: OrderStatus, now: float) -> None:
        if status.status == "accepted" and status.reason is None:
            if not self._orders:
                self._site_progress(now)
            if len(self._orders) < _ORDERS:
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
        else:
            self._waited_s.pop(robot, None)

    def moved(self, robot: str, now: float) -> None:
        if robot in self._out:
            self._out.remove(robot)
            self._sound.discard(robot)
            self._review_excuses({robot}, now)
        self.progress(robot, now)
        self._site_progress(now)

    def confirmed(self, station: str, now: float) -> None:
        for robot in self.queues.get(station, ()):
            self.progress(robot, now)
        self._site_progress(now)

    def _site_progress(self, now: float) -> None:
        if self._site_waited_s is not None:
            self._site_waited_s = 0.0
        elif self._orders and now - self._site_since_s > self._longest_s:
            self._longest_s = now - self._site_since_s
        self._site_since_s = now

    def _review(self, robot: str, now: float) -> None:
        waited_s = self._waited_s.pop(robot, 0.0)
        if robot in self._since_s:
            waited_s = now - self._since_s.pop(robot)
            self._longest_s = max(self._longest_s, waited_s)
        if robot in self._busy or self._queued.get(robot):
            if self._is_excused(robot):
                self._waited_s[robot] = waited_s
            else:
                self._since_s[robot] = now - waited_s

    def _is_excused(self, robot: str) -> bool:
        return (
            self._leaderless
            or robot in self._held_up
            or robot in self._offline
            or robot in self._blocked
            or (robot in self._out and robot not in self._sound)
        )

    def _review_excuses(self, robots: set[str], now: float) -> None:
        for robot in robots:
            self._review(robot, now)
        excused = self._leaderless or self._obstructed
        excused = excused or (bool(self.fleet) and self.fleet <= self.out_of_service)
        if excused and self._site_waited_s is None:
            waited_s = now - self._site_since_s
            self._site_progress(now)
            self._site_waited_s = waited_s
        elif not excused and self._site_waited_s is not None:
            self._site_since_s, self._site_waited_s = now - self._site_waited_s, None
