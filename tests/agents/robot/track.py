"""One robot on the memory bus, and a test in the place of its controller."""

import asyncio
import json
from itertools import pairwise

from agents.context import Context
from agents.robot import RobotSetup, run_robot
from broker.clock import Clock
from broker.memory import MemoryBus
from broker.virtual import VirtualLoop
from protocol import vda5050 as vda
from protocol.codec import decode, encode
from protocol.motion import Limits
from protocol.topics import Topics
from protocol.warehouse import RobotSpec

LIMITS = Limits(speed=2, acceleration=1, deceleration=1, turn_rate=1, lift_s=3)
"""Full speed takes 2 s and 2 m, and so does a stop."""


def setup(name="r1", limits=LIMITS, spec=None, **fields):
    """`spec` has further fields of its `RobotSpec`."""
    spec = RobotSpec("acme", name, limits, **(spec or {}))
    return RobotSetup(spec, 0.0, 0.0, 0.0, "floor", "0,0", **fields)


def action(kind, action_id=None, **parameters):
    given = [vda.ActionParameter(key, value) for key, value in parameters.items()]
    return vda.Action(kind, action_id or kind, "HARD", given)


def pick(action_id="pick", **parameters):
    return action("pick", action_id, stationType="floor", loadType="pod", **parameters)


def route(path, *, id="A", update=0, start=0, actions=None):
    """`"0,0 1,0 | 2,0"` is a base of two nodes and a horizon of one. A node's id is its place."""
    base, _, horizon = (part.split() for part in path.partition("|"))
    nodes = [
        vda.Node(
            name,
            start + 2 * index,
            index < len(base),
            (actions or {}).get(name, []),
            vda.NodePosition(*map(float, name.split(",")), "floor"),
        )
        for index, name in enumerate(base + horizon)
    ]
    edges = [
        vda.Edge(f"to {b.node_id}", a.sequence_id + 1, b.released, a.node_id, b.node_id, [])
        for a, b in pairwise(nodes)
    ]
    return vda.Order(id, update, nodes, edges)


def east(first, last):
    return " ".join(f"{x},0" for x in range(first, last + 1))


def statuses(state):
    return {action.action_id: action.action_status for action in state.action_states}


def place(state):
    return state.agv_position.x, state.agv_position.y


class LaggingLoop(VirtualLoop):
    lag_s = 0.0

    def call_at(self, when, callback, *args, context=None):
        return super().call_at(when + self.lag_s, callback, *args, context=context)


class Track:
    """Time stands still between calls. `log` has each state with the time of its arrival."""

    def __init__(self, robot=run_robot, **fields):
        self.setup, self._robot = setup(**fields), robot
        self.bus, self.messages, self.log = MemoryBus(), [], []
        self._runner = asyncio.Runner(loop_factory=LaggingLoop)
        self.loop = self._runner.get_loop()
        self._crashes, self._asked = [], 0
        self.loop.set_exception_handler(lambda _, details: self._crashes.append(details))
        self._runner.run(self._start())
        self.run(0)

    async def _start(self):
        context = Context(self.bus, Topics(), Clock(), "run")
        self._listener = asyncio.create_task(self._listen())
        self.robot = asyncio.create_task(self._robot(context, self.setup))

    async def _listen(self):
        topics = {self.topic(name): 1 for name in ("state", "connection", "factsheet")}
        async with self.bus.connect("test", topics) as link:
            async for message in link:
                self.messages.append(message)
                if message.topic == self.topic("state"):
                    self.log.append((self.loop.time(), decode(message.payload, vda.State)))

    def topic(self, name):
        return f"uagv/v2/acme/{self.setup.spec.serial}/{name}"

    def run(self, seconds):
        async def wait():
            if seconds:
                await asyncio.sleep(seconds)
            for _ in range(5):
                await asyncio.sleep(0)

        self.loop.run_until_complete(wait())
        assert not self._crashes
        if self.robot.done() and not self.robot.cancelled():
            self.robot.result()
        return self.state

    def publish(self, name, payload):
        self.bus.publish(self.topic(name), payload)
        return self.run(0)

    def send(self, order):
        return self.publish("order", encode(order))

    def instruct(self, *actions):
        actions = [action(each) if isinstance(each, str) else each for each in actions]
        return self.publish("instantActions", encode(vda.InstantActions(actions)))

    def ask(self):
        self._asked += 1
        return self.instruct(action("stateRequest", f"ask{self._asked}"))

    @property
    def state(self):
        return self.log[-1][1] if self.log else None

    def sent(self, name):
        return [json.loads(m.payload) for m in self.messages if m.topic == self.topic(name)]

    def arrivals(self):
        """The time and the state at which each node was first reported, by its id."""
        found = {}
        for time_s, state in self.log:
            found.setdefault(state.last_node_id, (time_s, state))
        return found

    def close(self):
        self._runner.close()
