"""The steps that belong to no part: the operator's, a stranger's garbage, a broker's amnesia."""

import asyncio
from functools import partial
from math import inf
from random import Random
from typing import TYPE_CHECKING

from agents.context import Context, Reader, log
from broker.bus import Connection
from broker.memory import MemoryBus
from podfleet.mishaps.garbage import send_garbage
from podfleet.mishaps.script import Script, end_of
from podfleet.scenario.fault_settings import Step
from protocol import topics
from protocol.codec import encode
from protocol.warehouse import AisleRequest, RobotAnswer, RobotRequest

if TYPE_CHECKING:
    from podfleet.setup import Setup

_ASK_AGAIN_S = 2.0
"""In the event loop's seconds."""

Request = RobotRequest | AisleRequest


async def run_script(context: Context, setup: "Setup") -> None:
    """Run beside the dispatcher until cancelled. With nothing to do it returns at once."""
    with Script(context.clock, setup.scenario) as script:
        asked = script.of("pause", "resume", "remove", "close", "open")
        bursts, outages = script.of("bad-payloads"), script.of("broker-outage")
        if not (asked or bursts or outages):
            return
        if isinstance(context.bus, MemoryBus):
            for step in outages:
                script.call_at(end_of(step), context.bus.forget_retained)
        requests = asyncio.Queue[Request]()
        for number, step in enumerate(asked):
            for when_s, request in _requests(step, f"script.{context.id_prefix()}.{number}"):
                script.call_at(when_s, partial(requests.put_nowait, request))
        answers = {context.topics.of(n): 1 for n in (topics.ROBOT_ANSWER, topics.AISLE_ANSWER)}
        async with context.bus.connect(context.client_id("script"), answers) as link:
            random = Random(f"{setup.scenario.seed}/garbage")
            for step in bursts:
                script.call_at(step.at, partial(send_garbage, link, setup, step.count or 1, random))
            while True:
                await _insist(context, link, await requests.get())


def _requests(step: Step, name: str) -> list[tuple[float, Request]]:
    """What the operator asks, and what undoes it when the step's length is up."""
    targets, end_s = (step.target,) if step.target else (), end_of(step)
    asked: list[tuple[float, Request]] = []
    match step.kind:
        case "pause" | "resume" | "remove":
            asked.append((step.at, RobotRequest(name, step.kind, targets, step.pod_at)))
            asked.append((end_s, RobotRequest(f"{name}.end", "resume", targets)))
        case "close" | "open":
            asked.append((step.at, AisleRequest(name, step.kind, targets)))
            asked.append((end_s, AisleRequest(f"{name}.end", "open", targets)))
    return [each for each in asked if each[0] < inf]


async def _insist(context: Context, link: Connection, request: Request) -> None:
    """Ask until the dispatcher answers, since it may be away."""
    name = topics.ROBOT_REQUEST if isinstance(request, RobotRequest) else topics.AISLE_REQUEST
    reader = Reader("the script")
    while True:
        link.publish(context.topics.of(name), encode(request), 1)
        try:
            async with asyncio.timeout(_ASK_AGAIN_S):
                async for message in link:
                    # An aisle's answer has the same `request` and `error`.
                    answer = reader.read(message, RobotAnswer)
                    if answer and answer.request == request.id:
                        if answer.error:
                            log.warning("the script's %s failed: %s", request.action, answer.error)
                        return
        except TimeoutError:
            continue
