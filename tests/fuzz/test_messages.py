"""Spoilt messages of every kind and version, on a running site."""

import asyncio
import io
import json
import logging
from collections import defaultdict
from contextlib import redirect_stdout, suppress
from functools import cache
from random import Random

import pytest
import typer
from rich.console import Console

from agents.dispatcher.seat import Seat
from agents.following import follow_site
from agents.referee import messages as referee
from broker.virtual import run_virtual
from podfleet.cli.output import finish
from podfleet.emulation import _Roll
from podfleet.errors import InputError, RunError
from podfleet.monitor.feed import Feed
from podfleet.monitor.page import Page
from podfleet.monitor.progress import print_progress
from podfleet.picker import Dialogue, _Terminal
from podfleet.result import summary
from protocol import topics, vda5050, warehouse
from protocol.codec import BadMessage, decode
from protocol.directory import Directory
from tests.fuzz.mutations import fuzzed, spoil_json
from tests.sites import running, setup_of

MESSAGES = 300
"""For each seed."""
OUTSIDER, STRANGER = "acme/one", "acme/two"
KINDS = {name: kind for kind, name in vda5050.TOPICS.items()} | {
    topics.CLOCK: warehouse.ClockSetting,
    topics.SITE: warehouse.Site,
    topics.DISPATCHER: warehouse.Presence,
    topics.STATUS: warehouse.Status,
    topics.VERDICT: warehouse.Verdict,
    topics.CLAIM: warehouse.Claim,
    topics.ORDER_SUBMIT: warehouse.Order,
    topics.ORDER_STATUS: warehouse.OrderStatus,
    topics.COMPLETION: warehouse.Completion,
    topics.REPLENISHMENT_SUBMIT: warehouse.Replenishment,
    topics.REPLENISHMENT_STATUS: warehouse.ReplenishmentStatus,
    topics.BACKLOG: warehouse.Backlog,
    topics.STOCK_REQUEST: warehouse.StockRequest,
    topics.STOCK: warehouse.Stock,
    topics.POLICY_REQUEST: warehouse.PolicyRequest,
    topics.POLICY_ANSWER: warehouse.PolicyAnswer,
    topics.ROBOT_REQUEST: warehouse.RobotRequest,
    topics.ROBOT_ANSWER: warehouse.RobotAnswer,
    topics.AISLE_REQUEST: warehouse.AisleRequest,
    topics.AISLE_ANSWER: warehouse.AisleAnswer,
    topics.SPEED_REQUEST: warehouse.SpeedRequest,
    topics.SPEED_ANSWER: warehouse.SpeedAnswer,
    topics.INSPECT_REQUEST: warehouse.InspectRequest,
    topics.INSPECT_ANSWER: warehouse.InspectAnswer,
    topics.FORECAST_REQUEST: warehouse.ForecastRequest,
    topics.FORECAST_ANSWER: warehouse.ForecastAnswer,
    topics.REMOVAL: warehouse.Removal,
    topics.POD_MOVE: warehouse.PodMove,
    topics.WORK: warehouse.Work,
    topics.CONFIRM: warehouse.Confirmation,
    "emulated": warehouse.Presence,
}
IN_PART = {
    warehouse.Status: (_Roll, referee.Status),
    vda5050.Order: (referee.Order,),
    vda5050.State: (referee.State,),
}
HARMLESS = (topics.ORDER_SUBMIT, topics.REPLENISHMENT_SUBMIT, topics.STOCK_REQUEST)
"""Whoever may write these cannot stop the site, even with valid messages."""


@cache
def mixed_site():
    return setup_of(
        "lab",
        "robots.count=2",
        "robots.each.r1.version=2.0",
        "robots.each.r2.version=3.0",
        f'robots.outside."{OUTSIDER}".start=r5c1',
        "battery.enabled=true",
        "pods.capacity=100",
    )


def name_of(topic):
    name = topic.removeprefix(topics.Topics().of(""))
    return name if name in KINDS else name.rpartition("/")[2]


@cache
def samples():
    """What a real run says, by topic."""

    async def record():
        async with running(mixed_site(), {OUTSIDER: "r5c1"}, judged=False) as site:
            site.switch_on(STRANGER, (30.0, 30.0))
            async with Seat(site.context.topics).taken(site.bus):
                await site.wait(200)
            site.publish("replenishments/submit", {"id": "in", "sku": "sku-1", "quantity": 2})
            site.publish("policy/request", {"id": "p", "set": ["storage=fixed"], "reload": True})
            site.publish("speed/request", {"id": "s", "speed": 2})
            site.publish("inspect/request", {"id": "i", "robot": "r1", "order": "o1"})
            site.publish("forecast/request", {"id": "f", "rules": ["greedy"], "seeds": 2})
            for action in ("close", "open"):
                site.publish("aisles/request", {"id": "a", "action": action, "nodes": ["r1c*"]})
            for action in ("pause", "resume"):
                site.operate(action)
                await site.wait(10)
            site.operate("remove", "r1", pod_at="r3c4")
            site.operate("remove", STRANGER)
            await site.wait(1)
            site.publish("pods/moved", {"pod": "p1", "node": "r2c1", "lifted": True, "robot": "r1"})
            place = {"x": 1, "y": 1, "theta": 0, "mapId": "floor", "lastNodeId": "r1c1"}
            action = {"actionType": "initPosition", "actionId": "i", "blockingType": "NONE"}
            action["actionParameters"] = [{"key": k, "value": v} for k, v in place.items()]
            for root in ("uagv/v2/podfleet/r1", f"uagv/v2/{STRANGER}"):
                payload = json.dumps({"actions": [action]}).encode()
                site.bus.publish(f"{root}/instantActions", payload)
            await site.wait(1)
        return site.messages

    said = defaultdict(list)
    for message in run_virtual(record()):
        said[message.topic].append(message.payload)
    return dict(said)


