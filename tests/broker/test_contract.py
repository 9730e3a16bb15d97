"""What every bus promises, so that an agent cannot tell them apart."""

import asyncio
import random

import pytest

from broker.bus import Message
from broker.memory import MemoryBus
from broker.mqtt import MqttBus
from broker.queues import MAX_PAYLOAD_BYTES
from tests.broker.support import cancel, payloads, strict, take, until
from tests.brokers import REAL_BROKERS

pytestmark = strict

WILL = Message("robot/connection", b"broken", 1, True)


@pytest.fixture(params=["memory", *REAL_BROKERS])
def bus(request):
    if request.param == "memory":
        return MemoryBus()
    return MqttBus(request.getfixturevalue(request.param).address)


async def retained(bus, topic_filter):
    """What a newcomer is told before the first live message."""
    async with bus.connect("newcomer", {topic_filter: 0, "end": 0}) as newcomer:
        newcomer.publish("end", b"")
        found = []
        while (message := (await take(newcomer))[0]).topic != "end":
            assert message.retain
            found.append((message.topic, message.payload))
        return sorted(found)


@pytest.mark.parametrize(
    ("topic_filter", "heard"),
    [
        ("a/b", ["a/b"]),
        ("a/+", ["a/b", "a/c"]),
        ("+/b", ["a/b", "x/b"]),
        ("a/+/c", ["a/b/c"]),
        ("a/#", ["a", "a/b", "a/c", "a/b/c"]),
    ],
)
async def test_a_filter_hears_its_topics_and_no_others(bus, topic_filter, heard):
    async with bus.connect("client", {topic_filter: 0, "end": 0}) as client:
        for topic in ["a", "ab", "a/b", "a/c", "a/b/c", "x/b", "end"]:
            client.publish(topic, b"")
        assert [m.topic for m in await take(client, len(heard) + 1)] == [*heard, "end"]


@pytest.mark.parametrize("qos", [0, 1])
async def test_dots_and_colons_survive_in_topics_and_client_ids(bus, qos):
    levels = ["a.b", "a_b", "a-b", "a:b", ".", "..", ".a", "a.", "x" * 64]
    async with bus.connect("podfleet-lab.1-robot-a:b_c", {"v2/+/state": qos}) as reader:
        for level in levels:
            topic = f"v2/{level}/state"
            async with bus.connect(f"podfleet-{level}", {topic: qos}) as robot:
                robot.publish(topic, b"here", qos)
                assert await take(robot) == await take(reader) == [Message(topic, b"here", qos)]


async def test_a_newcomer_gets_the_last_retained_message_of_each_topic(bus):
    async with bus.connect("writer", {}) as writer:
        writer.publish("site/clock", b"old", 1, retain=True)
        writer.publish("site/clock", b"new", 1, retain=True)
        writer.publish("site/floor", b"grid", 0, retain=True)
        writer.publish("site/order", b"passing", 1)
    assert await retained(bus, "site/+") == [("site/clock", b"new"), ("site/floor", b"grid")]


async def test_a_qos_1_subscriber_gets_a_retained_message_once(bus):
    async with bus.connect("writer", {}) as writer:
        writer.publish("clock", b"set", 1, retain=True)
    async with bus.connect("reader", {"clock": 1}) as reader:
        reader.publish("clock", b"end", 1)
        assert await payloads(reader, 2) == [b"set", b"end"]


async def test_a_retained_message_reaches_a_client_that_is_just_subscribing(bus):
    loop = asyncio.get_running_loop()
    async with bus.connect("writer", {}) as writer:
        for step in range(150):
            topic = f"clock/{step}"
            loop.call_later(step % 10 / 3000, writer.publish, topic, b"set", 1, True)
            async with bus.connect("reader", {topic: 1}) as reader:
                assert await payloads(reader) == [b"set"]


async def test_an_empty_retained_message_clears_its_topic(bus):
    async with bus.connect("writer", {}) as writer:
        writer.publish("site/clock", b"set", 1, retain=True)
        writer.publish("site/floor", b"grid", 1, retain=True)
        writer.publish("site/clock", b"", 1, retain=True)
    assert await retained(bus, "site/+") == [("site/floor", b"grid")]


async def test_a_message_that_arrives_live_is_not_marked_retained(bus):
    async with bus.connect("client", {"clock": 1}) as client:
        client.publish("clock", b"set", 1, retain=True)
        assert await take(client) == [Message("clock", b"set", 1, retain=False)]


async def test_leaving_on_an_error_publishes_the_will_after_the_last_words(bus):
    async def crash():
        async with bus.connect("robot", {}, will=WILL) as robot:
            robot.publish(WILL.topic, b"online", 1, retain=True)
            raise KeyError("fault")

    async with bus.connect("watcher", {WILL.topic: 1}) as watcher:
        with pytest.raises(KeyError, match="fault"):
            await crash()
        assert await payloads(watcher, 2) == [b"online", b"broken"]


async def test_leaving_normally_sends_what_is_queued_and_no_will(bus):
    words = [b"%d" % number for number in range(1000)]
    async with bus.connect("watcher", {WILL.topic: 0}) as watcher:
        async with bus.connect("robot", {WILL.topic: 0}, will=WILL) as robot:
            for word in words:
                robot.publish(WILL.topic, word)
        assert await payloads(watcher, 1000) == words
        watcher.publish(WILL.topic, b"end")
        assert await payloads(watcher) == [b"end"]


async def test_a_cancelled_client_still_says_goodbye(bus):
    links = []

    async def robot():
        async with bus.connect("robot", {}, will=WILL, on_link=lambda _, up: links.append(up)) as c:
            try:
                await asyncio.Event().wait()
            finally:
                c.publish(WILL.topic, b"offline", 1, retain=True)

    task = asyncio.create_task(robot())
    await until(lambda: links)
    await cancel(task)
    assert links == [True]
    assert await retained(bus, WILL.topic) == [(WILL.topic, b"offline")]


async def test_on_link_can_publish_and_be_answered(bus):
    def greet(connection, up):
        connection.publish("hello", b"up" if up else b"down")

    async with bus.connect("client", {"hello": 0}, on_link=greet) as client:
        assert await payloads(client) == [b"up"]


@pytest.mark.parametrize("qos", [0, 1])
async def test_a_burst_arrives_whole_and_in_order(bus, qos):
    burst = [b"%d" % number for number in range(3000)]
    async with bus.connect("reader", {"burst": qos}) as reader, bus.connect("writer", {}) as writer:
        for payload in burst:
            writer.publish("burst", payload, qos)
        assert await payloads(reader, len(burst)) == burst


async def test_messages_of_mixed_qos_leave_in_order(bus):
    burst = [b"%d" % number for number in range(1000)]
    chance = random.Random(1)
    async with bus.connect("reader", {"burst": 0}) as reader, bus.connect("writer", {}) as writer:
        for payload in burst:
            writer.publish("burst", payload, chance.randrange(2))
        assert await payloads(reader, len(burst)) == burst


async def test_the_largest_payload_passes_live_and_retained(bus):
    floor = random.Random(1).randbytes(MAX_PAYLOAD_BYTES)
    async with bus.connect("client", {"floor": 1}) as client:
        client.publish("floor", floor, 1, retain=True)
        live = await payloads(client) == [floor]
    kept = await retained(bus, "floor") == [("floor", floor)]
    assert (live, kept) == (True, True)
