"""The emulated body: it waits, turns, drives and lifts in continuous time, one phase at a time.

It keeps its own time. A phase begins when the one before was due to end, however late the timer
fired, so each waypoint is reported in its turn and at its exact position.
"""

from collections import deque
from collections.abc import Callable, Iterable
from enum import Enum, auto
from functools import lru_cache
from itertools import islice
from math import atan2, copysign, cos, hypot, inf, sin

from msgspec import Struct, structs

from agents.robot.body import FULL, Event, Waypoint
from agents.robot.setup import RobotSetup
from broker.clock import Clock, Timer
from protocol.motion import STRAIGHT_RAD, Limits, Run, wrap
from protocol.vda5050 import BatteryState, Error, Position, Velocity

_ALIGNED_RAD = 0.005
"""No turn is made for less, so that an angle rounded to two decimals needs none."""
_ROUNDING = 1e-9


class _Phase(Enum):
    REST = auto()
    WAIT = auto()
    TURN = auto()
    DRIVE = auto()
    LIFT = auto()


# Looking a member up on its class is slow, and these are in the simulation's innermost loop.
_REST, _WAIT, _TURN, _DRIVE, _LIFT = _Phase
_REACHED = Event.REACHED


class _Leg(Struct, gc=False):
    """The straight way to a waypoint. `left_m` and `wait_s` count down."""

    to: Waypoint
    heading: float
    limits: Limits
    braking_m: float
    from_rest: bool
    left_m: float
    wait_s: float


class _Stretch(Struct, frozen=True, gc=False):
    """The part of a run that one phase drives, from `from_m` before a waypoint."""

    run: Run
    from_m: float
    lasts_s: float
    done_m: float
    end_speed: float


@lru_cache(maxsize=4096)
def _stretch(limits: Limits, run_m: float, speed: float, from_m: float) -> _Stretch:
    """On a grid the same few come up again and again."""
    run = Run(limits, run_m, speed)
    lasts_s = run.time_at(from_m)
    return _Stretch(run, from_m, lasts_s, *run.at(lasts_s))


def _faces(heading: float, theta: float) -> bool:
    return abs(wrap(theta - heading)) <= _ALIGNED_RAD


