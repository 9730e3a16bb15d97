"""The body of a real robot, moved through a driver. It believes poses, and not returns.

One task runs the driver's commands in turn, and another reads the pose all the while. The first
failure stops the robot for good, since nothing here can know that its cause is gone.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Iterable
from math import hypot, inf

from agents.context import log
from agents.robot.body import Event, Waypoint
from agents.robot.driver import Driver, DriverFailure, Readings
from protocol.motion import wrap
from protocol.vda5050 import BatteryState, Error, Position
from protocol.warehouse import RobotSpec

_RETRY_S = 0.2
_BRAKING_S = 5.0
_HEADING_RAD = 0.1
_ATTEMPTS = 3


class DrivenBody:
    def __init__(self, driver: Driver, spec: RobotSpec, map_id: str) -> None:
        self._driver, self._spec, self._frame = driver, spec, spec.profile.frame
        self._now = asyncio.get_running_loop().time
        self._listener: Callable[[Event], None] = lambda _: None
        self._readings = Readings(driver, spec, map_id)
        self._waypoints: deque[Waypoint] = deque()
        self._loaded, self._handling = False, False
        self._lift_is_up: bool | None = None
        """`None` at the start, and after a move that was cut short."""
        self._held = self._must_stop = self.driving = False
        self._job: asyncio.Task[Event] | None = None
        self._wake = asyncio.Event()
        self.fault: Error | None = None
        self.at_rest = asyncio.Event()
        """Set once it has stopped after a fault."""

    async def start(self) -> None:
        """Stop the robot and take the first readings, or raise `DriverFailure`."""
        await self._driver.stop()
        await self._readings.look()
        await self._readings.read_battery()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._readings.watch_pose(self._report, self.fail))
            tasks.create_task(self._readings.watch_battery(self.fail))
            await self._work(tasks)

    def fail(self, failure: Exception, error_type: str = "driverError") -> None:
        if self.fault is None:
            self.fault = Error(error_type, "FATAL", str(failure))
            self._interrupt()
            log.error("stopping %s: %s", self._spec.name, failure)
            self._report()

    def position(self) -> Position:
        return self._readings.position

    def velocity(self) -> None:
        """Differences of noisy poses would be a poor guess."""

    def rolls_past(self, within_s: float) -> bool:
        return False

    def battery(self) -> BatteryState:
        return self._readings.battery

    def listen(self, listener: Callable[[Event], None]) -> None:
        self._listener = listener

    def refresh(self) -> None:
        """The readings are as fresh as they can be."""

    def drive(self, waypoints: Iterable[Waypoint]) -> None:
        self._waypoints.extend(waypoints)
        self._go_on()

    def lift(self) -> None:
        self._handling = True
        self._go_on()

    lower = lift

    def stop(self) -> None:
        self._held = True
        self._interrupt()

    def resume(self) -> None:
        self._held = False
        self._go_on()

    def clear(self) -> None:
        self._waypoints.clear()
        self._handling = False

    def charge(self, on: bool) -> bool:
        self._readings.battery.charging = on
        return True

    def relocate(self, position: Position) -> None:
        raise AssertionError("a driven vehicle does not offer initPosition")

    def close(self) -> None:
        self._listener = lambda _: None

    @property
    def _may_move(self) -> bool:
        return not (self._held or self._must_stop or self.fault)

    def _go_on(self) -> None:
        self.driving = self.driving or (self._may_move and bool(self._waypoints))
        self._wake.set()

    def _interrupt(self) -> None:
        self._must_stop = True
        self._wake.set()
        if self._job:
            self._job.cancel()

    def _report(self) -> None:
        self._listener(Event.CHANGED)

    async def _work(self, tasks: asyncio.TaskGroup) -> None:
        while True:
            if self._must_stop:
                await self._halt()
                self._must_stop = self.driving = False
                self._go_on()
                self._report()
                if self.fault:
                    self.at_rest.set()
            elif self._may_move and (self._handling or self._waypoints):
                self._job = job = tasks.create_task(self._step())
                await asyncio.wait([job])
                if self._may_move and not job.cancelled():
                    self._finish(job.result())
            else:
                self._wake.clear()
                await self._wake.wait()

    async def _step(self) -> Event:
        try:
            # Before a drive this puts the lift where the states have said that it is.
            wanted = self._loaded != self._handling
            if self._lift_is_up != wanted:
                self._lift_is_up = None
                await self._driver.set_lift(wanted)
                self._lift_is_up = wanted
            if self._handling:
                return Event.HANDLED
            await self._reach(self._waypoints[0])
        except DriverFailure as failure:
            self.fail(failure)
        return Event.REACHED

    def _finish(self, event: Event) -> None:
        if event is Event.HANDLED:
            self._loaded, self._handling = not self._loaded, False
        else:
            self._waypoints.popleft()
        self.driving = bool(self._waypoints)
        self._listener(event)

    async def _reach(self, to: Waypoint) -> None:
        x, y, theta = self._frame.from_floor(to.x, to.y, to.theta or 0.0)
        speed = min(self._spec.limits.speed, to.max_speed or inf)
        within_m = to.deviation_m or self._spec.tolerance_m
        for _ in range(_ATTEMPTS):
            self._readings.should_move = True
            try:
                await self._driver.drive_to(x, y, None if to.theta is None else theta, speed)
            finally:
                self._readings.should_move = False
            if len(self._waypoints) == 1:
                await self._halt()
            at = await self._readings.look()
            off_m = hypot(to.x - at.x, to.y - at.y)
            off_rad = 0.0 if to.theta is None else abs(wrap(to.theta - at.theta))
            if off_m <= within_m and off_rad <= _HEADING_RAD:
                return
        miss = f"{off_m:.3f} m" if off_m > within_m else f"{off_rad:.2f} rad"
        allowed = f"{within_m:g} m" if off_m > within_m else f"{_HEADING_RAD} rad"
        raise self._driver.blame(
            "drive_to",
            f"returned {_ATTEMPTS} times with the robot not at ({x:.3f}, {y:.3f}): "
            f"it is {miss} off, and the tolerance is {allowed}",
        )

    async def _halt(self) -> None:
        """Call `stop` until the robot is seen still or, with no pose to go by, the call works."""
        began_s = self._now()
        while True:
            obeyed = False
            try:
                await self._driver.stop()
                obeyed = True
            except DriverFailure as failure:
                self.fail(failure)
            try:
                if await self._readings.is_still():
                    return
            except DriverFailure as failure:
                self.fail(failure)
                if obeyed:
                    return
                await asyncio.sleep(_RETRY_S)
            if self._now() > began_s + _BRAKING_S:
                what = f"has not brought the robot to rest in {_BRAKING_S:g} s"
                self.fail(self._driver.blame("stop", what))
