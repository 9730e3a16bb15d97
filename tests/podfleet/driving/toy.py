"""A driver whose robot slides along at 1 m/s until told otherwise. Tests break it as they like."""

import asyncio
import cmath


class Driver:
    def __init__(self, x="0", y="0"):
        self.at = self.goal = complex(float(x), float(y))
        self.theta, self.calls, self.goals = 0.0, [], []
        self.short_m, self.charge = 0.0, 0.5
        self.says = self.broken = None
        self.hangs = self.deaf = self.stubborn = False

    async def open(self):
        self.wheels = asyncio.create_task(self.roll())

    async def close(self):
        self.calls.append("close")
        self.wheels.cancel()

    async def roll(self):
        while True:
            await asyncio.sleep(0.01)
            left_m, heading = cmath.polar(self.goal - self.at)
            self.at = self.at + cmath.rect(0.01, heading) if left_m > 0.01 else self.goal

    def check(self, name):
        if self.broken == name:
            raise OSError(f"{name} is broken")

    async def chore(self):
        self.check("chore")

    async def pose(self):
        self.check("pose")
        while self.hangs:  # noqa: ASYNC110
            await asyncio.sleep(1)
        return self.says or (self.at.real, self.at.imag, self.theta)

    async def battery(self):
        return self.charge

    async def drive_to(self, x, y, theta, speed):
        self.calls.append("drive_to")
        self.goals.append((x, y, theta, speed))
        self.goal = goal = complex(x - self.short_m, y)
        while self.at != goal:
            self.check("drive_to")
            try:
                await asyncio.sleep(0.01)
            except asyncio.CancelledError:
                if not self.stubborn:
                    raise
        self.theta = self.theta if theta is None else theta

    async def lift(self):
        self.calls.append("lift")
        self.check("lift")
        await asyncio.sleep(1)

    async def lower(self):
        self.calls.append("lower")

    async def stop(self):
        self.calls.append("stop")
        self.check("stop")
        if not self.deaf:
            self.goal = self.at
