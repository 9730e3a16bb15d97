"""What the bridge needs of a driver, and the readings that it keeps from one."""

import asyncio
from collections.abc import Callable
from math import hypot
from typing import Protocol

from protocol.motion import wrap
from protocol.vda5050 import BatteryState, Position
from protocol.warehouse import RobotSpec

Pose = tuple[float, float, float]

_LOOK_S = 0.05
_REPORT_S = 0.5
_BATTERY_S = 5.0
_FROZEN_S = 5.0
_STILL_S = 0.2
_STILL_RAD = 0.05


class DriverFailure(Exception):
    """The text names the driver's file and line."""


class Driver(Protocol):
    """In the robot's own map. Each call raises nothing but `DriverFailure`."""

    async def pose(self) -> Pose: ...
    async def battery(self) -> float: ...
    async def drive_to(self, x: float, y: float, theta: float | None, speed: float) -> None: ...
    async def set_lift(self, up: bool) -> None: ...
    async def stop(self) -> None: ...
    def blame(self, function: str, what: str) -> DriverFailure: ...


class Readings:
    def __init__(self, driver: Driver, spec: RobotSpec, map_id: str) -> None:
        self._driver, self._frame, self._still_m = driver, spec.profile.frame, spec.tolerance_m / 5
        self._now, self._turn = asyncio.get_running_loop().time, asyncio.Lock()
        self.position = Position(0.0, 0.0, 0.0, map_id, False)
        """On the floor."""
        self.battery = BatteryState(100.0, False)
        self.should_move = False
        self._frozen: tuple[float, ...] | None = None

    async def look(self) -> Position:
        """A pose that was asked for after this call began."""
        async with self._turn:
            was = self.position
            try:
                pose = await self._driver.pose()
            except DriverFailure:
                self.position = Position(was.x, was.y, was.theta, was.map_id, False)
                raise
            pose = self._frame.to_floor(*pose)
            self.position = Position(*pose, was.map_id, pose != self._frozen)
            return self.position

    async def read_battery(self) -> None:
        self.battery.battery_charge = round(100 * await self._driver.battery(), 1)

    async def is_still(self) -> bool:
        before = await self.look()
        await asyncio.sleep(_STILL_S)
        return not self._differ(before, await self.look())

    async def watch_pose(
        self, moved: Callable[[], None], fail: Callable[[Exception], None]
    ) -> None:
        """`moved` is called now and then while the pose changes, be it by hand."""
        seen = told = self.position
        seen_s = told_s = self._now()
        while True:
            await asyncio.sleep(_LOOK_S)
            try:
                await self.look()
            except DriverFailure as failure:
                fail(failure)
            at, now_s = self.position, self._now()
            if at != seen or not self.should_move:
                seen, seen_s = at, now_s
            elif now_s > seen_s + _FROZEN_S:
                self._frozen = (at.x, at.y, at.theta)
                fail(self._driver.blame("pose", f"has not changed in {_FROZEN_S:g} s of driving"))
            if now_s >= told_s + _REPORT_S and self._differ(told, at):
                told, told_s = at, now_s
                moved()

    async def watch_battery(self, fail: Callable[[Exception], None]) -> None:
        while True:
            await asyncio.sleep(_BATTERY_S)
            try:
                await self.read_battery()
            except DriverFailure as failure:
                fail(failure)

    def _differ(self, a: Position, b: Position) -> bool:
        return (
            hypot(a.x - b.x, a.y - b.y) > self._still_m
            or abs(wrap(a.theta - b.theta)) > _STILL_RAD
            or a.position_initialized != b.position_initialized
        )
