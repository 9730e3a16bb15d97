import asyncio
from math import pi

import pytest
from msgspec.structs import replace

from broker.bus import Message
from broker.mqtt import MqttBus
from broker.virtual import run_virtual
from podfleet.monitor import read_site
from podfleet.monitor.feed import SILENCE_S, Feed, View
from podfleet.monitor.robots import MAX_HEARD, Sighting
from protocol import topics
from protocol.codec import encode
from protocol.directory import dialect_of
from protocol.floor import Floor, Node
from protocol.motion import Limits
from protocol.profile import Frame, Profile
from protocol.vda5050 import BatteryState, Position
from protocol.warehouse import Presence, RobotSpec, RobotStatus
from tests.podfleet.monitor.stage import BROKER, FLOOR, MEASURES, TOPICS, Stage, settle, state

CARRYING = (RobotStatus("a", "carrying", node=FLOOR.index["r2c3"], loaded=True),)
AT_ITS_NODE = [Sighting(2, 1, None, loaded=True, name="a")]


async def test_a_robot_is_at_its_last_node_until_it_speaks_for_itself():
    stage = Stage(prefix="lab/robots").start(robots=CARRYING)
    async with stage.followed() as feed:
        assert feed.robots() == AT_ITS_NODE
        stage.drive(1, 0)
        stage.drive(3, 0, 1.5)
        await settle()
        assert feed.robots() == [Sighting(3, 0, 1.5, loaded=False, name="a")]


@pytest.mark.parametrize(
    ("profile", "declared"),
    [
        (Profile("2.0"), True),
        (Profile("3.0", "hall/agv", Frame("room", 3, -2, 0.6)), True),
        (Profile("2.0"), False),
        (Profile("3.0", "vda5050/v3"), False),
    ],
)
async def test_an_outside_vehicle_is_seen_where_it_is_on_the_floor(profile, declared):
    spec, stage = RobotSpec("acme", "acme/7", Limits(), profile=profile), Stage()
    stage.site = replace(stage.site, robots=(spec,) * declared)
    stage.start(robots=(RobotStatus("acme/7", "idle" if declared else "not admitted"),))
    async with stage.followed() as feed:
        dialect, at = dialect_of(spec, "floor"), Position(3, 1, 1.5, "floor", True)
        stage.publish(dialect.topic("state"), dialect.write(state(agv_position=at), 0))
        await settle()
        (seen,) = feed.robots()
    assert seen[:3] == pytest.approx((3, 1, 1.5))
    assert seen.condition == (None if declared else "not admitted")


@pytest.mark.parametrize(
    ("robot", "charging", "conditions"),
    [
        (RobotStatus("a", "charging"), False, [None]),
        (RobotStatus("a", "charging"), True, ["charging"]),
        (RobotStatus("a", "halted"), False, ["halted"]),
        (RobotStatus("a", "halted", paused=True), True, ["paused"]),
        (RobotStatus("a", "absent"), False, []),
    ],
)
async def test_a_robot_that_is_not_at_work_is_seen_so(robot, charging, conditions):
    stage, at = Stage().start(robots=(robot,)), Position(3, 1, 0, "floor", True)
    async with stage.followed() as feed:
        stage.state(encode(state(agv_position=at, battery_state=BatteryState(50, charging))))
        await settle()
        assert [seen.condition for seen in feed.robots()] == conditions


@pytest.mark.parametrize("doubt", [{"mapId": "cellar"}, {"positionInitialized": False}])
async def test_a_position_that_is_not_on_this_floor_is_not_used(doubt):
    stage = Stage().start(robots=CARRYING)
    async with stage.followed() as feed:
        stage.drive(3, 0, loads=None, **doubt)
        await settle()
        assert feed.robots() == AT_ITS_NODE


@pytest.mark.parametrize("node", [None, -1, len(FLOOR.nodes)])
async def test_a_robot_with_no_known_place_is_left_out(node):
    async with Stage().start(robots=(RobotStatus("a", "idle", node=node),)).followed() as feed:
        assert feed.robots() == []


