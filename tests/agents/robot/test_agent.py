import asyncio
import json
from itertools import pairwise

import pytest

from agents.context import Context
from agents.robot import run_robot
from broker.clock import Clock
from broker.mqtt import MqttBus
from protocol.codec import encode
from protocol.topics import Topics
from protocol.vda5050 import InstantActions
from tests.agents.robot.track import action, east, pick, route, setup, statuses
from tests.schemas import check_vda5050


def presence(track):
    return [message["connectionState"] for message in track.sent("connection")]


def retained(track):
    async def first_messages():
        async with track.bus.connect("late", {track.topic("#"): 1}) as link:
            return [await anext(link) for _ in range(len(link))]

    messages = track.loop.run_until_complete(first_messages())
    return {message.topic.rpartition("/")[2]: message.qos for message in messages}


def test_it_comes_online_with_its_factsheet_and_a_state(track):
    assert presence(track) == ["ONLINE"]
    assert (track.state.last_node_id, track.state.loads, track.state.idle) == ("0,0", [], True)
    physical = track.sent("factsheet")[0]["physicalParameters"]
    assert (physical["speedMax"], physical["decelerationMax"], physical["width"]) == (2, 1, 0.7)
    assert retained(track) == {"connection": 1, "factsheet": 0}


def test_a_robot_that_is_cancelled_says_offline_and_nothing_more(track):
    track.send(route(east(0, 5)))
    track.robot.cancel()
    track.run(100)
    assert (presence(track), len(track.log)) == (["ONLINE", "OFFLINE"], 2)


def test_a_robot_that_crashes_leaves_its_will(track):
    with pytest.raises(TypeError):
        track.publish("order", None)
    assert presence(track) == ["ONLINE", "CONNECTIONBROKEN"]


def test_it_is_never_silent_for_thirty_seconds_nor_chatty(track):
    track.run(40)
    track.send(route("0,0 100,0"))
    track.run(100)
    assert [time_s for time_s, _ in track.log] == [0, 29, 40, 69, 92, 121]
    assert track.log[3][1].agv_position.x == 56


def test_the_messages_of_one_instant_get_one_state(track):
    track.bus.publish(track.topic("order"), encode(route("0,0 1,0")))
    state = track.instruct("factsheetRequest")
    assert (len(track.log), len(track.sent("factsheet"))) == (2, 2)
    assert (state.order_id, statuses(state)) == ("A", {"factsheetRequest": "FINISHED"})


def test_every_kind_of_message_passes_the_official_schemas(track, reference_data):
    track.send(route("0,0 -1,0 -1,1 | -1,2", actions={"-1,0": [pick(), pick("again")]}))
    track.run(6)
    for kind in ("startPause", "stopPause", "dance", "initPosition", "factsheetRequest"):
        track.instruct(kind)
    track.publish("order", b"{")
    track.send(route("9,9", id="far"))
    track.run(5)
    track.instruct("cancelOrder", action("cancelOrder", "twice"))
    track.run(60)
    track.robot.cancel()
    track.run(0)
    for message in track.messages:
        check_vda5050(reference_data, message.topic, message.payload)
    seen = {status for _, state in track.log for status in statuses(state).values()}
    assert seen == {"WAITING", "RUNNING", "PAUSED", "FINISHED", "FAILED"}
    for name in ("state", "factsheet", "connection"):
        counts = [message["headerId"] for message in track.sent(name)]
        assert {later - earlier for earlier, later in pairwise(counts)} == {1}


async def test_over_mqtt_it_drives_and_announces_itself_again_after_an_outage(embedded):
    prefix = "uagv/v2/acme/r1/"

    async def hear(link, name, **wanted):
        async for message in link:
            if message.topic == prefix + name:
                fields = json.loads(message.payload)
                if fields.items() >= wanted.items():
                    return fields
        return None

    bus = MqttBus(embedded.address)
    context = Context(bus, Topics(), Clock(speed=50), "run")
    async with asyncio.timeout(60):
        async with bus.connect("before", {prefix + "#": 1}) as link:
            robot = asyncio.create_task(run_robot(context, setup()))
            await hear(link, "state")
            link.publish(prefix + "order", encode(route(east(0, 9))))
            for x in range(1, 10):
                state = await hear(link, "state", lastNodeSequenceId=2 * x)
                assert state["agvPosition"]["x"] == x
        embedded.stop()
        embedded.start()
        async with bus.connect("after", {prefix + "connection": 1}) as link:
            await hear(link, "connection", connectionState="ONLINE")
            async with bus.connect("late", {prefix + "factsheet": 0, prefix + "state": 0}) as late:
                await hear(late, "factsheet")
                request = InstantActions([action("stateRequest")])
                late.publish(prefix + "instantActions", encode(request))
                await hear(late, "state", orderId="A", lastNodeId="9,0")
            robot.cancel()
            await hear(link, "connection", connectionState="OFFLINE")
        await asyncio.wait([robot])
