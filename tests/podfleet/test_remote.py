"""Commands that ask something of a dispatcher that does not answer."""

import asyncio

from broker.mqtt import MqttBus
from protocol import topics
from protocol.codec import encode
from protocol.warehouse import Presence
from tests.podfleet.monitor.stage import TOPICS
from tests.processes import eventually, started


async def test_another_login_is_warned_and_ctrl_c_ends_the_wait(embedded, tmp_path):
    command = ("robot", "pause", "--all", "--broker", embedded.address)
    async with MqttBus(embedded.address).connect("mute", {}) as link:
        link.publish(TOPICS.of(topics.DISPATCHER), encode(Presence(True)), retain=True)
        with started(tmp_path, *command, PODFLEET_USER="watcher", PODFLEET_PASSWORD="x") as asking:
            doubt = "This needs the operator's login, and yours is watcher"
            await asyncio.to_thread(eventually, lambda: doubt in asking.stderr)
            assert await asyncio.to_thread(asking.interrupt) == 1
    assert "stopped with no answer, so it may or may not have been done" in asking.stderr
