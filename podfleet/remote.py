"""Looking at a running site, and asking things of it. This loads none of the controller."""

import asyncio
import sys
from collections.abc import Coroutine
from secrets import token_hex
from typing import Any

from agents.context import Reader
from broker.address import BrokerAddress
from broker.mqtt import MqttBus
from podfleet.errors import RunError
from podfleet.realtime import PATIENCE_S, run_real, until
from podfleet.result import summary
from protocol import topics
from protocol.codec import encode
from protocol.topics import Topics
from protocol.warehouse import PolicyAnswer, PolicyRequest, Presence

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
    presence, answers = names.of(topics.DISPATCHER), names.of(topics.POLICY_ANSWER)
    trouble = f"no dispatcher is running site {names.site} on {address}"

    async def main(_stop: asyncio.Event) -> PolicyAnswer:
        nonlocal trouble
        bus, reader, sent = MqttBus(address, patience_s=patience_s), Reader("podfleet"), False
        async with (
            bus.connect(f"podfleet-policy-{request.id}", {presence: 0, answers: 0}) as link,
            asyncio.timeout(patience_s) as limit,
        ):
            async for message in link:
                if message.topic == answers:
                    answer = reader.read(message, PolicyAnswer)
                    if answer and answer.request == request.id:
                        return answer
                elif not (said := reader.read(message, Presence)) or not said.online:
                    break
                elif not sent:
                    link.publish(names.of(topics.POLICY_REQUEST), encode(request), 1)
                    limit.reschedule(asyncio.get_running_loop().time() + _ANSWER_S)
                    sent, trouble = (
                        True,
                        "the dispatcher did not answer; the rules may have changed",
                    )
        raise TimeoutError

    try:
        return run_real(main)
    except TimeoutError:
        raise RunError(trouble) from None
