"""A scripted site on the memory bus, and ways to read what is drawn."""

import asyncio
import re
from contextlib import asynccontextmanager

from msgspec.structs import replace

from broker.memory import MemoryBus
from podfleet.floors import parse_map
from podfleet.monitor.feed import Feed
from podfleet.scenario import build_floor, load_scenario
from protocol import topics
from protocol.codec import encode
from protocol.motion import Limits
from protocol.profile import Profile
from protocol.vda5050 import State
from protocol.warehouse import (
    ClockSetting,
    Measures,
    Presence,
    RobotSpec,
    RobotStatus,
    Site,
    StationStatus,
    Status,
    Verdict,
)

TOPICS = topics.Topics()
BROKER = "mqtt://127.0.0.1:1883"
FLOOR = parse_map("P...R\n.SSS.\n.....", source="the test")
MEASURES = Measures(
    duration_s=3725,
    units_picked=1234,
    orders_completed=987,
    orders_rejected=0,
    units_per_hour=451,
    orders_per_hour=402,
    throughput_score=0.939,
    turnover_s=298,
    order_offset_s=-5904,
    late_fraction=0.012,
    pile_on=5.37,
    distance_per_robot_m=128,
    station_idle_fraction=0.071,
)


def state(last="", ahead=(), **fields):
    return State("", 0, last, 0, list(ahead), [], [], True, "AUTOMATIC", **fields)


class Stage(MemoryBus):
    """The bus, with a link that can be cut and a dispatcher that says what it is told to."""

    def __init__(self, floor=FLOOR, prefix="uagv/v2"):
        super().__init__()
        robot = RobotSpec("acme", "a", Limits(), profile=Profile(prefix=prefix))
        self.site = Site("trial", floor, (robot,), 0.45, prefix)
        self.client_ids, self._listeners = [], []

    def connect(self, client_id, subscriptions, *, will=None, on_link=None):
        self.client_ids.append(client_id)
        self._listeners.append(on_link)
        return super().connect(client_id, subscriptions, will=will, on_link=on_link)

    def link(self, up):
        for listener in self._listeners:
            listener(None, up)

    def say(self, name, message):
        payload = message if isinstance(message, bytes) else encode(message)
        self.publish(TOPICS.of(name), payload, 1, True)

    def start(self, run_id="one", **changes):
        self.say(topics.SITE, self.site)
        self.say(topics.CLOCK, ClockSetting(run_id, 0, 5))
        self.report(run_id=run_id, **changes)
        self.say(topics.DISPATCHER, Presence(True))
        return self

    def report(self, **changes):
        status = Status(
            run_id="one",
            measures=MEASURES,
            policies={"storage": "nearest"},
            backlog=40,
            fill=0.7,
            robots=(RobotStatus("a", "idle"),),
            stations=tuple(StationStatus(each.name, 8, 3) for each in self.site.floor.stations),
            stored=self.site.floor.storage[:2],
        )
        self.say(topics.STATUS, replace(status, **changes))

    def judge(self, run_id="one", collisions=0, findings=()):
        self.say(topics.VERDICT, Verdict(run_id, collisions, 0, 20, 0, findings))

    def state(self, payload):
        self.publish(f"{self.site.robot_prefix}/acme/a/state", payload)

    def drive(self, x, y, theta=0.0, *, loads=(), **changes):
        at = {"x": x, "y": y, "theta": theta, "mapId": "floor", "positionInitialized": True}
        self.state(encode(state(agv_position=at | changes, loads=loads)))

    def followed(self, run_id=None):
        return followed(self, run_id)


@asynccontextmanager
async def followed(bus, run_id=None):
    feed = Feed(bus, TOPICS, broker=BROKER, run_id=run_id)
    following = asyncio.create_task(feed.follow(floor=True))
    await settle()
    yield feed
    assert not following.done(), following.exception()
    following.cancel()


def built_in(name, *overrides):
    return Stage(build_floor(load_scenario(name, overrides)))


async def settle():
    """Let every message be delivered."""
    for _ in range(10):
        await asyncio.sleep(0)


def plain(text):
    """Without the half blocks that round off a solid symbol."""
    return re.sub("[▐▌]", " ", text).rstrip()


def texts(lines):
    return [plain("".join(part.text for part in line)) for line in lines]
