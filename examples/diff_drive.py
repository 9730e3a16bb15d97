"""A podfleet driver for a differential-drive robot that takes velocities over a line protocol.

    podfleet robots lab --robot acme/7 --driver examples/diff_drive.py --driver-option port=PORT

PORT is tcp://HOST:PORT, or a serial port such as /dev/ttyUSB0, which needs podfleet[serial].
Lines are ASCII, in metres, seconds and radians:

    to the robot     V speed turn_rate     drive
                     L 1  or  L 0          move the lift up or down
                     S                     stop the wheels and the lift
    from the robot   O x y theta lift battery      20 to 50 times a second; the last two 0 to 1

The watchdog: the robot obeys a V or an L for 0.3 s only. This driver sends one for each fresh O
line, so the robot stops by itself if the link, the odometry or this program fails.
"""

import asyncio
from math import atan2, cos, hypot, isfinite, remainder, sqrt, tau
from typing import NamedTuple
from urllib.parse import urlsplit

AIMED_RAD = 0.03
OFF_COURSE_RAD = 0.5
GAIN = 5.0
"""Per second. Lower it if the robot hunts about its goal."""


class Odometry(NamedTuple):
    x: float
    y: float
    theta: float
    lift: float
    battery: float


class Driver:
    def __init__(
        self, port, baud="115200", speed="0.3", turn_rate="1.5", braking="0.5", within="0.02"
    ):
        self.port, self.baud = port, int(baud)
        self.speed, self.turn_rate = positive(speed), positive(turn_rate)
        self.braking, self.within = positive(braking), positive(within)
        self.latest, self.news = None, asyncio.Event()

    async def open(self):
        if self.port.startswith("tcp://"):
            address = urlsplit(self.port)
            if not (address.hostname and address.port):
                raise ValueError("write the port as tcp://HOST:PORT")
            reader, self.writer = await asyncio.open_connection(address.hostname, address.port)
        else:
            from serialx import open_serial_connection

            reader, self.writer = await open_serial_connection(self.port, baudrate=self.baud)
        self.listener = asyncio.create_task(self.listen(reader))
        # Many boards restart when their port is opened.
        await self.odometry()

    async def close(self):
        self.listener.cancel()
        self.writer.close()
        await self.writer.wait_closed()

    async def pose(self):
        return (await self.odometry())[:3]

    async def battery(self):
        return (await self.odometry()).battery

    async def drive_to(self, x, y, theta, speed):
        aimed = False
        while True:
            at = await self.odometry()
            left = hypot(x - at.x, y - at.y)
            if left <= self.within:
                break
            error = remainder(atan2(y - at.y, x - at.x) - at.theta, tau)
            # It turns on the spot first, since only the straight line is kept free for it.
            aimed = abs(error) < (OFF_COURSE_RAD if aimed else AIMED_RAD)
            forward = min(speed, self.speed, sqrt(2 * self.braking * left), GAIN * left)
            self.steer(forward * cos(error) if aimed else 0.0, error)
        while theta is not None and abs(error := remainder(theta - at.theta, tau)) > AIMED_RAD:
            self.steer(0.0, error)
            at = await self.odometry()
        self.send("S")

    async def lift(self):
        while (await self.odometry()).lift < 1:
            self.send("L 1")

    async def lower(self):
        while (await self.odometry()).lift > 0:
            self.send("L 0")

    async def stop(self):
        self.send("S")

    def steer(self, forward, error):
        turn = max(-self.turn_rate, min(GAIN * error, self.turn_rate))
        self.send(f"V {forward:.3f} {turn:.3f}")

    def send(self, line):
        self.check_link()
        self.writer.write(f"{line}\n".encode())

    async def odometry(self):
        """Wait for the next reading. An old one would hide a robot that has gone silent."""
        self.check_link()
        await self.news.wait()
        self.check_link()
        return self.latest

    def check_link(self):
        if self.listener.done():
            raise ConnectionError(f"the link to {self.port} is lost: {self.listener.result()}")

    async def listen(self, reader):
        """Read until the link ends, and return why it did."""
        try:
            while line := await reader.readline():
                if reading := parse(line):
                    self.latest, news, self.news = reading, self.news, asyncio.Event()
                    news.set()
            return "the robot hung up"
        except (OSError, ValueError) as error:
            return str(error)
        finally:
            self.news.set()


def parse(line):
    """Boot messages and broken lines give None."""
    try:
        kind, *fields = line.split()
        reading = Odometry(*map(float, fields))
    except (TypeError, ValueError):
        return None
    return reading if kind == b"O" and all(map(isfinite, reading)) else None


def positive(text):
    if not 0 < float(text) < 100:
        raise ValueError(f"{text} is not between 0 and 100")
    return float(text)
