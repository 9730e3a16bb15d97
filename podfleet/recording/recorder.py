"""`--record`: following one run from its start to its result."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path
from secrets import token_hex
from typing import Any

from agents.context import Context, log
from broker.bus import Connection, Message
from broker.memory import MemoryBus
from controller.snapshot import Snapshot
from controller.work import Phase
from podfleet.recording.disk import Disk
from podfleet.recording.format import RECEIPTS, Baseline, End, Receipt, Receipts, Start
from podfleet.recording.receipts import with_receipts
from podfleet.recording.writer import ChannelWriter
from podfleet.setup import Setup
from protocol import topics, vda5050
from protocol.codec import BadMessage, decode, encode
from protocol.directory import Directory, filters
from protocol.stations import EMULATED
from protocol.warehouse import Presence, Status

FLUSH_S = 1.0
"""Real seconds, on either clock: what a crash can cost."""
SAMPLE_S = 5.0
"""Warehouse seconds between a simulation's statuses."""

_FIRST_SAMPLE_S = 0.5
"""The dispatcher's own first status is from before any robot has reported."""
_RECEIPTS_AT_ONCE = 250
_FAREWELL_S = 2.0


@contextmanager
def recorded(setup: Setup, path: Path, *, virtual: bool = False) -> Iterator["Recorder"]:
    """A run that never begins leaves no file, so that the same command can be given again."""
    disk = Disk(path, patient=virtual)
    recorder = Recorder(disk, setup)
    try:
        yield recorder
    finally:
        if recorder.has_begun:
            recorder.finish()
            disk.close()
        else:
            disk.remove()


class Recorder:
    def __init__(self, disk: Disk, setup: Setup) -> None:
        self.setup = with_receipts(setup, self._note)
        """For the dispatcher that is to be recorded."""
        self.result: Mapping[str, Any] | None = None
        self.has_begun = False
        self._disk = disk
        self._receipts: list[Receipt] = []
        self._time_s, self._flush_at = setup.start_s, 0.0
        self._end_s: float | None = None
        self._presence = setup.topics.of(topics.DISPATCHER)
        self._gone = asyncio.Event()
        self._writer: ChannelWriter
        self._now: Callable[[], float]

    async def overhear(self, context: Context, bus: MemoryBus, look: Callable[[], Status]) -> None:
        """Record a simulation until cancelled. It must be begun before the first message.

        It joins no bus and publishes nothing, so the run goes exactly as it would without it.
        """

        def sample() -> None:
            if not self._gone.is_set():
                self._add_status(look())

        self._begin(context)
        bus.witness = self._hear
        context.clock.call_later(_FIRST_SAMPLE_S, sample)
        await context.every(SAMPLE_S, sample)

    @asynccontextmanager
    async def listening(self, context: Context) -> AsyncIterator[None]:
        """Record from a broker, on a connection of its own, so that nothing queues behind it."""

        def on_link(_: Connection, up: bool) -> None:
            if not up:
                log.warning("the recording misses what is sent until the broker is back")

        self._begin(context)
        wanted = {context.topics.of("#"): 1} | filters(Directory(self.setup.site).prefixes, "+")
        client_id = context.client_id(f"recorder-{token_hex(4)}")
        async with context.bus.connect(client_id, wanted, on_link=on_link) as link:
            work = link.serve(self._hear), self._keep_flushing()
            tasks = [asyncio.create_task(each) for each in work]
            try:
                yield
            finally:
                # The dispatcher's farewell comes after all else that it has sent.
                with suppress(TimeoutError):
                    async with asyncio.timeout(_FAREWELL_S * self.has_begun):
                        await self._gone.wait()
                for task in tasks:
                    task.cancel()

    def cut(self, status: Status) -> None:
        """The run's result is this status. What the dispatcher does from now on does not count."""
        if self.has_begun:
            self._note((status.measures.duration_s, "end", ""))
            self._end_s = status.measures.duration_s
            self._add_status(status)

    def finish(self) -> None:
        self._add_receipts()
        end_s = self._time_s if self._end_s is None else self._end_s
        self._writer.finish(End(end_s, dict(self.result) if self.result else None))

    def _begin(self, context: Context) -> None:
        self._now = context.clock.now
        self._writer = ChannelWriter(self._disk, _start(context, self.setup), _own(self.setup))

    def _hear(self, message: Message) -> None:
        self._time_s = self._now()
        self._writer.add(self._time_s, message)
        if message.topic == self._presence:
            with suppress(BadMessage):
                is_online = decode(message.payload, Presence).online
                (self._gone.clear if is_online else self._gone.set)()
        if self._writer.is_full or time.monotonic() > self._flush_at:
            self._flush()

    def _note(self, receipt: Receipt) -> None:
        if self._end_s is None:
            self.has_begun = True
            self._receipts.append(receipt)
            if len(self._receipts) >= _RECEIPTS_AT_ONCE:
                (self._flush if self._writer.is_full else self._add_receipts)()

    def _add_status(self, status: Status) -> None:
        self._hear(Message(self.setup.topics.of(topics.STATUS), encode(status), 1, True))

    def _add_receipts(self) -> None:
        if receipts := self._receipts:
            self._receipts = []
            self._writer.add(receipts[-1][0], Message(RECEIPTS, encode(Receipts(receipts))))

    def _flush(self) -> None:
        """Receipts end every chunk, so that all before a cut can be counted."""
        self._flush_at = time.monotonic() + FLUSH_S
        self._add_receipts()
        self._writer.flush()

    async def _keep_flushing(self) -> None:
        while True:
            await asyncio.sleep(self._flush_at - time.monotonic())
            if time.monotonic() >= self._flush_at:
                self._flush()


def _own(setup: Setup) -> set[str]:
    """The topics of the site, its stations and its declared robots."""
    names = [name for key, name in vars(topics).items() if key.isupper() and isinstance(name, str)]
    own = {RECEIPTS, *map(setup.topics.of, names)}
    for station in setup.site.floor.stations:
        kinds = (topics.WORK, topics.CONFIRM, EMULATED)
        own.update(setup.topics.station(station.name, kind) for kind in kinds)
    for vehicle in Directory(setup.site).declared.values():
        own.update(map(vehicle.dialect.topic, vda5050.TOPICS.values()))
    return own


def _start(context: Context, setup: Setup) -> Start:
    state, times = Snapshot.from_bytes(setup.saved), setup.scenario.stations
    tasks = [*state.work.tasks.values(), *(each.task for each in state.leftovers)]
    nodes, routes = setup.site.floor.nodes, {}
    for plan in state.traffic.plans:
        if (robot := state.robots.get(plan.robot)) and (route := robot.route):
            released = [nodes[visit.node].id for visit in plan.visits[: route.sent]]
            routes[plan.robot] = (route.id, route.sequence, released)
    baseline = Baseline(
        state.totals,
        state.lineup.periods,
        {t.station: t.pod for t in tasks if t.station and t.phase is Phase.AT_STATION},
        {item.id: (item.done, item.busy_s) for task in tasks for item in task.items if item.done},
        routes,
        [name for name, (_, status) in state.orders.ended.items() if status.status == "rejected"],
    )
    return Start(
        context.run_id,
        setup.topics.site,
        max(state.now_s, context.clock.now()),
        setup.site,
        setup.scenario.model_dump(mode="json"),
        times.pick_s,
        times.handle_s,
        times.swap_s,
        baseline,
    )