@pytest.mark.parametrize(
    "event", [lambda stage: stage.link(True), lambda stage: stage.start("two", robots=CARRYING)]
)
async def test_positions_are_forgotten_after_a_lost_link_and_in_a_new_run(event):
    stage = Stage().start(robots=CARRYING)
    async with stage.followed() as feed:
        stage.drive(3, 0)
        await settle()
        event(stage)
        await settle()
        assert feed.robots() == AT_ITS_NODE


async def test_what_another_run_left_behind_is_ignored():
    stage = Stage().start("old")
    stage.judge("old", collisions=1)
    async with stage.followed(run_id="new") as feed:
        assert (feed.status, feed.verdict, feed.speed) == (None, None, None)
        stage.start("new")
        stage.judge("new")
        stage.judge("old", collisions=2)
        await settle()
        assert (feed.status.run_id, feed.verdict.collisions, feed.speed) == ("new", 0, 5)


async def test_a_verdict_goes_with_its_run():
    stage = Stage().start("old")
    stage.judge("old", findings=("a touched b",))
    async with stage.followed() as feed:
        assert feed.alerts() == ["a touched b"]
        stage.start("new")
        await settle()
        assert (feed.verdict, feed.alerts()) == (None, [])


def test_it_says_whom_it_waits_for_and_whom_it_has_lost():
    async def story():
        stage = Stage()
        assert Feed(stage, TOPICS, broker=BROKER).trouble() == f"waiting for the broker at {BROKER}"
        async with stage.followed() as feed:

            async def trouble_after(event, *arguments):
                event(*arguments)
                await settle()
                return feed.trouble()

            assert feed.trouble() == "waiting for the dispatcher of site main"
            assert await trouble_after(stage.start) is None
            assert (await trouble_after(stage.link, False)).startswith("lost the broker")
            assert await trouble_after(stage.link, True) is None
            await asyncio.sleep(SILENCE_S + 1)
            assert feed.trouble().startswith("lost the dispatcher")
            assert await trouble_after(stage.report) is None
            will = (topics.DISPATCHER, Presence(False))
            assert (await trouble_after(stage.say, *will)).startswith("lost the dispatcher")
            assert await trouble_after(lambda: stage.report(run_id="two")) is None

    run_virtual(story())


@pytest.mark.parametrize("payload", [b"", b"{", b"[]", b'{"online": 7}', b"\xff"])
async def test_bad_payloads_leave_the_last_good_news(payload):
    stage = Stage().start()
    async with stage.followed() as feed:
        stage.drive(3, 0)
        await settle()
        before = (feed.site, feed.status, feed.robots(), feed.speed, feed.online)
        for name in (topics.SITE, topics.STATUS, topics.CLOCK, topics.DISPATCHER, topics.VERDICT):
            stage.say(name, payload)
        stage.state(payload)
        await settle()
        assert (feed.site, feed.status, feed.robots(), feed.speed, feed.online) == before


@pytest.mark.parametrize(
    "fault",
    [
        {"floor": Floor((), ())},
        {"floor": Floor((Node("a", "nan", 0),), ())},
        {"floor": Floor((Node("a", 0, 1e300),), ())},
        {"robot_prefix": "#"},
        {"robots": (RobotSpec("a", "b", Limits(), profile=Profile(frame=Frame(theta="inf"))),)},
    ],
)
async def test_a_site_that_cannot_be_drawn_or_followed_is_dropped(fault, caplog):
    stage = Stage()
    stage.say(topics.SITE, replace(stage.site, **fault))
    async with stage.followed() as feed:
        assert feed.site is None
    assert "/site' (malformed)" in caplog.text


async def test_monitors_never_share_a_client_id():
    stage = Stage().start()
    async with stage.followed(), stage.followed():
        assert len(set(stage.client_ids)) == len(stage.client_ids) == 4


@pytest.mark.parametrize("online", [True, False])
async def test_read_site_gives_the_status_and_whether_the_dispatcher_is_there(online):
    stage = Stage().start(backlog=7)
    stage.say(topics.DISPATCHER, Presence(online))
    status, there = await read_site(stage, TOPICS, patience_s=60)
    assert (status.backlog, there) == (7, online)


