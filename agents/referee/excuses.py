"""What explains a stall: robots out of service, closed nodes, absent stations and dispatchers."""

from collections import OrderedDict

from agents.context import Reader
from agents.referee.blockage import Blockage, Waiter
from agents.referee.fleet import Fleet
from agents.referee.messages import Status
from agents.referee.stalls import Stalls
from broker.bus import Message
from protocol import topics
from protocol.floor import Floor
from protocol.warehouse import AisleAnswer, AisleRequest, Presence

TOPICS = (topics.DISPATCHER, topics.AISLE_REQUEST, topics.AISLE_ANSWER)

_REQUESTS = 100


class Excuses:
    def __init__(self, floor: Floor, stalls: Stalls, reader: Reader) -> None:
        self._floor, self._stalls, self._read = floor, stalls, reader.read
        self._blockage: Blockage | None = None
        self._closed: set[str] = set()
        self._requests: OrderedDict[str, AisleRequest] = OrderedDict()
        self._last_seen: dict[str, str] = {}
        """The dispatcher's word on where its halted robots are."""
        self.absent_stations: set[str] = set()

    def hear(self, message: Message, now: float) -> None:
        """Take in a message on one of the `TOPICS`."""
        if message.topic.endswith(topics.DISPATCHER):
            if presence := self._read(message, Presence):
                self._stalls.set_leaderless(not presence.online, now)
        elif message.topic.endswith(topics.AISLE_REQUEST):
            if request := self._read(message, AisleRequest):
                self._requests[request.id] = request
                if len(self._requests) > _REQUESTS:
                    self._requests.popitem(last=False)
        elif (answer := self._read(message, AisleAnswer)) and answer.error is None:
            request = self._requests.pop(answer.request, None)
            if request and request.action == "close":
                self._closed.update(node for node in answer.nodes if node in self._floor.index)
            elif request:
                self._closed.difference_update(answer.nodes if request.nodes else set(self._closed))

    def on_status(self, status: Status) -> None:
        nodes = self._floor.nodes
        self._closed = {nodes[node].id for node in status.closed if 0 <= node < len(nodes)}
        self._last_seen = {
            robot.name: nodes[robot.node].id
            for robot in status.robots
            if robot.activity in ("halted", "not admitted")
            and robot.node is not None
            and 0 <= robot.node < len(nodes)
        }

    def review(self, fleet: Fleet, now: float) -> None:
        stalls, robots = self._stalls, fleet.robots
        out = {
            name for name in stalls.out_of_service if name in robots and not robots[name].charging
        }
        barred = set(self._closed)
        for name in out:
            barred.update(robots[name].held, fleet.held_offline.get(name, ()))
        for name, node in self._last_seen.items():
            if name not in robots or robots[name].state is None or name not in stalls.fleet:
                barred.add(node)
        if not (barred or self.absent_stations):
            stalls.set_blocked(set(), now, obstructed=False)
            return
        waiters = {
            name: Waiter(robot.node, bool(robot.load.present))
            for name, robot in robots.items()
            if robot.node is not None and not (robot.state and robot.state.driving)
        }
        stuck = out.union(*(stalls.queues.get(name, ()) for name in self.absent_stations))
        self._blockage = self._blockage or Blockage(self._floor)
        blocked = self._blockage.behind(barred, fleet.pods.stands, waiters, stalls.queues, stuck)
        stalls.set_blocked(blocked - out, now, obstructed=True)
