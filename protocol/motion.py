"""The motion model: robots drive straight at constant acceleration, and stop to turn."""

from math import pi, remainder, sqrt, tau
from typing import Annotated

from msgspec import Meta, Struct

STRAIGHT_RAD = 0.1
"""A bend up to this angle is driven without a stop, since surveyed floors are never exact."""

_Positive = Annotated[float, Meta(ge=1e-6, le=1e6)]


class Limits(Struct, frozen=True, cache_hash=True):
    """One robot's size and motion limits, in metres, seconds and radians."""

    radius_m: Annotated[float, Meta(ge=1e-3, le=100)] = 0.35
    speed: _Positive = 1.5
    acceleration: _Positive = 0.5
    deceleration: _Positive = 0.5
    turn_rate: _Positive = 0.8 * pi
    lift_s: Annotated[float, Meta(ge=0, le=1e6)] = 3.0

    @property
    def braking_m(self) -> float:
        return self.speed**2 / (2 * self.deceleration)

    @property
    def starting_s(self) -> float:
        """What a start from rest adds to a trip at full speed."""
        return self.speed / (2 * self.acceleration)

    @property
    def stopping_s(self) -> float:
        """What a stop adds to a trip at full speed."""
        return self.speed / (2 * self.deceleration)


def wrap(angle: float) -> float:
    """The same direction within ±π."""
    return remainder(angle, tau)


class Run:
    """The quickest straight drive over `length_m` that starts at `speed` and ends at rest.

    The length must be enough to brake from that speed.
    """

    __slots__ = ("_braking", "_cruise", "_limits", "_peak", "_start", "duration_s", "length_m")

    def __init__(self, limits: Limits, length_m: float, speed: float = 0.0) -> None:
        up, down = limits.acceleration, limits.deceleration
        reachable = sqrt((2 * up * length_m + speed * speed) * down / (up + down))
        peak = max(speed, min(limits.speed, reachable))
        cruise_m = (peak * peak - speed * speed) / (2 * up)
        braking_m = max(cruise_m, length_m - peak * peak / (2 * down))
        cruise_s = (peak - speed) / up
        braking_s = cruise_s + ((braking_m - cruise_m) / peak if peak else 0.0)
        self._limits, self._start, self._peak = limits, speed, peak
        # Where and when each later phase begins.
        self._cruise = (cruise_m, cruise_s)
        self._braking = (braking_m, braking_s)
        self.length_m = length_m
        self.duration_s = braking_s + peak / down

    def time_at(self, distance_m: float) -> float:
        """When the robot has come this far."""
        cruise_m, cruise_s = self._cruise
        if distance_m >= self.length_m:
            return self.duration_s
        if distance_m <= cruise_m:
            up = self._limits.acceleration
            return (sqrt(self._start**2 + 2 * up * max(distance_m, 0.0)) - self._start) / up
        if distance_m <= self._braking[0]:
            return cruise_s + (distance_m - cruise_m) / self._peak
        return self.duration_s - sqrt(2 * (self.length_m - distance_m) / self._limits.deceleration)

    def at(self, time_s: float) -> tuple[float, float]:
        """The distance covered and the speed at this time."""
        cruise_m, cruise_s = self._cruise
        if time_s <= cruise_s:
            speed = self._start + self._limits.acceleration * time_s
            return (self._start + speed) / 2 * time_s, speed
        if time_s <= self._braking[1]:
            return cruise_m + self._peak * (time_s - cruise_s), self._peak
        left_s = max(self.duration_s - time_s, 0.0)
        speed = self._limits.deceleration * left_s
        return self.length_m - speed * left_s / 2, speed