def test_read_site_gives_up_on_an_empty_broker():
    assert run_virtual(read_site(Stage(), TOPICS, patience_s=5)) == (None, False)


async def test_it_notices_a_real_broker_going_and_coming_back(embedded):
    bus = MqttBus(embedded.address)
    feed = Feed(bus, TOPICS)

    async def until(trouble):
        async with asyncio.timeout(30):
            while feed.trouble() != trouble:  # noqa: ASYNC110
                await asyncio.sleep(0.01)

    following = asyncio.create_task(feed.follow(floor=True))
    await until("waiting for the dispatcher of site main")
    embedded.stop()
    await until("lost the broker; trying again")
    embedded.start()
    await until("waiting for the dispatcher of site main")
    following.cancel()
    await asyncio.wait([following])


def test_a_view_is_filled_with_no_bus_or_event_loop_and_can_start_again():
    stage, view = Stage(), View()
    stage.publish = lambda *message: view.take(Message(*message))
    stage.start(robots=CARRYING)
    stage.report(robots=CARRYING, measures=replace(MEASURES, duration_s=MEASURES.duration_s + 9))
    stage.drive(3, 0)
    view.take(Message(TOPICS.of(topics.ORDER_STATUS), b'{"id": "A", "status": "accepted"}'))
    assert [seen[:2] for seen in view.robots()] == [(3, 0)]
    assert (view.speed, view.trouble(), view.congestion.busy_s.sum()) == (5, None, 9)
    view.reset()
    assert (view.site, view.status, view.congestion.busy_s.sum()) == (stage.site, None, 0)
    stage.report(robots=CARRYING)
    assert view.robots() == AT_ITS_NODE


@pytest.mark.parametrize(
    ("waiting_for", "busy_s"), [(None, {"r3c1": 3, "r3c2": 3, "r2c3": 3}), ("b", {"r2c3": 9})]
)
async def test_heat_lies_along_a_robots_trail_unless_it_is_held_up(waiting_for, busy_s):
    robots = (replace(CARRYING[0], waiting_for=waiting_for),)
    stage = Stage().start(robots=robots)
    async with stage.followed() as feed:
        for node in ("r3c1", "r3c2", "elsewhere", "r2c3"):
            stage.state(encode(state(node)))
        await settle()
        stage.report(robots=robots, measures=replace(MEASURES, duration_s=MEASURES.duration_s + 9))
        await settle()
    heat = feed.congestion
    assert {node.id: s for node, s in zip(FLOOR.nodes, heat.busy_s, strict=True) if s} == busy_s
    assert heat.held_s.sum() == (9 if waiting_for else 0)


async def test_of_a_large_fleet_only_real_robots_and_the_watched_one_are_heard():
    stage = Stage()
    more = [RobotSpec("acme", f"e{n}", Limits()) for n in range(MAX_HEARD)]
    real = RobotSpec("acme", "acme/7", Limits(), outside=True)
    stage.site = replace(stage.site, robots=(*stage.site.robots, *more, real))
    stage.start(robots=CARRYING)
    moved = replace(CARRYING[0], node=FLOOR.index["r1c3"]), RobotStatus("acme/7", "idle")

    async with stage.followed() as feed:

        async def seen_while_watching(name):
            feed.watched = name
            stage.report(robots=moved)
            await settle()
            stage.drive(3, 0)
            at = Position(4, 0, 0, "floor", True)
            stage.publish("uagv/v2/acme/7/state", encode(state(agv_position=at)))
            await settle()
            return [(*seen[:3], seen.real) for seen in feed.robots()]

        assert feed.robots() == AT_ITS_NODE
        assert await seen_while_watching(None) == [(2, 2, pi / 2, False), (4, 0, 0, True)]
        assert await seen_while_watching("a") == [(3, 0, 0, False), (4, 0, 0, True)]
        assert (await seen_while_watching(None))[0][:2] == (2, 2)
