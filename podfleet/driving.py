"""The bridge: one real robot as a VDA 5050 vehicle, in real time, with or without a dispatcher."""

import asyncio
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from agents.context import Context, log
from agents.robot import RobotSetup
from agents.robot.agent import Agent
from agents.robot.driven import DrivenBody
from agents.robot.driver import DriverFailure
from agents.robot.repertoire import Repertoire
from broker.address import BrokerAddress
from broker.bus import Bus
from broker.clock import Clock
from broker.mqtt import MqttBus
from podfleet.driver_file import DriverFile
from podfleet.errors import RunError
from podfleet.realtime import run_real
from protocol.topics import Topics
from protocol.warehouse import RobotSpec

_FAREWELL_S = 2.0
"""How long the end waits to report that the robot is still."""


def run_driver(
    file: Path, options: Sequence[str], spec: RobotSpec, map_id: str, address: BrokerAddress
) -> None:
    async def main(stop: asyncio.Event) -> None:
        # Losing the terminal must stop the robot too, unless `nohup` says otherwise.
        if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:
            asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, stop.set)
        driver = DriverFile(file, options, lifts=not spec.profile.pretend_lift)
        guard = asyncio.create_task(driver.break_blocks())
        try:
            await bridge(driver, spec, map_id, MqttBus(address), stop)
        finally:
            guard.cancel()

    run_real(main)


async def bridge(
    driver: DriverFile, spec: RobotSpec, map_id: str, bus: Bus, stop: asyncio.Event
) -> None:
    """Run until `stop` is set. However it ends, the driver's `stop` and `close` are called last."""
    body = DrivenBody(driver, spec, map_id)
    problem, started = None, False

    def on_stray_error(loop: asyncio.AbstractEventLoop, details: dict[str, Any]) -> None:
        """A task or a callback of the driver's own has failed."""
        if error := details.get("exception"):
            body.fail(driver.failure(error))
        else:
            loop.default_exception_handler(details)

    async def start() -> None:
        await driver.open()
        await body.start()

    asyncio.get_running_loop().set_exception_handler(on_stray_error)
    starting, ending = asyncio.create_task(start()), asyncio.create_task(stop.wait())
    try:
        await asyncio.wait([starting, ending], return_when=asyncio.FIRST_COMPLETED)
        if starting.done():
            starting.result()
            started, at = True, body.position()
            log.info("%s is at x = %.2f m, y = %.2f m on the floor", spec.name, at.x, at.y)
            setup = RobotSetup(spec, at.x, at.y, at.theta, map_id, "")
            lifts, charges = not spec.profile.pretend_lift, driver.has("battery")
            can = Repertoire(spec.profile, lifts, relocates=False, charges=charges)
            agent = Agent(Context(bus, Topics(), Clock(), ""), setup, body, can)
            problem = await _serve(agent, body, stop)
    except DriverFailure as failure:
        problem = str(failure)
    finally:
        starting.cancel()
        ending.cancel()
        for last in (driver.stop, driver.close):
            try:
                await last()
            except DriverFailure as failure:
                # A driver that never opened is bound to fail here.
                if started:
                    log.error("%s() failed at the end: %s", last.__name__, failure)
                    problem = problem or str(failure)
    if problem:
        raise RunError(problem)


async def _serve(agent: Agent, body: DrivenBody, stop: asyncio.Event) -> str | None:
    """Return the failure, if there was one."""
    async with asyncio.TaskGroup() as tasks:
        running = [tasks.create_task(body.run()), tasks.create_task(agent.run())]
        await stop.wait()
        problem = body.fault.error_description if body.fault else None
        body.fail(Exception("the bridge was told to end"), "bridgeEnded")
        with suppress(TimeoutError):
            await asyncio.wait_for(body.at_rest.wait(), _FAREWELL_S)
        for task in running:
            task.cancel()
    return problem
