"""A referee on the virtual clock, with scripted robots, stations and dispatcher.

The floor is a grid of 8 × 8 metres. Node "c2" is at x = 2, y = 2.
"""

import asyncio
import inspect
from contextlib import asynccontextmanager
from functools import wraps

from agents.context import Context
from agents.referee import Referee
from broker.clock import Clock
from broker.memory import MemoryBus
from broker.virtual import run_virtual
from protocol import topics, vda5050
from protocol.codec import decode, encode
from protocol.directory import dialect_of
from protocol.floor import Floor, Node
from protocol.motion import Limits
from protocol.topics import Topics
from protocol.warehouse import (
    Confirmation,
    OrderStatus,
    PodStock,
    RobotSpec,
    Site,
    Stock,
    StockRequest,
    Work,
)

POINTS = {f"{column}{y}": (x, y) for x, column in enumerate("abcdefgh") for y in range(8)}
FLOOR = Floor(
    nodes=tuple(Node(name, x, y) for name, (x, y) in POINTS.items()),
    edges=tuple(
        (start, end)
        for start, (x, y) in enumerate(POINTS.values())
        for end, (to_x, to_y) in enumerate(POINTS.values())
        if abs(x - to_x) + abs(y - to_y) == 1
    ),
)


def staged(test):
    """Run an async test on the virtual clock, with a new `Stage` as its first argument."""

    @wraps(test)
    def run(**arguments):
        async def main():
            stage = Stage()
            await test(stage, **arguments)
            assert not any(task.done() for task in stage.tasks)

        run_virtual(main())

    signature = inspect.signature(test)
    run.__signature__ = signature.replace(parameters=list(signature.parameters.values())[1:])
    return run


class BreakableBus(MemoryBus):
    """Lets a test cut the referee off."""

    @asynccontextmanager
    async def connect(self, client_id, subscriptions, *, will=None, on_link=None):
        async with super().connect(client_id, subscriptions, on_link=on_link) as connection:
            if on_link:
                self._watched = connection, on_link
            yield connection

    def link(self, up):
        connection, on_link = self._watched
        if up:
            connection.handle = self._handle
        else:
            self._handle, connection.handle = connection.handle, lambda message: None
        on_link(connection, up)


class Stage:
    def __init__(self):
        self.bus, self.topics, self.clock = BreakableBus(), Topics(), Clock()
        self.wait = self.clock.sleep
        self.pods, self.specs = {}, {}
        self.tasks = []
        self.parts, self.answer_s = 1, 0
        """Of the stock report, and the time that each takes."""

    def spawn(self, job):
        self.tasks.append(asyncio.create_task(job))

    async def open(self, *specs, pod_radius_m=0.45, **options):
        await self.start_referee(**options)
        await self.start_dispatcher(*specs, pod_radius_m=pod_radius_m)
        await self.wait(1)

    async def start_referee(self, **options):
        self.referee = Referee(Context(self.bus, self.topics, self.clock, "run"), **options)
        self.spawn(self.referee.run())
        await self.referee.ready.wait()

    async def start_dispatcher(self, *specs, pod_radius_m=0.45):
        self.spawn(self._answer())
        await asyncio.sleep(0)
        self.announce(*specs, pod_radius_m=pod_radius_m)

    def announce(self, *specs, pod_radius_m=0.45):
        """Robots "one" and "two" are always declared."""
        self.specs = {each.name: each for each in (spec("one"), spec("two"), *specs)}
        site = Site(
            "test", FLOOR, tuple(self.specs.values()), pod_radius_m, self.topics.robot_prefix
        )
        self.bus.publish(self.topics.of(topics.SITE), encode(site), 1, True)

    async def _answer(self):
        async with self.bus.connect("stock", {self.topics.of(topics.STOCK_REQUEST): 1}) as requests:
            async for message in requests:
                request = decode(message.payload, StockRequest)
                if self.answer_s:
                    await self.wait(self.answer_s)
                pods = tuple(self.pods.values())[request.part :: self.parts]
                self.send(topics.STOCK, Stock(request.id, pods, {}, request.part, self.parts))

    def send(self, name, message):
        self.bus.publish(self.topics.of(name), encode(message), 1)

    def pod(self, name, node=None, at_station=False, **units):
        """Set the dispatcher's record of a pod."""
        self.pods[name] = PodStock(name, units, node, at_station)

    def order(self, name, status, reason=None):
        self.send(topics.ORDER_STATUS, OrderStatus(name, status, reason))

    def work(self, **fields):
        self.send("stations/s/work", Work("s", **fields))

    def confirm(self, item, done, kind="pick", pod="p", sku="tea"):
        confirmation = Confirmation(item, done, station="s", kind=kind, pod=pod, sku=sku)
        self.send("stations/s/confirm", confirmation)

    def robot(self, name, node, loaded=False):
        """A robot that has reported once."""
        robot = ScriptedRobot(self, name, node, loaded)
        robot.report()
        return robot

    async def verdict(self):
        await self.wait(0.1)
        return self.referee.verdict()

    async def counts(self):
        """Collisions and release overlaps."""
        verdict = await self.verdict()
        return verdict.collisions, verdict.release_overlaps


