"""The dispatcher: a thin shell that carries messages to the controller and its commands back."""

import asyncio
from collections.abc import Callable
from contextlib import AsyncExitStack

from msgspec import Struct

from agents.context import Context, Reader, log
from agents.dispatcher.boards import Board
from broker.bus import Connection, Message
from controller.core import Controller
from controller.events import (
    BadOrder,
    Command,
    Event,
    FromFactsheet,
    FromRobot,
    Linked,
    Notice,
    Reload,
    Swap,
    Tick,
    TickAt,
    ToRobot,
)
from controller.policies.registry import Registry
from protocol import topics, vda5050
from protocol.codec import BadMessage, decode, encode
from protocol.directory import Directory
from protocol.stations import addressed
from protocol.warehouse import (
    Backlog,
    ClockSetting,
    Confirmation,
    Facts,
    Order,
    OrderStatus,
    PodMove,
    PolicyAnswer,
    PolicyRequest,
    Presence,
    Removal,
    Replenishment,
    ReplenishmentStatus,
    RobotAnswer,
    RobotRequest,
    Site,
    Status,
    Stock,
    StockRequest,
    Work,
)

_TICK_S = 1.0
_TOPIC_OF: dict[type, str] = {
    OrderStatus: topics.ORDER_STATUS,
    ReplenishmentStatus: topics.REPLENISHMENT_STATUS,
    Backlog: topics.BACKLOG,
    Stock: topics.STOCK,
    PolicyAnswer: topics.POLICY_ANSWER,
    RobotAnswer: topics.ROBOT_ANSWER,
    Removal: topics.REMOVAL,
    PodMove: topics.POD_MOVE,
}


class _Identified(Struct):
    id: str | int


