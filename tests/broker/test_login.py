import asyncio
import re
import signal
import socket
import sys
from contextlib import AsyncExitStack
from dataclasses import replace
from pathlib import Path

import pytest

from broker.embedded import configuration, embedded_broker, own_side
from broker.login import Login
from broker.mqtt import BrokerAddress, BrokerUnreachable, MqttBus
from podfleet.credentials import read_login
from podfleet.logins import write_logins
from tests.broker.support import WAIT_S, cancel, stay, strict, until
from tests.broker.test_embedded import descendants, echoes, listeners
from tests.brokers import Mosquitto

pytestmark = strict
ANN = Login("ann", 'hunter2 "$HOME" \\ #; }\né')


@pytest.mark.parametrize(
    ("login", "cause"),
    [
        (Login(), "needs a login"),
        (Login("ann"), "refuses the user name, which has no password"),
        (Login("ann", "hunter2"), "refuses the user name or password"),
    ],
)
async def test_the_embedded_broker_lets_in_only_its_login(login, cause):
    async with embedded_broker(0, login=ANN) as address:
        assert await echoes(address)
        with pytest.raises(BrokerUnreachable, match=rf"^the broker at {address} {cause}"):
            await stay(MqttBus(replace(address, login=login)), "a", [])


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
async def test_its_other_port_stays_put_and_lets_nobody_in_and_no_process_shows_the_password():
    before = set(descendants("self"))
    async with embedded_broker(0, host="127.0.0.2", login=Login("ann", "hunter2")) as address:
        guard, server = (pid for pid in descendants("self") if pid not in before)
        await until(lambda: len(listeners(server)) == 2)
        ports = dict(listeners(server))
        assert ports.keys() == {"127.0.0.1", "127.0.0.2"}
        assert ports["127.0.0.2"] == address.port
        for hello in (b"{}", b'{"user": "ann", "pass": "hunter2"}'):
            with (
                socket.create_connection(("127.0.0.1", ports["127.0.0.1"]), WAIT_S) as line,
                line.makefile("rb") as answers,
            ):
                assert answers.readline().startswith(b"INFO")
                line.sendall(b"CONNECT " + hello + b"\r\nPING\r\n")
                assert answers.readline() == b"-ERR 'Authorization Violation'\r\n"
        for pid in (guard, server):
            words = await asyncio.to_thread(Path(f"/proc/{pid}/cmdline").read_text)
            assert "nats-server" in words
            assert not re.search(r"hunter2|\\x68|password:", words)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1"])
def test_no_configuration_leaves_loopback_without_a_password(host):
    """Only the text is made. Nothing binds."""
    for login in (Login(), Login("ann")):
        with pytest.raises(BrokerUnreachable, match="needs a user and a password"):
            configuration(BrokerAddress(host, 1883, login=login))
    text = configuration(BrokerAddress(host, 1883, login=ANN))
    assert re.findall(r"host: (\S+);", text) == ["127.0.0.1", f'"{host}"']
    assert own_side(host) == {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)


async def test_a_broker_that_robots_look_for_does_not_move():
    with socket.create_server(("127.0.0.1", 0)) as occupant:
        wanted = embedded_broker(occupant.getsockname()[1], host="127.0.0.1", login=ANN)
        with pytest.raises(BrokerUnreachable, match="address already in use"):
            await AsyncExitStack().enter_async_context(wanted)


@pytest.mark.mosquitto
async def test_a_running_client_outlasts_a_refusal_and_says_why_once(tmp_path, caplog):
    write_logins(tmp_path, [])
    broker, file = Mosquitto(tmp_path / "mosquitto", secured=True), tmp_path / "wms.login"
    kept, links = file.read_text(), []
    bus = MqttBus(replace(broker.address, login=Login(**read_login(file))))
    broker.start()
    try:
        client = asyncio.create_task(stay(bus, "a", links))
        await until(lambda: links)
        file.unlink()
        write_logins(tmp_path, [])
        broker.process.send_signal(signal.SIGHUP)
        await until(lambda: "refuses the user name or password; trying again" in caplog.text)
        await asyncio.sleep(0.5)
        file.write_text(kept)
        write_logins(tmp_path, [])
        broker.process.send_signal(signal.SIGHUP)
        await until(lambda: links == [True, False, True])
        assert caplog.text.count("refuses") == 1
        await cancel(client)
    finally:
        broker.stop()
