"""The emulated fleet: where each robot starts, what befalls it, and when it is switched off."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import isinf
from secrets import token_hex
from typing import TYPE_CHECKING, ClassVar

from agents.context import Context, Reader
from agents.robot import EmulatedRobot, RobotSetup
from podfleet.mishaps import supervise
from podfleet.mishaps.script import Script, end_of
from podfleet.scenario import Scenario
from podfleet.shards import Shard
from protocol.codec import LARGEST
from protocol.topics import REMOVAL, STATUS
from protocol.warehouse import Message, Removal, RobotStatus

if TYPE_CHECKING:
    from podfleet.setup import Setup


class _Roll(Message, frozen=True):
    """The part of the dispatcher's status that matters here."""

    MAX_BYTES: ClassVar[int] = LARGEST

    run_id: str
    robots: tuple[RobotStatus, ...]


async def run_robots(context: Context, scenario: Scenario, starts: Sequence[RobotSetup]) -> None:
    """Run emulated robots. One that the operator removes is switched off."""
    reader, names = Reader("the robots"), context.topics
    async with asyncio.TaskGroup() as tasks:
        running = {
            robot.spec.name: tasks.create_task(_run_robot(context, scenario, robot))
            for robot in starts
        }
        subscriptions = {names.of(REMOVAL): 1, names.of(STATUS): 0}
        async with context.bus.connect(_client_id(context), subscriptions) as link:
            async for message in link:
                gone = []
                if message.retain or not message.payload:
                    continue
                if message.topic == names.of(REMOVAL):
                    gone = [removal.robot] if (removal := reader.read(message, Removal)) else []
                # Word of a removal is lost if the broker goes down just then.
                elif (roll := reader.read(message, _Roll)) and roll.run_id == context.run_id:
                    gone = [robot.name for robot in roll.robots if robot.activity == "absent"]
                for name in gone:
                    if name in running:
                        running.pop(name).cancel()


async def _run_robot(context: Context, scenario: Scenario, start: RobotSetup) -> None:
    robot, name = EmulatedRobot(start), start.spec.name
    with Script(context.clock, scenario) as script:
        for step in script.of("lift-failure", target=name):
            script.call_at(step.at, partial(robot.jam, step.count or 1))
        for step in script.of("fatal-error", target=name):
            script.call_at(step.at, robot.break_down)
            script.call_at(end_of(step), robot.repair)
        await supervise(context, scenario, f"robot {name}", robot.run, on_crash=robot.die)


def share_of(starts: Sequence[RobotSetup], scenario: Scenario, shard: Shard) -> list[RobotSetup]:
    """By the whole fleet, so that a robot stays in its shard when another is removed."""
    names = set(shard.of(list(scenario.robots.names())))
    everyone = shard.total == 1
    return [robot for robot in starts if everyone or robot.spec.name in names]


async def find_starts(context: Context, setup: "Setup") -> list[RobotSetup]:
    """In a run that is under way, each robot is where the dispatcher last saw it."""
    clock, awaited = context.clock, setup.siting.awaited
    under_way = not isinf(clock.epoch) and clock.now() > setup.start_s
    if not (under_way or awaited):
        return setup.robots()
    said = await _ask_dispatcher(context, awaited, Reader("the robots"))
    nodes = setup.site.floor.nodes
    placed = {n: r.node for n, r in said.items() if r.node is not None and 0 <= r.node < len(nodes)}
    starts = []
    # Shards must agree on the starts, whichever of the others' robots have appeared by now.
    emulated = {spec.name for spec in setup.site.robots if not spec.outside}
    for robot in setup.robots({node for name, node in placed.items() if name not in emulated}):
        status = said.get(robot.spec.name)
        if status and status.name in placed:
            node = nodes[placed[status.name]]
            load = (status.pod or "") if status.loaded else None
            charge = robot.charge if status.charge is None else status.charge
            starts.append(
                replace(robot, x=node.x, y=node.y, node_id=node.id, load=load, charge=charge)
            )
        elif status is None or status.activity != "absent":
            starts.append(robot)
    return starts


async def _ask_dispatcher(
    context: Context, awaited: set[str], reader: Reader
) -> dict[str, RobotStatus]:
    """Wait for a status in which the `awaited` robots are located or absent."""
    async with context.bus.connect(_client_id(context), {context.topics.of(STATUS): 0}) as link:
        async for message in link:
            roll = reader.read(message, _Roll) if message.payload else None
            if roll is None or roll.run_id != context.run_id:
                continue
            # A retained one may be from a dispatcher that knew more by the time that it died.
            if message.retain and any(r.activity != "unseen" for r in roll.robots):
                continue
            known = {r.name for r in roll.robots if r.node is not None or r.activity == "absent"}
            if awaited <= known:
                return {robot.name: robot for robot in roll.robots}
    return {}


def _client_id(context: Context) -> str:
    return context.client_id(f"robots-{token_hex(4)}")