def spec(name, start=None, radius_m=0.35, **fields):
    return RobotSpec("acme", name, Limits(radius_m=radius_m), start, **fields)


class ScriptedRobot:
    """Both ends of one vehicle's topics."""

    def __init__(self, stage, name, node, loaded=False):
        self.stage, self.name, self.node, self.loaded = stage, name, node, loaded
        self.point = POINTS[node]
        self.dialect = dialect_of(stage.specs.get(name) or spec(name), "floor")
        self.route_id, self.nodes, self.index = "", [], 0
        self.routes = self.update = self.base = 0

    def plan(self, nodes):
        self.routes += 1
        self.route_id, self.nodes = f"{self.name}-{self.routes}", nodes
        self.index = self.update = self.base = 0

    def route(self, nodes, released=None):
        self.plan(nodes.split())
        self.release(len(self.nodes) - 1 if released is None else released)

    def release(self, count):
        """Send an update that adds this many nodes to the base."""
        first, self.base = self.base, self.base + count
        nodes = [
            vda5050.Node(
                node,
                2 * index,
                index <= self.base,
                [],
                vda5050.NodePosition(*POINTS.get(node, self.point), "floor"),
            )
            for index, node in enumerate(self.nodes)
            if index >= first
        ]
        self.sent = vda5050.Order(self.route_id, self.update, nodes, [])
        self.update += 1
        self.resend()

    def resend(self):
        self.send(self.sent)

    def reach(self, node, lost=False):
        self.node, self.point = node, POINTS[node]
        if self.nodes:
            self.index = self.nodes.index(node, self.index + 1)
        if not lost:
            self.report()

    async def drive(self, nodes):
        for node in nodes.split():
            await self.stage.wait(1)
            self.reach(node)

    def lift(self, loaded):
        self.loaded = loaded
        self.report()

    def report(self, **changes):
        fields = {
            "order_id": self.route_id,
            "order_update_id": max(self.update - 1, 0),
            "last_node_id": self.node,
            "last_node_sequence_id": 2 * self.index,
            "node_states": [
                vda5050.NodeState(node, 2 * index, index <= self.base)
                for index, node in enumerate(self.nodes)
                if index > self.index
            ],
            "edge_states": [],
            "action_states": [],
            "driving": self.index < self.base,
            "operating_mode": "AUTOMATIC",
            "agv_position": vda5050.Position(*self.point, 0, "floor", True),
            "loads": [vda5050.Load("invented")] if self.loaded else [],
        }
        self.send(vda5050.State(**fields | changes))

    def restart(self, node, **changes):
        """Forget the route and the load, and turn up here."""
        self.node, self.point, self.loaded = node, POINTS[node], False
        self.route_id, self.nodes = "", []
        self.index = self.update = self.base = 0
        self.report(**changes)

    def send(self, message):
        self.publish(vda5050.TOPICS[type(message)], self.dialect.write(message, 0))

    def publish(self, name, payload):
        self.stage.bus.publish(self.dialect.topic(name), payload)
