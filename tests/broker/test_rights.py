"""The shipped ACL, as a real Mosquitto applies it."""

from contextlib import AsyncExitStack
from dataclasses import replace

import pytest
from paho.mqtt.client import topic_matches_sub

from broker import rights
from broker.login import Login
from broker.mqtt import MqttBus
from podfleet.credentials import read_login
from podfleet.logins import device_user, write_logins
from protocol import stations, topics
from protocol.profile import USUAL_PREFIXES
from tests.broker.support import take
from tests.brokers import Mosquitto, running

PREFIXES = sorted(set(USUAL_PREFIXES.values()))
SITE = topics.Topics()
AT_A_STATION = [topics.WORK, topics.CONFIRM, stations.EMULATED]
WAREHOUSE = [
    SITE.station("pick-1", value) if value in AT_A_STATION else SITE.of(value)
    for module in (topics, stations)
    for name, value in vars(module).items()
    if name.isupper() and isinstance(value, str) and name != "LEVEL_PATTERN"
]
COMMANDS, REPORTS = ["order", "instantActions"], ["state", "connection", "factsheet"]
ROBOT, STATION = device_user("robot", "a.b/c:7"), device_user("station", "pick-1")
USERS = [*rights.roles(), ROBOT, STATION]


def of(robot, names):
    return {f"{prefix}/{robot}/{name}" for prefix in PREFIXES for name in names}


EVERY_TOPIC = {*WAREHOUSE, *(SITE.station("pick-2", name) for name in AT_A_STATION)}.union(
    *(
        of(robot, [*COMMANDS, *REPORTS, "visualization"])
        for robot in ("a.b/c:7", "a.b/8", "a/b.c:7", "podfleet/r1")
    )
)


@pytest.mark.parametrize("access", ["read", "write"])
def test_every_topic_has_a_role_that_may_use_it(access):
    lines = [line.split() for user in USERS for line in rights.acl_of(user, PREFIXES).splitlines()]
    allowed = [line[2] for line in lines if line[0] == "topic" and access in line[1]]
    unused = {t for t in WAREHOUSE if not any(topic_matches_sub(each, t) for each in allowed)}
    assert not unused, f"give a role the right to {access} these, in broker/mosquitto.acl"


@pytest.fixture
def secured(tmp_path):
    """With a spy who may use every topic, and a topic `end` on which all say that they are done."""
    (tmp_path / "extra.acl").write_text("user station.spy\ntopic readwrite #\n")
    write_logins(tmp_path, [ROBOT, STATION, "station.spy"])
    with (tmp_path / "extra.acl").open("a") as extra:
        extra.writelines(f"user {user}\ntopic readwrite end\n" for user in USERS)
    write_logins(tmp_path, [])
    yield from running(Mosquitto(tmp_path / "mosquitto", secured=True))


@pytest.mark.mosquitto
async def test_each_login_reads_and_writes_only_what_is_its_own(secured, tmp_path):
    def connect(user):
        login = Login(**read_login(tmp_path / f"{user}.login"))
        return MqttBus(replace(secured.address, login=login)).connect("a", {"#": 1})

    def try_all(link):
        for topic in [*EVERY_TOPIC, "end"]:
            link.publish(topic, b"x", 1)

    async def heard(link):
        found = set()
        while (topic := (await take(link))[0].topic) != "end":
            found.add(topic)
        return found

    reads, writes = {}, {}
    async with AsyncExitStack() as stack:
        spy = await stack.enter_async_context(connect("station.spy"))
        for user in USERS:
            async with connect(user) as link:
                try_all(spy)
                assert await heard(spy) == EVERY_TOPIC
                reads[user] = await heard(link)
                try_all(link)
                writes[user] = await heard(spy)

    def writers(topic):
        return {user for user in USERS if topic in writes[user]}

    assert writes[ROBOT] == of("a.b/c:7", [*REPORTS, "visualization"])
    assert reads[ROBOT] == of("a.b/c:7", COMMANDS)
    assert writes["robots"] == of("podfleet/r1", REPORTS) | {SITE.of(topics.ROBOTS_PULSE)}
    assert writes[STATION] == {SITE.station("pick-1", topics.CONFIRM)}
    assert SITE.station("pick-2", topics.WORK) not in reads[STATION]
    assert writes["wms"] == {SITE.of(topics.ORDER_SUBMIT), SITE.of(topics.REPLENISHMENT_SUBMIT)}
    assert writes["watcher"] == set()
    for name in (topics.POLICY_REQUEST, topics.ROBOT_REQUEST, topics.AISLE_REQUEST):
        assert writers(SITE.of(name)) == {"operator"}
    for topic in of("a.b/8", COMMANDS):
        assert writers(topic) == {"dispatcher", "run", "check"}
    own = [topics.DISPATCHER, topics.CLAIM, topics.CLOCK, topics.SITE, topics.STATUS]
    assert {SITE.of(name) for name in own} <= writes["dispatcher"]
    for topic in writes["dispatcher"] & set(WAREHOUSE):
        assert writers(topic) == {"dispatcher", "run"}
    assert {user for user in USERS if SITE.of(topics.CLAIM) in reads[user]} == {"dispatcher", "run"}
