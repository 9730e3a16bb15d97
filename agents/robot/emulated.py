"""An emulated robot, which outlasts its deaths and reboots."""

from dataclasses import replace

from agents.context import Context
from agents.robot.agent import Agent
from agents.robot.kinematic import KinematicBody
from agents.robot.powered import PoweredBody
from agents.robot.repertoire import Repertoire
from agents.robot.setup import RobotSetup
from protocol.vda5050 import Error

_BROKEN = Error("driveError", "FATAL", "the drive has failed")


async def run_robot(context: Context, setup: RobotSetup) -> None:
    """Run one emulated robot, on a connection of its own, until cancelled."""
    await EmulatedRobot(setup).run(context)


class EmulatedRobot:
    def __init__(self, setup: RobotSetup) -> None:
        self._setup = setup
        self._on: tuple[KinematicBody, Agent] | None = None
        self._jams = self._breakdowns = 0

    async def run(self, context: Context) -> None:
        """Boot where it stands, with no route, and run until cancelled."""
        setup, spec, clock = self._setup, self._setup.spec, context.clock
        body = (
            PoweredBody(setup, spec.battery, clock) if spec.battery else KinematicBody(setup, clock)
        )
        body.lift_works = self._lift_works
        if self._breakdowns:
            body.set_fault(_BROKEN)
        agent = Agent(context, setup, body, Repertoire(spec.profile, charges=bool(spec.battery)))
        self._on = body, agent
        try:
            await agent.run()
        finally:
            self._on = None

    def die(self) -> None:
        """Stop on the spot. The caller cancels `run`."""
        if self._on is None:
            return
        body, agent = self._on
        body.refresh()
        body.close()
        at, state = body.position(), agent.state()
        self._setup = replace(
            self._setup,
            x=at.x,
            y=at.y,
            theta=at.theta,
            node_id=state.last_node_id,
            load=(state.loads[0].load_id or "") if state.loads else None,
            charge=body.battery().battery_charge / 100,
        )
        self._on = None

    def jam(self, count: int) -> None:
        """Make so many more lifts or drops fail."""
        self._jams += count

    def break_down(self) -> None:
        """Have a fatal error until there has been a `repair` for each breakdown."""
        self._breakdowns += 1
        if self._on:
            self._on[0].set_fault(_BROKEN)

    def repair(self) -> None:
        self._breakdowns -= 1
        if self._on and not self._breakdowns and self._on[0].fault is _BROKEN:
            self._on[0].set_fault(None)

    def _lift_works(self) -> bool:
        works, self._jams = not self._jams, max(self._jams - 1, 0)
        return works