class KinematicBody:
    def __init__(self, setup: RobotSetup, clock: Clock) -> None:
        self._clock, promised = clock, setup.spec.limits
        self._limits = structs.replace(promised, speed=promised.speed * setup.faults.pace)
        self._braking_m = self._limits.braking_m
        self._faults, self._random = setup.faults, setup.random("delay")
        self._listener: Callable[[Event], None] = lambda _: None
        self._x, self._y, self._theta = setup.x, setup.y, wrap(setup.theta)
        self._map_id = setup.map_id
        self._speed = self._omega = 0.0
        self._legs: deque[_Leg] = deque()
        self._lift_s: float | None = None
        self._stopped = self._held = False
        """Held by a command, and stopped by that or by a fault."""
        self.lift_works: Callable[[], bool] = lambda: True
        self.driving = False
        self.fault: Error | None = None

        self._phase = _REST
        self._now_s = self._began_s = clock.now()
        self._due_s = inf
        self._stretch = _stretch(self._limits, 0.0, 0.0, 0.0)
        self._timer: Timer | None = None

    @property
    def _works(self) -> bool:
        return self.driving or self._phase is _LIFT

    def battery(self) -> BatteryState:
        return FULL

    def charge(self, on: bool) -> bool:
        return False

    def position(self) -> Position:
        return Position(self._x, self._y, self._theta, self._map_id, True)

    def velocity(self) -> Velocity:
        return Velocity(self._speed, 0.0, self._omega)

    def rolls_past(self, within_s: float) -> bool:
        if self._stopped or not self._speed or self._due_s > self._now_s + within_s:
            return False
        leg, *later = self._legs
        return leg.to.theta is None and sum([each.left_m for each in later]) >= self._braking_m

    def listen(self, listener: Callable[[Event], None]) -> None:
        self._listener = listener

    def refresh(self) -> None:
        now_s = self._clock.now()
        if now_s >= self._due_s:
            self._catch_up(now_s)
        if now_s > self._now_s:
            self._advance(now_s)

    def drive(self, waypoints: Iterable[Waypoint]) -> None:
        for waypoint in waypoints:
            self._legs.append(self._leg_to(waypoint))
        self._begin()

    def lift(self) -> None:
        self._lift_s = self._limits.lift_s
        self._begin()

    lower = lift

    def stop(self) -> None:
        self._stopped = self._held = True
        self._begin()

    def resume(self) -> None:
        self._stopped, self._held = self.fault is not None, False
        self._begin()

    def set_fault(self, fault: Error | None) -> None:
        """Brake for a fault of its own, or go on without it."""
        self.refresh()
        self.fault, self._stopped = fault, self._held or fault is not None
        self._begin()
        self._listener(Event.CHANGED)

    def clear(self) -> None:
        self._legs.clear()
        self._lift_s = None
        self._begin()

    def relocate(self, position: Position) -> None:
        self._x, self._y, self._theta = position.x, position.y, wrap(position.theta)
        self._map_id = position.map_id

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _leg_to(self, to: Waypoint) -> _Leg:
        last = self._legs[-1] if self._legs else None
        dx, dy = to.x - (last.to.x if last else self._x), to.y - (last.to.y if last else self._y)
        heading, length_m = atan2(dy, dx), hypot(dx, dy)
        limits, braking_m, wait_s = self._limits, self._braking_m, 0.0
        if to.max_speed is not None and to.max_speed < limits.speed:
            limits = structs.replace(limits, speed=to.max_speed)
            braking_m = limits.braking_m
        if length_m < _ROUNDING:
            length_m = 0.0
        elif self._faults.delay and self._random.random() < self._faults.delay:
            # Drawn now, while it still means to stop before this leg, so it can always brake.
            wait_s = self._faults.delay_s * self._random.expovariate(1.0)
        rolls_on = (
            last is not None
            and length_m > 0
            and not wait_s
            and (heading == last.heading or abs(wrap(heading - last.heading)) <= STRAIGHT_RAD)
            and (last.to.theta is None or _faces(last.heading, last.to.theta))
        )
        return _Leg(to, heading, limits, braking_m, not rolls_on, length_m, wait_s)

    def _begin(self) -> None:
        """Start the phase that its present state calls for."""
        self._omega = 0.0
        if self._speed:
            phase, lasts_s = _DRIVE, self._plan_run()
        elif self._stopped or not (self._legs or self._lift_s is not None):
            phase, lasts_s = _REST, inf
        elif self._lift_s is not None:
            phase, lasts_s = _LIFT, self._lift_s
        else:
            leg = self._legs[0]
            theta = leg.heading if leg.left_m else leg.to.theta
            if leg.wait_s:
                phase, lasts_s = _WAIT, leg.wait_s
            elif theta is None or _faces(self._theta, theta):
                phase, lasts_s = _DRIVE, self._plan_run()
            else:
                angle, rate = wrap(theta - self._theta), self._limits.turn_rate
                phase, lasts_s, self._omega = _TURN, abs(angle) / rate, copysign(rate, angle)
        self._phase, self._began_s = phase, self._now_s
        self.driving = phase is _DRIVE or phase is _TURN
        self._due_s = due_s = self._now_s + lasts_s
        if self._timer:
            if abs(self._timer.when_s - due_s) < _ROUNDING:
                return
            self._timer.cancel()
            self._timer = None
        if phase is not _REST:
            self._timer = self._clock.call_at(due_s, self._wake)

    def _plan_run(self) -> float:
        """Plan the drive to the next waypoint, or to a stop before it, and return its time.

        The run reaches past the waypoint by the room that there is to brake in. A lower speed
        limit further on counts as a stop at its own braking distance.
        """
        leg = self._legs[0]
        room_m, ahead_m = self._braking_m, 0.0
        for later in islice(self._legs, 1, None):
            if later.from_rest or ahead_m >= room_m:
                break
            if ahead_m + later.braking_m < room_m:
                room_m = ahead_m + later.braking_m
            ahead_m += later.left_m
        length_m = leg.left_m + (ahead_m if ahead_m < room_m else room_m)
        if self._stopped:
            braking_m = self._speed**2 / (2 * self._limits.deceleration)
            if braking_m < length_m - _ROUNDING:
                length_m = braking_m
        if leg.left_m:
            self._theta = leg.heading
        self._stretch = _stretch(leg.limits, length_m, self._speed, leg.left_m)
        return self._stretch.lasts_s

    def _wake(self) -> None:
        self._timer = None
        # A timer may also fire a hair early.
        now_s = self._clock.now()
        self._catch_up(now_s if now_s > self._due_s else self._due_s)

    def _catch_up(self, now_s: float) -> None:
        while self._due_s <= now_s:
            was_driving = self.driving
            event = self._finish()
            self._begin()
            if event is not None:
                self._listener(event)
            elif self.driving != was_driving:
                self._listener(Event.CHANGED)

    def _advance(self, now_s: float) -> None:
        """Move on to a time within the present phase."""
        phase, spent_s, self._now_s = self._phase, now_s - self._now_s, now_s
        if phase is _DRIVE:
            done_m, self._speed = self._stretch.run.at(now_s - self._began_s)
            self._move(done_m)
        elif phase is _TURN:
            self._theta = wrap(self._theta + self._omega * spent_s)
        elif phase is _WAIT:
            self._legs[0].wait_s = self._due_s - now_s
        elif phase is _LIFT:
            self._lift_s = self._due_s - now_s

    def _finish(self) -> Event | None:
        """Move on to the end of the present phase, taking its goal exactly."""
        phase, self._now_s = self._phase, self._due_s
        if phase is _LIFT:
            self._lift_s = None
            return Event.HANDLED if self.lift_works() else Event.JAMMED
        leg = self._legs[0]
        if phase is _DRIVE:
            stretch, to = self._stretch, leg.to
            self._speed = stretch.end_speed
            if stretch.run.length_m < stretch.from_m:
                self._move(stretch.done_m)
                return None
            self._x, self._y, leg.left_m = to.x, to.y, 0.0
            if to.theta is None or _faces(self._theta, to.theta):
                self._legs.popleft()
                return _REACHED
        elif phase is _TURN:
            self._theta = leg.heading if leg.left_m or leg.to.theta is None else wrap(leg.to.theta)
        else:
            leg.wait_s = 0.0
        return None

    def _move(self, done_m: float) -> None:
        leg = self._legs[0]
        leg.left_m = left_m = max(self._stretch.from_m - done_m, 0.0)
        self._x = leg.to.x - left_m * cos(leg.heading)
        self._y = leg.to.y - left_m * sin(leg.heading)
