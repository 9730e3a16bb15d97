"""The emulated body with a battery, which is read only when its rate changes or somebody asks."""

from math import hypot

from agents.robot.body import Event
from agents.robot.kinematic import KinematicBody
from agents.robot.setup import RobotSetup
from broker.clock import Clock, Timer
from protocol.vda5050 import BatteryState, Error
from protocol.warehouse import Battery

_CONTACT_M = 0.05
_EMPTY = Error("batteryEmpty", "FATAL", "the battery is empty")
_ROUNDING = 1e-9


class PoweredBody(KinematicBody):
    def __init__(self, setup: RobotSetup, battery: Battery, clock: Clock) -> None:
        super().__init__(setup, clock)
        self._battery, self._chargers = battery, setup.chargers
        self._reach_m = max(_CONTACT_M, setup.spec.tolerance_m)
        self._charge, self._charge_s, self._rate = setup.charge, self._now_s, 0.0
        self._charging = False
        self._alarm: Timer | None = None
        """Never later than the battery runs out. Mostly earlier, so that it is seldom set."""

    def battery(self) -> BatteryState:
        return BatteryState(round(100 * self._left(), 3), self._charging)

    def charge(self, on: bool) -> bool:
        if on:
            if all(hypot(x - self._x, y - self._y) > self._reach_m for x, y in self._chargers):
                return False
            if self.fault is _EMPTY:
                self.fault, self._stopped = None, self._held
        self._charging = on
        self._begin()
        return True

    def refresh(self) -> None:
        super().refresh()
        if self._alarm is None:
            self._meter()

    def close(self) -> None:
        super().close()
        if self._alarm:
            self._alarm.cancel()

    def _begin(self) -> None:
        super()._begin()
        self._meter()

    def _left(self) -> float:
        return min(max(self._charge + self._rate * (self._now_s - self._charge_s), 0.0), 1.0)

    def _meter(self) -> None:
        battery = self._battery
        self._charge, self._charge_s = self._left(), self._now_s
        if self._charging:
            self._rate = 1 / battery.charging_s
            return
        lasts_s = battery.driving_s if self._works else battery.standing_s
        self._rate, empty_s = -1 / lasts_s, self._now_s + self._charge * lasts_s
        if self.fault is None and (self._alarm is None or empty_s < self._alarm.when_s - _ROUNDING):
            if self._alarm:
                self._alarm.cancel()
            self._alarm = self._clock.call_at(empty_s, self._look)

    def _look(self) -> None:
        self._alarm = None
        self.refresh()
        if self._left() < _ROUNDING and not (self._charging or self.fault):
            self.fault, self._stopped = _EMPTY, True
            self._begin()
            self._listener(Event.CHANGED)