def test_the_samples_are_of_every_kind_and_version():
    assert {name_of(topic) for topic in samples()} == KINDS.keys() - {"visualization"}
    for name in ("state", "order"):
        versions = {
            json.loads(said[0])["version"] for t, said in samples().items() if name in t[-5:]
        }
        assert versions == {"2.0.0", "2.1.0", "3.0.0"}


def spoilt(site, random, among):
    topic = random.choice(among)
    # The latest fit the state of things, and so get furthest.
    latest = next((m.payload for m in site.messages[:-200:-1] if m.topic == topic), None)
    is_fresh = latest in site.forged or latest is None or random.random() < 0.3
    payload = spoil_json(random.choice(samples()[topic]) if is_fresh else latest, random)
    site.forged.add(payload)
    if random.random() < 0.05:
        topic = random.choice(list(samples()))
    if random.random() < 0.05:
        topic = topic.replace("/r1/", "/nobody/").replace("pick-1", "nowhere")
    return topic, payload


def is_valid(site, topic, payload):
    """To any of its readers: a message that is spoilt only where one does not look is a forgery."""
    kind = KINDS[name_of(topic)]
    vehicle = Directory(site.setup.site).sender(topic) if "podfleet/v1" not in topic else None
    for part in IN_PART.get(kind, ()):
        with suppress(BadMessage):
            vehicle.dialect.skim(payload, kind, part) if vehicle else decode(payload, part)
            return True
    with suppress(BadMessage):
        if vehicle and kind is vda5050.Factsheet:
            return vehicle.dialect.read_facts(payload) is not None
        return (vehicle.dialect.read if vehicle else decode)(payload, kind) is not None
    return False


class Onlookers:
    """Every reader that is no part of a site."""

    def __init__(self, site):
        self.bus, self.names = site.bus, site.context.topics
        self.feed, self.screen = Feed(self.bus, self.names), io.StringIO()
        self.page = Page(self.feed, Console(file=self.screen), 100, 40)

    async def run(self):
        async def part(context):
            await context.clock.sleep(1)

        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.feed.follow(floor=True))
            tasks.create_task(print_progress(self.bus, self.names, stream=self.screen, every_s=1))
            tasks.create_task(follow_site(self.bus, self.names, "", part))
            await self._stand_at_a_station()

    def look(self):
        for line in self.page.lines(None):
            print("".join(segment.text for segment in line), file=self.screen)
        if status := self.feed.status:
            json.dumps(summary(status), allow_nan=False)
            with redirect_stdout(self.screen), suppress(typer.Exit):
                finish(summary(status), as_json=False)

    async def _stand_at_a_station(self):
        terminal = _Terminal("a broker", self.names, "pick-1")
        terminal._dialogue = Dialogue(lambda _: None)
        wanted = [self.names.station("pick-1", topics.WORK), self.names.of(topics.SITE)]
        async with self.bus.connect("terminal", dict.fromkeys(wanted, 1)) as link:
            async for message in link:
                with redirect_stdout(self.screen), suppress(InputError, RunError):
                    terminal._take(message)


@pytest.fixture(autouse=True)
def _no_callback_fails_and_the_log_is_plain(caplog):
    yield
    records = caplog.get_records("call")
    assert not [record for record in records if record.levelno >= logging.ERROR]
    assert all(record.getMessage().isprintable() for record in records)


@fuzzed(10)
def test_no_message_crashes_any_reader(seed):
    async def story(random):
        async with running(mixed_site(), {OUTSIDER: "r5c1"}, judged=False) as site:
            site.forged, onlookers = set(), Onlookers(site)
            async with asyncio.TaskGroup() as tasks, Seat(site.context.topics).taken(site.bus):
                looking = tasks.create_task(onlookers.run())
                await site.wait(random.uniform(0, 40))
                # With few topics, the site stays sound for long enough to meet them in earnest.
                among = random.sample(list(samples()), random.choice([1, 3, 8, len(samples())]))
                for _ in range(MESSAGES):
                    topic, payload = spoilt(site, random, among)
                    site.bus.publish(topic, payload, 1, random.random() < 0.1)
                    await site.wait(random.choice([0.001, 0.3]))
                    if name_of(topic) in ("site", "status", "verdict", "clock", "state"):
                        onlookers.look()
                await site.wait(60)
                looking.cancel()
        assert onlookers.screen.getvalue().replace("\n", "").isprintable()

    samples()
    run_virtual(story(Random(seed)))


@fuzzed(3)
def test_orders_are_completed_through_any_rubbish(seed):
    async def story(random):
        async with running(mixed_site(), {OUTSIDER: "r5c1"}) as site:
            site.forged = set()
            for _ in range(MESSAGES):
                topic, payload = spoilt(site, random, list(samples()))
                if name_of(topic) in HARMLESS or not is_valid(site, topic, payload):
                    site.bus.publish(topic, payload, 1, random.random() < 0.1)
                    await site.wait(0.3)
            done = site.dispatcher.status().measures.orders_completed
            await site.until(lambda: site.dispatcher.status().measures.orders_completed > done + 5)
        assert site.result.dropped["malformed"] > 10

    samples()
    run_virtual(story(Random(seed)))
