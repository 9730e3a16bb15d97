"""The dispatcher: a thin shell that carries messages to the controller and its commands back."""

import asyncio
from collections.abc import Callable
from contextlib import AsyncExitStack

from agents.context import Context, log
from agents.dispatcher.boards import Board
from agents.dispatcher.intake import Intake
from broker.bus import Connection, Message
from controller.core import Controller
from controller.events import (
    Command,
    Event,
    Linked,
    Notice,
    Tick,
    TickAt,
    ToRobot,
)
from controller.policies.registry import Registry
from protocol import topics, vda5050
from protocol.codec import encode
from protocol.dialect import Dialect
from protocol.directory import Directory
from protocol.warehouse import (
    Backlog,
    ClockSetting,
    OrderStatus,
    PodMove,
    PolicyAnswer,
    Presence,
    Removal,
    ReplenishmentStatus,
    RobotAnswer,
    Site,
    Status,
    Stock,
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
        self._status_every_s = status_every_s
        self._connection: Connection | None = None
        self._setting: ClockSetting | None = None
        self._started = False
        self.ready = asyncio.Event()
        """Set once its subscriptions stand."""
        self._directory = Directory(site)
        self._intake = Intake(context.topics, self._directory, load_rules, self._ask_stranger)
        self._boards = {s.name: Board(context, s.name) for s in site.floor.stations}

    async def run(self, *, lead_s: float) -> None:
        """Start the site's clock `lead_s` after joining the bus, so that others can get ready."""
        context, names = self._context, self._context.topics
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
                context.bus.connect(
                    client_id, self._intake.subscriptions, will=gone, on_link=on_link
                )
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
        for event in self._intake.start():
            self._handle(event)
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
        if (event := self._intake.read(message)) is not None:
            self._handle(event)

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

    def _ask_stranger(self, dialect: Dialect) -> None:
        if self._connection is not None:
            action = vda5050.Action("stateRequest", f"{self._context.id_prefix()}.where", "NONE")
            payload = dialect.write(vda5050.InstantActions([action]), self._context.clock.unix())
            self._connection.publish(dialect.topic("instantActions"), payload)

    def _publish(self, name: str, message: object, *, retain: bool = False) -> None:
        if self._connection is not None:
            self._connection.publish(self._context.topics.of(name), encode(message), 1, retain)
