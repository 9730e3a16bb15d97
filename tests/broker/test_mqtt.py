"""The MQTT bus when the broker is late, gone, frozen or no broker at all."""

import asyncio
import resource
import signal
import socket
from contextlib import asynccontextmanager

import pytest

from broker import client
from broker.bus import Message
from broker.link import MqttLink
from broker.mqtt import BrokerAddress, BrokerUnreachable, MqttBus
from tests.broker.support import WAIT_S, cancel, payloads, stay, strict, until
from tests.brokers import free_port

pytestmark = strict


@asynccontextmanager
async def impostor(answer):
    """A server that answers each caller with these bytes and hangs up."""

    async def serve(reader, writer):
        await reader.read(100)
        writer.write(answer)
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        yield BrokerAddress(*server.sockets[0].getsockname())
        await asyncio.sleep(0.05)


async def test_clients_wait_for_a_late_broker_and_the_bus_says_so_once(broker, caplog):
    broker.stop()
    bus, links = MqttBus(broker.address), []
    tasks = [asyncio.create_task(stay(bus, f"robot-{n}", links)) for n in range(10)]
    await until(lambda: caplog.messages)
    await asyncio.sleep(0.2)
    assert links == []
    broker.start()
    await until(lambda: links == [True] * 10)
    assert caplog.messages == [
        f"Waiting for the broker at {broker.url}: Connection refused",
        f"Reached the broker at {broker.url}",
    ]
    for task in tasks:
        await cancel(task)


async def test_a_restart_is_logged_once_and_outlasts_any_patience(broker, caplog):
    bus, links = MqttBus(broker.address, patience_s=1), []
    tasks = [asyncio.create_task(stay(bus, f"robot-{n}", links)) for n in range(10)]
    await until(lambda: len(links) == 10)
    broker.stop()
    tasks.append(asyncio.create_task(stay(bus, "latecomer", links)))
    await asyncio.sleep(1.1)
    broker.start()
    await until(lambda: len(links) == 31)
    assert links == [True] * 10 + [False] * 10 + [True] * 11
    assert caplog.messages == [
        f"Lost the broker at {broker.url}; trying again",
        f"Reached the broker at {broker.url}",
    ]
    for task in tasks:
        await cancel(task)


async def test_after_a_restart_subscriptions_stand_and_only_qos_1_is_sent_late(broker):
    links = []
    link = MqttBus(broker.address).connect("a", {"t": 0}, on_link=lambda _, up: links.append(up))
    async with link as connection:
        connection.publish("t", b"before", 0)
        assert await payloads(connection) == [b"before"]
        broker.stop()
        connection.publish("t", b"unacknowledged", 1)
        await until(lambda: links == [True, False])
        connection.publish("t", b"stale", 0)
        connection.publish("t", b"queued", 1)
        broker.start()
        await until(lambda: links == [True, False, True])
        connection.publish("t", b"after", 0)
        assert await payloads(connection, 3) == [b"unacknowledged", b"queued", b"after"]


async def test_patience_ends_with_the_address_and_the_cause():
    address = BrokerAddress("127.0.0.1", free_port())
    with pytest.raises(BrokerUnreachable) as error:
        await stay(MqttBus(address, patience_s=0.5), "a", [])
    assert str(error.value) == (
        f"cannot reach the broker at {address} within 0.5 s: Connection refused"
    )


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (b"", "it hung up"),
        (b"HTTP/1.1 400 Bad Request\r\n\r\n", "it hung up"),
        (b"\x20\x02\x00\x05", "needs a login"),
        (b"\x20\x02\x00\x03", "cannot reach.*Server unavailable"),
    ],
)
async def test_a_server_that_turns_us_away_is_reported(answer, cause):
    async with impostor(answer) as address:
        with pytest.raises(BrokerUnreachable, match=cause):
            await stay(MqttBus(address, patience_s=0.5), "a", [])


async def test_a_server_that_never_answers_is_reported():
    with socket.create_server(("127.0.0.1", 0)) as server:
        bus = MqttBus(BrokerAddress(*server.getsockname()), patience_s=0.2)
        with pytest.raises(BrokerUnreachable, match="it does not answer"):
            await stay(bus, "a", [])


async def test_a_client_can_be_cancelled_at_any_step_of_joining(broker):
    bus = MqttBus(broker.address)
    for turns in range(40):
        task = asyncio.create_task(stay(bus, f"robot-{turns}", []))
        for _ in range(turns):
            await asyncio.sleep(0 if turns < 30 else 0.0001)
        await cancel(task)
    await asyncio.get_running_loop().shutdown_default_executor()


async def test_leaving_while_the_broker_is_down_reports_what_was_not_sent(embedded, caplog):
    async with MqttBus(embedded.address).connect("a", {}) as connection:
        embedded.stop()
        connection.publish("t", b"goodbye", 1)
    assert caplog.messages[-1] == (
        "Dropped a message on 't': the broker had not confirmed it at the end"
    )


@pytest.mark.mosquitto
async def test_leaving_does_not_wait_for_ever_for_a_frozen_broker(mosquitto, monkeypatch, caplog):
    monkeypatch.setattr(client, "FAREWELL_S", 0.1)
    async with asyncio.timeout(WAIT_S), MqttBus(mosquitto.address).connect("a", {}) as connection:
        mosquitto.process.send_signal(signal.SIGSTOP)
        connection.publish("t", bytes(20 * 2**20), 1)
    assert "had not confirmed it" in caplog.text


@pytest.mark.mosquitto
async def test_a_broker_that_falls_silent_counts_as_lost(mosquitto, monkeypatch):
    monkeypatch.setattr("broker.link.KEEPALIVE_S", 1)
    links = []
    task = asyncio.create_task(stay(MqttBus(mosquitto.address), "a", links))
    await until(lambda: links)
    mosquitto.process.send_signal(signal.SIGSTOP)
    await until(lambda: links == [True, False])
    mosquitto.process.send_signal(signal.SIGCONT)
    await until(lambda: links[:3] == [True, False, True])
    await cancel(task)


async def test_a_wildcard_cannot_be_published_on(embedded):
    async with MqttBus(embedded.address).connect("a", {}) as connection:
        with pytest.raises(ValueError, match="cannot publish on 'a/#'"):
            connection.publish("a/#", b"")


async def test_a_fleet_may_open_more_sockets_than_the_usual_limit(embedded):
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (64, limits[1]))
    try:
        bus, links = MqttBus(embedded.address), []
        will = Message("connection", b"broken", 1, True)
        tasks = [asyncio.create_task(stay(bus, f"r{n}", links, will=will)) for n in range(100)]
        await until(lambda: links == [True] * 100)
        await asyncio.gather(*map(cancel, tasks))
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


async def test_a_retained_message_that_the_broker_missed_is_asked_for_again(broker, monkeypatch):
    receive = MqttLink._receive

    def miss_it(link, message):
        if message.retain or message.topic != "missed":
            receive(link, message)

    monkeypatch.setattr(MqttLink, "_receive", miss_it)
    async with MqttBus(broker.address).connect("client", {"missed": 1, "heard": 1}) as client:
        client.publish("heard", b"first", 1, retain=True)
        client.publish("missed", b"second", 1, retain=True)
        assert await payloads(client, 2) == [b"first", b"second"]
        client.publish("heard", b"third", 1)
        assert await payloads(client) == [b"third"]
