"""A whole site on the virtual clock, with a client of its own on the bus."""

import asyncio
import json
from contextlib import asynccontextmanager
from dataclasses import replace
from functools import wraps

from agents.robot import RobotSetup, run_robot
from broker.faulty import FaultyBus, Noise
from broker.memory import MemoryBus, matches
from broker.virtual import run_virtual
from podfleet.dispatching import Dispatching
from podfleet.parts import LEAD_S, new_run
from podfleet.running import run_site
from podfleet.scenario import load_scenario
from podfleet.setup import prepare
from protocol.warehouse import RobotSpec

QUIET = ["orders.arrivals=none", "replenishment.enabled=false"]
"""Overrides that leave all demand to the test."""


def virtual(test):
    """Run an async test on the virtual clock."""

    @wraps(test)
    def run(*args, **kwargs):
        run_virtual(test(*args, **kwargs))

    return run


def setup_of(scenario="lab", *overrides, **files):
    return prepare(load_scenario(scenario, overrides), **files)


def stocked(folder, pods, *overrides, scenario="lab", **options):
    """A site with no demand of its own, whose pods hold what the test says."""
    rows = [f"{pod},{sku},{n}" for pod, units in pods.items() for sku, n in units.items()]
    (folder / "stock.csv").write_text("\n".join(["pod,sku,quantity", *rows]))
    return setup_of(scenario, *QUIET, *overrides, stock=folder / "stock.csv", **options)


class LossyBus(MemoryBus):
    """Drops every message that `loses` picks."""

    def __init__(self):
        super().__init__()
        self.loses = lambda topic, payload: False

    def publish(self, topic, payload, qos=0, retain=False):
        if not self.loses(topic, payload):
            super().publish(topic, payload, qos, retain)


class Site:
    def __init__(self, setup):
        self.setup, self.bus = setup, LossyBus()
        self.vehicles = {}
        self.context = new_run(self.bus, setup, speed=1.0, run_id="test")
        self.dispatcher = Dispatching(self.context, setup)
        if setup.siting.awaited:
            self.dispatcher.current._status_every_s = 1
        self.messages = []
        self.result = None
        self._read = {}

    @property
    def controller(self):
        return self.dispatcher.current._controller

    @property
    def now(self):
        return self.context.clock.now()

    def publish(self, name, message):
        payload = message if isinstance(message, bytes) else json.dumps(message).encode()
        self.bus.publish(self.context.topics.of(name), payload, 1)

    def order(self, order_id, **lines):
        lines = [{"sku": sku, "quantity": quantity} for sku, quantity in lines.items()]
        self.publish("orders/submit", {"id": order_id, "lines": lines})

    def instruct(self, robot, action_type):
        action = {"actionType": action_type, "actionId": f"{self.now}", "blockingType": "HARD"}
        topic = f"uagv/v2/podfleet/{robot}/instantActions"
        self.bus.publish(topic, json.dumps({"actions": [action]}).encode())

    def heard(self, name):
        """The messages so far on a warehouse topic, or on a whole one that starts with uagv."""
        return [json.loads(payload) for payload in self._payloads(name)]

    def latest(self, name):
        return json.loads(self._payloads(name)[-1])

    def count(self, name):
        return len(self._payloads(name))

    def _payloads(self, name):
        wanted = name if name.startswith("uagv") else self.context.topics.of(name)
        read, payloads = self._read.get(wanted, (0, []))
        payloads += [m.payload for m in self.messages[read:] if matches(wanted, m.topic)]
        self._read[wanted] = (len(self.messages), payloads)
        return payloads

    def statuses(self, order_id):
        return [s["status"] for s in self.heard("orders/status") if s["id"] == order_id]

    def robot(self, name):
        return next(robot for robot in self.dispatcher.status().robots if robot.name == name)

    def operate(self, action, *robots, **more):
        self.publish("robots/request", {"id": "op", "action": action, "robots": robots, **more})

    def switch_on(self, name, where, *, off=(0.0, 0.0), loss=0.0, **more):
        """Start an outside vehicle, admitted or not, at a node or a point. Cancel it to kill it."""
        site = self.setup.site
        stranger = RobotSpec(name.split("/")[0], name, site.robots[0].limits)
        spec = next((spec for spec in site.robots if spec.name == name), stranger)
        if isinstance(where, str):
            node = site.floor.nodes[site.floor.index[where]]
            where = (node.x + off[0], node.y + off[1])
        robot = RobotSetup(more.pop("spec", spec), *where, 0.0, site.floor.map_id, "", **more)
        context = self.context
        if loss:
            noise = Noise(context.clock, robot.random("loss"), loss)
            context = replace(context, bus=FaultyBus(self.bus, incoming=noise, outgoing=noise))
        self.vehicles[name] = asyncio.create_task(run_robot(context, robot))
        return self.vehicles[name]

    @property
    def alerts(self):
        return self.dispatcher.status().alerts

    async def wait(self, seconds):
        await self.context.clock.sleep(seconds)

    async def until(self, happened, within_s=3600):
        deadline = self.now + within_s
        while not happened():
            assert self.now < deadline, "it never happened"
            await self.wait(1)

    async def completed(self, *order_ids):
        await self.until(lambda: all("completed" in self.statuses(each) for each in order_ids))


@asynccontextmanager
async def running(setup, already_on=None, *, judged=True):
    """Afterwards `result` is set, and the referee must have found nothing."""
    site, stop = Site(setup), asyncio.Event()

    async def listen(connection):
        async for message in connection:
            site.messages.append(message)

    async with site.bus.connect("test", {"#": 1}) as connection, asyncio.TaskGroup() as tasks:
        listening = tasks.create_task(listen(connection))
        for name, node in (already_on or {}).items():
            site.switch_on(name, node)
            await asyncio.sleep(0.01)
        lead_s = LEAD_S if already_on else 0
        whole = tasks.create_task(
            run_site(
                site.context, setup, site.dispatcher, stop=stop, duration_s=None, lead_s=lead_s
            )
        )
        await site.dispatcher.ready.wait()
        yield site
        stop.set()
        site.result = await whole
        for task in (listening, *site.vehicles.values()):
            task.cancel()
    assert site.result.failures == () or not judged
