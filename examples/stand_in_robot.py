"""A stand-in for the robot of diff_drive.py, with uneven wheels and noisy odometry.

It prints the port to give to the driver, and then a line each time it comes to rest.
"""

import argparse
import asyncio
import os
import random
import time
from contextlib import suppress
from math import cos, isfinite, remainder, sin, tau

TICK_S = 0.02
WATCHDOG_S = 0.3
TRACK_M = 0.3
NOISE_M, NOISE_RAD, SLIP = 0.001, 0.003, 0.03


class Robot:
    def __init__(self, settings):
        self.x, self.y, self.theta = settings.x, settings.y, settings.theta
        self.acceleration, self.lift_s = settings.acceleration, settings.lift_s
        self.wheels, self.wanted = [0.0, 0.0], (0.0, 0.0)
        self.lift = self.lift_goal = 0.0
        self.commanded_s, self.why = 0.0, "told to"
        self.write = None

    def obey(self, line):
        with suppress(ValueError):
            match line.decode().split():
                case ["V", speed, turn] if isfinite(float(speed) + float(turn)):
                    aside = float(turn) * TRACK_M / 2
                    self.wanted = (float(speed) - aside, float(speed) + aside)
                case ["L", "0" | "1" as goal]:
                    self.lift_goal = float(goal)
                case ["S"]:
                    self.wanted, self.lift_goal = (0.0, 0.0), self.lift
                case _:
                    return
            self.commanded_s, self.why = time.monotonic(), "told to"

    def step(self):
        if time.monotonic() > self.commanded_s + WATCHDOG_S:
            self.why = "watchdog" if any(self.wanted) else self.why
            self.wanted, self.lift_goal = (0.0, 0.0), self.lift
        was_moving, most = any(self.wheels), self.acceleration * TICK_S
        self.wheels = [toward(*pair, most) for pair in zip(self.wheels, self.wanted, strict=True)]
        self.lift = toward(self.lift, self.lift_goal, TICK_S / self.lift_s)
        left, right = (speed * random.gauss(1, SLIP) * TICK_S for speed in self.wheels)
        self.theta = remainder(self.theta + (right - left) / TRACK_M, tau)
        self.x += (left + right) / 2 * cos(self.theta)
        self.y += (left + right) / 2 * sin(self.theta)
        if was_moving and not any(self.wheels):
            print(f"at rest {self.x:.3f} {self.y:.3f} ({self.why})", flush=True)

    def odometry(self):
        x, y = random.gauss(self.x, NOISE_M), random.gauss(self.y, NOISE_M)
        theta = random.gauss(self.theta, NOISE_RAD)
        return f"O {x:.4f} {y:.4f} {theta:.4f} {self.lift:.4f} 0.9\n".encode()

    async def serve(self, reader, write):
        """The latest connection gets the odometry."""
        self.write = write
        with suppress(OSError, ValueError):
            while line := await reader.readline():
                self.obey(line)
        if self.write is write:
            self.write = None

    async def run(self):
        while True:
            await asyncio.sleep(TICK_S)
            self.step()
            if self.write:
                self.write(self.odometry())


def toward(value, goal, most):
    return max(value - most, min(goal, value + most))


async def on_tcp(robot, port):
    async def serve(reader, writer):
        try:
            await robot.serve(reader, writer.write)
        finally:
            writer.close()

    server = await asyncio.start_server(serve, "127.0.0.1", port)
    print(f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}", flush=True)
    await server.serve_forever()


async def on_pseudo_terminal(robot):
    import tty

    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    reader = asyncio.StreamReader()
    asyncio.get_running_loop().add_reader(ours, lambda: reader.feed_data(os.read(ours, 4096)))

    def write(line):
        # As on a wire, what nobody reads is lost.
        with suppress(BlockingIOError):
            os.write(ours, line)

    print(os.ttyname(theirs), flush=True)
    await robot.serve(reader, write)


async def main(settings):
    robot = Robot(settings)
    link = on_pseudo_terminal(robot) if settings.pty else on_tcp(robot, settings.port)
    await asyncio.gather(robot.run(), link)


def above_zero(text):
    if not float(text) > 0:
        raise ValueError
    return float(text)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=0, help="on loopback; any free one if unset")
    parser.add_argument("--pty", action="store_true", help="use a pseudo-terminal, and not TCP")
    for name in ("--x", "--y", "--theta"):
        parser.add_argument(name, type=float, default=0.0, help="where it starts")
    parser.add_argument("--acceleration", type=above_zero, default=2.0, help="of a wheel, in m/s²")
    parser.add_argument("--lift-s", type=above_zero, default=1.0, help="the time for a lift")
    try:
        asyncio.run(main(parser.parse_args()))
    except KeyboardInterrupt:
        pass
    except (OSError, OverflowError) as error:
        parser.error(str(error))
