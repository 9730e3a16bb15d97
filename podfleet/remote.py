"""Looking at a running site, and asking things of it. This loads none of the controller."""

import asyncio
import sys
from collections.abc import Callable, Coroutine
from contextlib import suppress
from secrets import token_hex
from typing import Any, TypeVar

from agents.context import Reader
from broker.address import BrokerAddress
from broker.mqtt import MqttBus
from podfleet.errors import RunError
from podfleet.realtime import PATIENCE_S, run_real, until
from podfleet.result import summary
from protocol import topics
from protocol.codec import encode
from protocol.topics import Topics
from protocol.warehouse import (
    AisleAnswer,
    AisleRequest,
    PolicyAnswer,
    PolicyRequest,
    Presence,
    RobotAnswer,
    RobotRequest,
    RobotStatus,
    Status,
)

Answer = TypeVar("Answer", PolicyAnswer, RobotAnswer, AisleAnswer)

_ANSWER_S = 40.0
"""A reload may import slow packages."""


def show(
    bus: MqttBus, address: BrokerAddress, names: Topics, run_id: str | None, *, headless: bool
) -> Coroutine[Any, Any, None]:
    from podfleet.monitor import print_progress, watch

    streams = (sys.stdin, sys.stdout, sys.stderr)
    if not headless and all(stream and stream.isatty() for stream in streams):
        return watch(bus, names, broker=str(address), run_id=run_id)
    # A run keeps standard output for its result.
    return print_progress(bus, names, stream=sys.stderr if run_id else sys.stdout, run_id=run_id)


def run_monitor(address: BrokerAddress, names: Topics, *, headless: bool) -> None:
    run_real(
        lambda stop: until(stop, show(MqttBus(address), address, names, None, headless=headless))
    )


def ask_status(address: BrokerAddress, names: Topics) -> dict[str, Any]:
    from podfleet.monitor import read_site

    async def main(_stop: asyncio.Event) -> dict[str, Any]:
        bus = MqttBus(address, patience_s=PATIENCE_S)
        status, online = await read_site(bus, names, patience_s=PATIENCE_S)
        if status is None:
            raise RunError(f"no dispatcher has run site {names.site} on {address}")
        failures = [] if online else ["the dispatcher is gone; this is the last that it reported"]
        return summary(status) | {"failures": failures}

    return run_real(main)


def ask_policy(
    address: BrokerAddress,
    names: Topics,
    *,
    wanted: tuple[str, ...] = (),
    reload: bool = False,
    patience_s: float = PATIENCE_S,
) -> PolicyAnswer:
    request = PolicyRequest(token_hex(8), wanted, reload)
    way = (topics.POLICY_REQUEST, topics.POLICY_ANSWER)
    return run_real(lambda _: _ask(address, names, request, way, PolicyAnswer, patience_s))


def ask_robots(
    address: BrokerAddress,
    names: Topics,
    request: RobotRequest,
    settled: Callable[[RobotStatus], bool],
    patience_s: float,
) -> tuple[RobotAnswer, Status | None]:
    """The answer, and a status once the robots have `settled` or the time is up."""
    way = (topics.ROBOT_REQUEST, topics.ROBOT_ANSWER)
    answer = run_real(lambda _: _ask(address, names, request, way, RobotAnswer, PATIENCE_S))

    def all_settled(status: Status) -> bool:
        return all(settled(robot) for robot in status.robots if robot.name in answer.robots)

    return answer, None if answer.error else await_status(address, names, all_settled, patience_s)


def ask_aisles(address: BrokerAddress, names: Topics, request: AisleRequest) -> AisleAnswer:
    way = (topics.AISLE_REQUEST, topics.AISLE_ANSWER)
    return run_real(lambda _: _ask(address, names, request, way, AisleAnswer, PATIENCE_S))


def await_status(
    address: BrokerAddress, names: Topics, wanted: Callable[[Status], bool], patience_s: float
) -> Status | None:
    """The first new status that is `wanted`, or the last one when the time is up."""

    async def main(stop: asyncio.Event) -> Status | None:
        bus, reader, status = MqttBus(address, patience_s=PATIENCE_S), Reader("podfleet"), None
        async with bus.connect(f"podfleet-{token_hex(8)}", {names.of(topics.STATUS): 0}) as link:
            with suppress(TimeoutError):
                async with asyncio.timeout(patience_s):
                    async for message in link:
                        # The retained one may be from before the request.
                        if not message.retain:
                            status = reader.read(message, Status) or status
                        if stop.is_set() or (status and wanted(status)):
                            break
        return status

    return run_real(main)


async def _ask(
    address: BrokerAddress,
    names: Topics,
    request: PolicyRequest | RobotRequest | AisleRequest,
    way: tuple[str, str],
    kind: type[Answer],
    patience_s: float,
) -> Answer:
    """Publish a request on the first topic once the dispatcher is there; read on the second."""
    presence, requests, answers = map(names.of, (topics.DISPATCHER, *way))
    bus, reader, sent = MqttBus(address, patience_s=patience_s), Reader("podfleet"), False
    with suppress(TimeoutError):
        async with (
            bus.connect(f"podfleet-{request.id}", {presence: 0, answers: 0}) as link,
            asyncio.timeout(patience_s) as limit,
        ):
            async for message in link:
                if message.topic == answers:
                    answer = reader.read(message, kind)
                    if answer and answer.request == request.id:
                        return answer
                elif (said := reader.read(message, Presence)) is None:
                    continue  # A dispatcher that runs puts its own back.
                elif not said.online:
                    break
                elif not sent:
                    link.publish(requests, encode(request), 1)
                    limit.reschedule(asyncio.get_running_loop().time() + _ANSWER_S)
                    sent = True
    login = ", or this login is not the operator's" if address.login.user else ""
    if sent:
        raise RunError(f"the dispatcher did not answer, and may or may not have done it{login}")
    raise RunError(f"no dispatcher is running site {names.site} on {address}{login}")
