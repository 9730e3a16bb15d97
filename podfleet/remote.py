"""Looking at a running site, and asking things of it. This loads none of the controller."""

import asyncio
import sys
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from agents.context import Context, Reader, log
from broker.address import BrokerAddress
from broker.bus import Bus
from broker.mqtt import MqttBus
from podfleet.asking import Answer, Asker, Request, UnansweredError, new_id
from podfleet.errors import RunError
from podfleet.forecast.client import await_forecast
from podfleet.realtime import PATIENCE_S, run_real, until
from podfleet.result import summary
from protocol import topics
from protocol.topics import Topics
from protocol.warehouse import (
    AisleAnswer,
    AisleRequest,
    ForecastAnswer,
    ForecastRequest,
    PolicyAnswer,
    PolicyRequest,
    RobotAnswer,
    RobotRequest,
    RobotStatus,
    Status,
)

T = TypeVar("T")

_ANSWER_S = 40.0
"""A reload may import slow packages."""


def has_terminal() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr))


def show(
    bus: Bus,
    address: BrokerAddress,
    names: Topics,
    run_id: str | None,
    *,
    headless: bool,
    ascii_only: bool = False,
) -> Coroutine[Any, Any, None]:
    from podfleet.monitor import print_progress, watch

    if not headless and has_terminal():
        broker, login = str(address), address.login
        return watch(bus, names, broker=broker, login=login, run_id=run_id, ascii_only=ascii_only)
    # A run keeps standard output for its result.
    return print_progress(bus, names, stream=sys.stderr if run_id else sys.stdout, run_id=run_id)


async def show_run(
    context: Context, address: BrokerAddress, *, headless: bool, ascii_only: bool
) -> None:
    names, run_id = context.topics, context.run_id
    await show(context.bus, address, names, run_id, headless=headless, ascii_only=ascii_only)


def run_monitor(address: BrokerAddress, names: Topics, *, headless: bool, ascii_only: bool) -> None:
    def main(stop: asyncio.Event) -> Coroutine[Any, Any, None]:
        bus = MqttBus(address)
        return until(
            stop, show(bus, address, names, None, headless=headless, ascii_only=ascii_only)
        )

    run_real(main)


def ask_status(address: BrokerAddress, names: Topics) -> dict[str, Any]:
    from podfleet.monitor import read_site

    async def main() -> dict[str, Any]:
        bus = MqttBus(address, patience_s=PATIENCE_S)
        status, online = await read_site(bus, names, patience_s=PATIENCE_S)
        if status is None:
            raise RunError(f"no dispatcher has run site {names.site} on {address}")
        failures = [] if online else ["the dispatcher is gone; this is the last that it reported"]
        return summary(status) | {"failures": failures}

    return _unless_stopped(main, "stopped before a status came")


def ask_policy(
    address: BrokerAddress,
    names: Topics,
    *,
    wanted: tuple[str, ...] = (),
    reload: bool = False,
    patience_s: float = PATIENCE_S,
) -> PolicyAnswer:
    request = PolicyRequest(new_id(), wanted, reload)
    return _ask(address, names, request, PolicyAnswer, patience_s)


def ask_forecast(
    address: BrokerAddress,
    names: Topics,
    request: ForecastRequest,
    on_progress: Callable[[float], object],
) -> ForecastAnswer:
    def ask(asker: Asker) -> Awaitable[ForecastAnswer]:
        return await_forecast(asker, request, on_progress, find_s=PATIENCE_S, warn=log.warning)

    silence = "the dispatcher does not answer, so there is no forecast"
    return _unless_stopped(
        partial(_converse, address, names, ask, PATIENCE_S, silence), "the forecast was called off"
    )


def ask_robots(
    address: BrokerAddress,
    names: Topics,
    request: RobotRequest,
    settled: Callable[[RobotStatus], bool],
    patience_s: float,
) -> tuple[RobotAnswer, Status | None]:
    """The answer, and a status once the robots have `settled` or the time is up."""
    answer = _ask(address, names, request, RobotAnswer, PATIENCE_S)

    def all_settled(status: Status) -> bool:
        return all(settled(robot) for robot in status.robots if robot.name in answer.robots)

    return answer, None if answer.error else await_status(address, names, all_settled, patience_s)


def ask_aisles(address: BrokerAddress, names: Topics, request: AisleRequest) -> AisleAnswer:
    return _ask(address, names, request, AisleAnswer, PATIENCE_S)


def await_status(
    address: BrokerAddress, names: Topics, wanted: Callable[[Status], bool], patience_s: float
) -> Status | None:
    """The first new status that is `wanted`, or the last one when the time is up."""

    async def main(stop: asyncio.Event) -> Status | None:
        bus, reader, status = MqttBus(address, patience_s=PATIENCE_S), Reader("podfleet"), None
        async with bus.connect(f"podfleet-{new_id()}", {names.of(topics.STATUS): 0}) as link:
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


def _ask(
    address: BrokerAddress, names: Topics, request: Request, kind: type[Answer], patience_s: float
) -> Answer:
    def ask(asker: Asker) -> Awaitable[Answer]:
        return asker.ask(request, kind, find_s=patience_s, answer_s=_ANSWER_S, warn=log.warning)

    silence = "the dispatcher did not answer, and may or may not have done it"
    return _unless_stopped(
        partial(_converse, address, names, ask, patience_s, silence),
        "stopped with no answer, so it may or may not have been done",
    )


async def _converse(
    address: BrokerAddress,
    names: Topics,
    ask: Callable[[Asker], Awaitable[Answer]],
    patience_s: float,
    silence: str,
) -> Answer:
    """`silence` is what to say if a request has left, and has had no answer."""
    asker = Asker(MqttBus(address, patience_s=patience_s), names, address.login)
    async with asker.connected():
        try:
            return await ask(asker)
        except UnansweredError as error:
            sent = error.sent
    words = silence if sent else f"no dispatcher is running site {names.site} on {address}"
    raise RunError(f"{words}. {asker.doubt}" if asker.doubt else words)


def _unless_stopped(work: Callable[[], Coroutine[Any, Any, T]], words: str) -> T:
    """Ctrl-C ends the work at once, so that a request that has not left yet never does."""
    done: list[T] = []

    async def main() -> None:
        done.append(await work())

    run_real(lambda stop: until(stop, main()))
    if not done:
        raise RunError(words)
    return done[0]