class Dispatcher:
    def __init__(
        self,
        context: Context,
        site: Site,
        controller: Controller,
        load_rules: Callable[[], Registry],
        *,
        status_every_s: float,
    ) -> None:
        """`status_every_s` is in the event loop's seconds, since it is people who read it."""
        self._context, self._site, self._controller = context, site, controller
        self._load_rules, self._status_every_s = load_rules, status_every_s
        self._reader = Reader("the dispatcher")
        self._connection: Connection | None = None
        self._setting: ClockSetting | None = None
        self._started = False
        self.ready = asyncio.Event()
        """Set once its subscriptions stand."""
        names = context.topics
        self._directory = Directory(site)
        self._boards = {s.name: Board(context, s.name) for s in site.floor.stations}
        self._readers: dict[str, Callable[[Message], Event | None]] = {
            names.of(topics.ORDER_SUBMIT): self._read_order,
            names.of(topics.REPLENISHMENT_SUBMIT): lambda m: self._reader.read(m, Replenishment),
            names.of(topics.STOCK_REQUEST): lambda m: self._reader.read(m, StockRequest),
            names.of(topics.POLICY_REQUEST): self._read_policy_request,
            names.of(topics.ROBOT_REQUEST): lambda m: self._reader.read(m, RobotRequest),
        }

    async def run(self, *, lead_s: float) -> None:
        """Start the site's clock `lead_s` after joining the bus, so that others can get ready."""
        context, names = self._context, self._context.topics
        subscriptions = dict.fromkeys([*self._readers, names.station("+", topics.CONFIRM)], 1)
        for name in ("state", "factsheet"):
            subscriptions |= dict.fromkeys(self._directory.filters(name), 0)
        gone = Message(names.of(topics.DISPATCHER), encode(Presence(online=False)), 1, True)

        def on_link(connection: Connection, up: bool) -> None:
            self._connection = connection
            if up:
                self._announce(lead_s)

        client_id = context.client_id("dispatcher")
        async with AsyncExitStack() as stack:
            for board in self._boards.values():
                await stack.enter_async_context(board.open())
            link = await stack.enter_async_context(
                context.bus.connect(client_id, subscriptions, will=gone, on_link=on_link)
            )
            try:
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(self._keep_time())
                    tasks.create_task(self._keep_reporting())
                    await link.serve(self._receive)
            finally:
                self._started = False
                self._report()
                link.publish(*gone)

    def status(self) -> Status:
        return self._controller.status(self._context.run_id, self._context.clock.now())

    def _announce(self, lead_s: float) -> None:
        """Publish what is retained, again after each reconnection: the broker may have lost it."""
        clock = self._context.clock
        if self._setting is None:
            epoch, start_s = clock.unix() + lead_s, clock.now()
            run_id, setup = self._context.run_id, self._context.setup
            self._setting = ClockSetting(run_id, epoch, clock.speed, start_s, setup)
            clock.set(epoch, clock.speed, start_s)
        self._publish(topics.SITE, self._site, retain=True)
        self._publish(topics.CLOCK, self._setting, retain=True)
        self._report()
        self._publish(topics.DISPATCHER, Presence(online=True), retain=True)
        self._handle(Linked())
        self.ready.set()

    async def _keep_time(self) -> None:
        await self._context.clock.sleep(0)
        self._started = True
        self._tick()
        await self._context.every(_TICK_S, self._tick)

    def _tick(self) -> None:
        if self._started:
            self._handle(Tick())

    async def _keep_reporting(self) -> None:
        while True:
            await asyncio.sleep(self._status_every_s)
            self._report()

    def _report(self) -> None:
        self._publish(topics.STATUS, self.status(), retain=True)

    def _receive(self, message: Message) -> None:
        if (event := self._read(message)) is not None:
            self._handle(event)

    def _read(self, message: Message) -> Event | None:
        topic = message.topic
        if topic.endswith("/state"):
            # Until the clock starts, a state may be from an emulated robot of an earlier run.
            vehicle = self._directory.sender(topic) if self._started else None
            if vehicle is None:
                return None
            state = self._reader.read(message, vda5050.State, vehicle.dialect.read)
            return FromRobot(vehicle.name, state) if state else None
        if topic.endswith("/factsheet"):
            return self._read_factsheet(message)
        # A retained command would be carried out again by every later run.
        if message.retain:
            log.warning("ignored the retained message on %r: publish it without retain", topic)
            return None
        if topic in self._readers:
            return self._readers[topic](message)
        confirmation = self._reader.read(message, Confirmation)
        return addressed(confirmation, topic) if confirmation else None

    def _read_factsheet(self, message: Message) -> Event | None:
        vehicle = self._directory.sender(message.topic) if message.payload else None
        if vehicle is None or (vehicle.spec and not vehicle.spec.guessed):
            return None
        facts = self._reader.read(message, Facts, lambda data, _: vehicle.dialect.read_facts(data))
        return FromFactsheet(vehicle.name, facts) if facts else None

    def _read_order(self, message: Message) -> Event | None:
        try:
            return decode(message.payload, Order)
        except BadMessage as error:
            known = self._reader.read(message, _Identified)
            return BadOrder(str(known.id)[:1000], f"not an order: {error}"[:300]) if known else None

    def _read_policy_request(self, message: Message) -> Event | None:
        if (request := self._reader.read(message, PolicyRequest)) is None:
            return None
        if request.reload:
            return Reload(request.id, self._load_rules(), request.set)
        return Swap(request.id, request.set)

    def _handle(self, event: Event) -> None:
        for command in self._controller.handle(event, self._context.clock.now()):
            self._send(command)

    def _send(self, command: Command) -> None:
        if self._connection is None:
            return
        if isinstance(command, ToRobot):
            dialect, message = self._directory.declared[command.robot].dialect, command.message
            kind = "order" if isinstance(message, vda5050.Order) else "instantActions"
            payload = dialect.write(message, self._context.clock.unix())
            self._connection.publish(dialect.topic(kind), payload)
        elif isinstance(command, Work):
            self._boards[command.station].show(command)
        elif isinstance(command, TickAt):
            self._context.clock.call_at(command.when_s, self._tick)
        elif isinstance(command, Notice):
            log.warning("%s", command.text)
        else:
            self._publish(_TOPIC_OF[type(command)], command)

    def _publish(self, name: str, message: object, *, retain: bool = False) -> None:
        if self._connection is not None:
            self._connection.publish(self._context.topics.of(name), encode(message), 1, retain)
