"""The dispatcher: a thin shell that carries messages to the controller and its commands back."""

import asyncio
from collections.abc import Callable
from contextlib import AsyncExitStack
from dataclasses import replace
from functools import partial
from math import isinf

import msgspec

from agents.context import Context, Reader, log
from agents.dispatcher.boards import Board
from agents.dispatcher.intake import Intake, serve_in_turns
from agents.dispatcher.journal import CannotWrite
from agents.dispatcher.outlet import Outlet
from agents.dispatcher.reports import Reports
from agents.dispatcher.seat import Seat
from agents.dispatcher.signs import Signs
from agents.dispatcher.solving import Solver
from agents.dispatcher.speed import change_speed
from agents.dispatcher.store import Store
from agents.dispatcher.ticks import Ticks
from agents.vehicles import Vehicles
from broker.bus import Bus, Connection, Message
from broker.throttle import Complaints
from controller.core import Controller
from controller.events import (
    Command,
    Embargo,
    Event,
    Linked,
    Notice,
    Relinked,
    Solve,
    TickAt,
    is_promise,
)
from controller.policies.registry import Registry
from protocol import topics
from protocol.codec import encode
from protocol.dialect import Dialect
from protocol.directory import Directory
from protocol.warehouse import (
    ClockSetting,
    ForecastAnswer,
    ForecastRequest,
    InspectRequest,
    Presence,
    Pulse,
    Removal,
    Site,
    SpeedAnswer,
    SpeedRequest,
    Status,
)

Foresee = Callable[[ForecastRequest, Callable[[], bytes]], ForecastAnswer]
"""Answers at once. It is given the way to save the controller's state."""


