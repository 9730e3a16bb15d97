"""A vehicle and its body on the bus."""

import asyncio

from agents.context import Context, Reader
from agents.robot.body import Body, Event
from agents.robot.checks import Rejection, read
from agents.robot.factsheet import factsheet
from agents.robot.repertoire import LOAD_TYPE, Repertoire
from agents.robot.setup import RobotSetup
from agents.robot.vehicle import Vehicle
from broker import bus
from protocol.directory import dialect_of
from protocol.vda5050 import Connection, InstantActions, Load, Order, State

HEARTBEAT_S = 29.0
"""The standard's 30 s, less a margin for a late timer."""
_SHARED_S = 0.9
"""The state at a node that is passed this soon also answers an update. Resending starts at 1 s."""

_reader = Reader("a robot")
"""One for a whole fleet, so that the log does not grow with it."""


class Agent:
    def __init__(self, context: Context, setup: RobotSetup, body: Body, can: Repertoire) -> None:
        self._context, self._clock, self._body = context, context.clock, body
        self._spec = spec = setup.spec
        load = None if setup.load is None else Load(setup.load, LOAD_TYPE)
        self._vehicle = Vehicle(body, can, setup.node_id, load, self._send_factsheet)
        self._can, self._dialect = can, dialect_of(spec, setup.map_id)
        self._topics = {
            name: self._dialect.topic(name)
            for name in ("order", "instantActions", "state", "factsheet", "connection")
        }
        self._link: bus.Connection
        self._answer: asyncio.Handle | None = None
        """A state that is due once all messages of this instant have been read."""
        self._reported_s = self._clock.now()

    async def run(self) -> None:
        topics, spec = self._topics, self._spec
        async with self._context.bus.connect(
            self._context.client_id(f"robot-{spec.manufacturer}-{spec.serial}"),
            {topics["order"]: 0, topics["instantActions"]: 0},
            will=self._presence("CONNECTIONBROKEN"),
            on_link=self._on_link,
        ) as link:
            self._body.listen(self._on_event)
            self._keep_alive()
            try:
                await link.serve(self._receive)
            except asyncio.CancelledError:
                link.publish(*self._presence("OFFLINE"))
                raise
            finally:
                self._body.close()
                self._heartbeat.cancel()
                if self._answer:
                    self._answer.cancel()

    def state(self) -> State:
        return self._vehicle.report()

    def _on_link(self, link: bus.Connection, up: bool) -> None:
        self._link = link
        if up:
            link.publish(*self._presence("ONLINE"))
            self._send_factsheet()
            self._body.refresh()
            self._send_state()

    def _receive(self, message: bus.Message) -> None:
        self._body.refresh()
        try:
            if message.topic == self._topics["order"]:
                accepted = self._vehicle.receive_order(read(self._dialect, message.payload, Order))
                if accepted and self._body.rolls_past(_SHARED_S):
                    return
            else:
                self._vehicle.receive_instant_actions(
                    read(self._dialect, message.payload, InstantActions)
                )
        except Rejection as no:
            _reader.drop(message, "malformed", str(no))
            self._vehicle.warn(no.warning(topic=message.topic))
        # A duplicate is answered too: it was sent because the first answer was lost.
        if self._answer is None:
            self._answer = asyncio.get_running_loop().call_soon(self._send_state)

    def _on_event(self, event: Event) -> None:
        self._vehicle.notice(event)
        self._send_state()

    def _keep_alive(self) -> None:
        """Look again when the latest state would be too old: cheaper than a timer for each."""
        reported_s = self._reported_s

        def look() -> None:
            self._body.refresh()
            if self._reported_s == reported_s:
                self._send_state()
            self._keep_alive()

        # At most once a real second, or at a high speed a fleet that stands would flood the bus.
        every_s = max(HEARTBEAT_S, self._clock.speed)
        self._heartbeat = self._clock.call_at(reported_s + every_s, look)

    def _send_state(self) -> None:
        if self._answer:
            self._answer.cancel()
            self._answer = None
        self._reported_s = self._clock.now()
        payload = self._dialect.write(self._vehicle.report(), self._clock.unix())
        self._link.publish(self._topics["state"], payload)

    def _send_factsheet(self) -> None:
        facts = factsheet(self._spec.limits, self._can, HEARTBEAT_S)
        payload = self._dialect.write(facts, self._clock.unix())
        self._link.publish(self._topics["factsheet"], payload, 0, True)

    def _presence(self, state: str) -> bus.Message:
        payload = self._dialect.write(Connection(state), self._clock.unix())
        return bus.Message(self._topics["connection"], payload, qos=1, retain=True)