class Dispatcher:
    def __init__(
        self,
        context: Context,
        site: Site,
        controller: Controller,
        load_rules: Callable[[], Registry],
        *,
        status_every_s: float,
        store: Store | None = None,
        seat: Seat | None = None,
        fixed_speed: str | None = None,
        solve_limit_s: float | None = None,
        foresee: Foresee | None = None,
    ) -> None:
        """`status_every_s` is in the event loop's seconds, since it is people who read it.

        `fixed_speed` is the reason, if the speed may not be changed.
        """
        self._fixed_speed, self._solver = fixed_speed, Solver(solve_limit_s)
        self._context, self._site, self._controller = context, site, controller
        self._status_every_s, self._store, self._seat = status_every_s, store, seat
        self._directory, self._foresee = Directory(site), foresee
        self._reader = reader = seat.reader if seat else Reader("the dispatcher")
        vehicles = Vehicles(self._directory, reader, context.clock)
        self._reports = Reports(vehicles, reader, self._ask_stranger)
        self._intake = Intake(context, site, reader, self._reports, load_rules)
        self._notices = Complaints()
        self._ticks = Ticks(context, self._handle, live=seat is not None)
        self.lag = self._ticks.lag
        self._signs: Signs
        self._outlet: Outlet | None = None
        self._unstored: list[Command] = []
        self._must_store = asyncio.Event()
        self.store_failure: str | None = None
        self.ready = asyncio.Event()
        """Set once its subscriptions stand."""

    async def run(self, bus: Bus, *, lead_s: float) -> None:
        """Start the site's clock, if it stands, `lead_s` after joining, so that others are ready.

        Raises `Occupied` if another dispatcher takes the site while this one is cut off.
        """
        context, seat = replace(self._context, bus=bus), self._seat
        while True:
            if seat and seat.lost.is_set():
                await seat.win()
            lost = seat.lost if seat else asyncio.Event()
            async with asyncio.TaskGroup() as tasks:
                commanding = tasks.create_task(self._command(context, lost, lead_s))
                await lost.wait()
                commanding.cancel()

    def status(self) -> Status:
        status = self._controller.status(self._context.run_id, self._context.clock.now())
        status = self.lag.added_to(status) if self._seat else status
        return msgspec.structs.replace(status, dropped=dict(self._reader.dropped.counts))

    @property
    def submissions(self) -> int:
        return self._intake.submissions

    def start_sooner(self, lead_s: float) -> None:
        """Cut short what is left of the lead that `run` was given."""
        clock = self._context.clock
        if self._outlet and clock.unix() + lead_s < clock.epoch == clock.latest.epoch:
            clock.set(clock.unix() + lead_s, clock.speed, clock.start_s)
            self._post_clock()

    def crash(self) -> None:
        """Store nothing more, as if the process had been killed."""
        self._store = self._outlet = None

    async def _command(self, context: Context, lost: asyncio.Event, lead_s: float) -> None:
        term = self._seat.term if self._seat else 0
        gone = Message(context.topics.of(topics.DISPATCHER), encode(Presence(False, term)), 1, True)

        def on_link(_: Connection, up: bool) -> None:
            if not up:
                self._outlet = None
                lost.set()

        client_id, subscriptions = context.client_id("dispatcher"), self._intake.urgent
        boards = {s.name: Board(context, s.name) for s in self._site.floor.stations}
        async with AsyncExitStack() as stack:
            link = await stack.enter_async_context(
                context.bus.connect(
                    client_id, subscriptions, will=gone, on_link=on_link, rejoin=False
                )
            )
            sides = [
                await stack.enter_async_context(
                    context.bus.connect(f"{client_id}-{name}", each, on_link=on_link, rejoin=False)
                )
                for name, each in self._intake.aside.items()
            ]
            self._signs = Signs(context.topics, link, self._reader)
            for board in boards.values():
                await stack.enter_async_context(board.open())
            self._outlet = Outlet(context, link, self._directory, boards)
            try:
                self._announce(self._outlet, lead_s, term)
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(self._ticks.run(self._reports.start))
                    tasks.create_task(self._keep_reporting())
                    tasks.create_task(self._keep_storing())
                    tasks.create_task(self._wait_for_stragglers())
                    tasks.create_task(self._solver.run(self._handle))
                    for side in sides:
                        serve = partial(serve_in_turns, side) if self._seat else side.serve
                        tasks.create_task(serve(self._receive_aside))
                    if self._seat:
                        tasks.create_task(self.lag.echo.beat())
                        self.lag.echo.on_link(link, True)
                        stack.callback(self.lag.echo.on_link, link, False)
                    await link.serve(self._receive)
            except asyncio.CancelledError:
                # After an error the controller may be half-way through an event, so not then.
                self._report()
                if self._outlet:
                    link.publish(*gone)
                raise
            finally:
                self._outlet = None

    def _setting(self) -> ClockSetting:
        context = self._context
        return ClockSetting(context.run_id, *context.clock.latest, context.setup)

    def _change_speed(self, request: SpeedRequest) -> SpeedAnswer:
        clock = self._context.clock
        was, answer = clock.latest, change_speed(clock, request, self._fixed_speed)
        if clock.latest != was:
            self._ticks.allow_for_latency()
            self._post_clock()
        return answer

    def _post_clock(self) -> None:
        self._save(notes=False)
        self._signs.post(topics.CLOCK, self._setting())

    def _announce(self, outlet: Outlet, lead_s: float, term: int) -> None:
        """Publish what is retained, again after each reconnection: the broker may have lost it."""
        clock = self._context.clock
        if isinf(clock.epoch):
            clock.set(clock.unix() + lead_s, clock.speed, clock.start_s)
        self._save(notes=True)
        self._signs.post(topics.SITE, self._site)
        self._signs.post(topics.CLOCK, self._setting())
        outlet.publish(topics.STATUS, self.status(), retain=True)
        self._signs.post(topics.DISPATCHER, Presence(True, term))
        self._handle(Linked())
        self.ready.set()

    async def _wait_for_stragglers(self) -> None:
        for wait_s, is_last in ((5, False), (10, True)):
            await asyncio.sleep(wait_s)
            self._handle(Relinked(is_last))

    async def _keep_reporting(self) -> None:
        while True:
            await asyncio.sleep(self._status_every_s)
            self._report()

    def _report(self) -> None:
        self._save(notes=True)
        if self._outlet:
            self._signs.put_back()
            self._outlet.publish(topics.STATUS, self.status(), retain=True)

    async def _keep_storing(self) -> None:
        """One commit serves all the messages that came in together."""
        while True:
            await self._must_store.wait()
            self._save(notes=False)

    def _save(self, *, notes: bool) -> None:
        if self._store is None:
            return
        commands, self._unstored = self._unstored, []
        self._must_store.clear()
        failed_before, self.store_failure = self.store_failure, None
        try:
            changes = self._controller.changes(notes=notes)
            self._store.save(changes, self._setting(), self._context.clock.unix())
        except CannotWrite as error:
            self.store_failure = (
                f"{self._store.journal.path} cannot be written ({error}). Until it can, "
                "no robot gets a new route and no order is taken"
            )
        self._send(commands)
        if bool(self.store_failure) != bool(failed_before):
            log.warning("%s", self.store_failure or "the journal is being written again")
            self._handle(Embargo(self.store_failure))

    def _receive(self, message: Message) -> None:
        heard, outlet = self._intake.read(message), self._outlet
        if not isinstance(heard, (SpeedRequest, InspectRequest, ForecastRequest, Pulse)):
            if heard is not None:
                self._handle(heard)
        elif isinstance(heard, Pulse):
            self.lag.hear(heard)
        elif outlet and isinstance(heard, SpeedRequest):
            outlet.publish(topics.SPEED_ANSWER, self._change_speed(heard))
        elif outlet and isinstance(heard, InspectRequest):
            outlet.publish(topics.INSPECT_ANSWER, self._controller.inspect(heard))
        elif outlet and isinstance(heard, ForecastRequest):
            outlet.publish(topics.FORECAST_ANSWER, self._forecast(heard))

    def _forecast(self, request: ForecastRequest) -> ForecastAnswer:
        if self._foresee is None:
            return ForecastAnswer(request.id, error="a simulation makes no forecasts")
        return self._foresee(request, self._controller.save)

    def _receive_aside(self, message: Message) -> None:
        if not self._signs.hear(message):
            self._receive(message)

    def _handle(self, event: Event) -> None:
        commands = self._controller.handle(event, self._context.clock.now())
        if commands and self._store and self._store.eager and not self.store_failure:
            self._unstored += commands
            self._must_store.set()
        else:
            self._send(commands)

    def _send(self, commands: list[Command]) -> None:
        """What is dropped here is sent again by the controller, once it can be."""
        for command in commands:
            if isinstance(command, TickAt):
                self._ticks.add(command)
            elif isinstance(command, Solve):
                self._solver.submit(command)
            elif isinstance(command, Notice):
                complaints = self._reader.dropped if command.dropped else self._notices
                complaints.add(command.dropped or "", "%s", command.text)
            elif self._outlet and not (self.store_failure and is_promise(command)):
                self._outlet.send(command)
            if isinstance(command, Removal):
                self._reports.forget(command.robot)

    def _ask_stranger(self, dialect: Dialect) -> None:
        if self._outlet:
            self._outlet.ask_for_state(dialect)
