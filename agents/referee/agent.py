"""The referee's place on the bus: it listens, asks for the stock and publishes its verdict.

What waits on the network is timed by the event loop, not by the warehouse clock: a broker takes
its real milliseconds at any speed.
"""

import asyncio
from collections import deque
from secrets import token_hex

from agents.context import Context, Reader
from agents.referee import watch
from agents.referee.audits import FINAL_WAIT_S, SETTLE_S, Audits
from agents.referee.books import Books
from agents.referee.fleet import VEHICLE_TOPICS
from agents.referee.ledger import Ledger
from agents.referee.stalls import Stalls
from agents.referee.tally import Tally
from agents.referee.watch import Watch
from broker.bus import Connection, Message
from protocol import topics
from protocol.codec import encode
from protocol.directory import filters, usual_prefixes
from protocol.warehouse import (
    Site,
    Stock,
    Verdict,
)

# In warehouse seconds.
_LOOK_EVERY_S = 5.0
_PUBLISH_EVERY_S = 30.0
_OPENING_S = 1.0
_INSTANT_S = 1e-6

_EARLY_MESSAGES = 10_000
_BATCH = 200
_SMALL_BYTES = 16 * 2**10
"""A larger message is never kept for later."""
_URGENT = (topics.STOCK, topics.SITE)


class Referee:
    def __init__(self, context: Context, *, audit_every_s: float = 300) -> None:
        self.ready = asyncio.Event()
        self._context, self._clock, self._audit_every_s = context, context.clock, audit_every_s
        self._reader = Reader("the referee")
        self._tally = Tally()
        self._stalls = Stalls()
        self._books = Books(context, self._tally)
        self._has_published = False
        self._watch: Watch | None = None
        self._early: deque[tuple[Message, float]] = deque(maxlen=_EARLY_MESSAGES)
        """What came before the site, with its time of arrival."""
        self._unjudged: list[tuple[Message, float]] = []
        self._connection: Connection | None = None
        self._missed_messages = False
        self._latest_s, self._joined_s = 0.0, context.clock.now()
        self._audits = Audits(
            context, lambda request: self._send(topics.STOCK_REQUEST, request), self._fresh_ledger
        )
        self._prefixes = set(usual_prefixes(context.topics.robot_prefix))
        self._new_prefixes: asyncio.Queue[set[str]] = asyncio.Queue()

    async def run(self) -> None:
        context, names = self._context, self._context.topics
        subscriptions = {
            **{names.of(name): 1 for name in (topics.SITE, topics.STOCK, topics.VERDICT)},
            **watch.subscriptions(names),
            **filters(self._prefixes, *VEHICLE_TOPICS),
        }
        link = context.bus.connect(
            context.client_id("referee"), subscriptions, on_link=self._on_link
        )
        async with link as connection, asyncio.TaskGroup() as tasks:
            self._connection = connection
            self.ready.set()
            tasks.create_task(self._keep_auditing())
            tasks.create_task(context.every(self._audit_every_s, self._audits.due.set))
            tasks.create_task(context.every(_LOOK_EVERY_S, self._look))
            tasks.create_task(context.every(_PUBLISH_EVERY_S, self._publish))
            tasks.create_task(connection.serve(self._take))
            while True:
                tasks.create_task(self._listen_too(await self._new_prefixes.get()))

    def verdict(self) -> Verdict:
        self._catch_up()
        now = self._clock.now()
        if self._watch:
            self._watch.judge_releases(now)
        counts = self._tally.counts
        return Verdict(
            run_id=self._context.run_id,
            collisions=counts["collisions"],
            release_overlaps=counts["release_overlaps"],
            longest_stall_s=round(self._stalls.longest_s(now), 3),
            stock_error=counts["stock_error"],
            findings=tuple(self._tally.findings),
        )

    async def final_audit(self) -> bool:
        """Compare every pod, once the stations have stopped. Return whether the stock came."""
        # The last confirmations must reach the dispatcher before the request does.
        await asyncio.sleep(SETTLE_S)
        try:
            async with asyncio.timeout(FINAL_WAIT_S):
                await self.ready.wait()
            await self._audits.audit(is_final=True)
        except TimeoutError:
            return False
        finally:
            self._publish()
        return True

    async def _listen_too(self, prefixes: set[str]) -> None:
        """On a connection of their own, since it is the site that names these topics."""
        linked = False

        def on_link(connection: Connection, up: bool) -> None:
            nonlocal linked
            if linked:
                self._on_link(connection, up)
            linked = True

        client_id = self._context.client_id(f"referee-{token_hex(4)}")
        subscriptions = filters(prefixes, *VEHICLE_TOPICS)
        async with self._context.bus.connect(client_id, subscriptions, on_link=on_link) as link:
            await link.serve(self._take)

    def _take(self, message: Message) -> None:
        """Traffic is judged in batches, by its time of arrival, which is much quicker."""
        self._unjudged.append((message, self._clock.now()))
        if message.topic.endswith(_URGENT):
            self._look()
        elif len(self._unjudged) >= _BATCH or len(message.payload) > _SMALL_BYTES:
            self._look(around=False)

    def _catch_up(self) -> None:
        batch, self._unjudged = self._unjudged, []
        for message, arrived_s in batch:
            kind, now = message.topic.rpartition("/")[2], self._distinct(arrived_s)
            if kind in VEHICLE_TOPICS and self._watch is not None:
                self._watch.observe(kind, message, now)
            else:
                self._receive(kind, message, now)

    def _distinct(self, now: float) -> float:
        """The time, never the same twice, so that a burst of messages keeps its order."""
        soonest = self._latest_s + _INSTANT_S
        self._latest_s = now if now > soonest else soonest
        return self._latest_s

    def _receive(self, kind: str, message: Message, now: float) -> None:
        if kind == topics.SITE:
            self._on_site(message, now)
        elif kind == topics.VERDICT:
            self._on_verdict(message)
        elif self._audits.answers and message.topic.endswith(topics.STOCK):
            self._on_stock(message, now)
        elif self._watch is not None:
            self._watch.observe(kind, message, now)
        elif not message.topic.endswith(topics.STOCK) and len(message.payload) <= _SMALL_BYTES:
            self._early.append((message, now))

    def _on_verdict(self, message: Message) -> None:
        """A referee that is restarted carries on from the last counts of the one before."""
        if message.retain and message.payload and not self._has_published:
            earlier, self._has_published = self._reader.read(message, Verdict), True
            if earlier and earlier.run_id == self._context.run_id:
                self._tally.carry_on(earlier)
                self._stalls.carry_on(earlier.longest_stall_s)

    def _on_site(self, message: Message, now: float) -> None:
        # An empty payload only clears the retained message.
        site = self._reader.read(message, Site) if message.payload else None
        if site is None or (self._watch and site == self._watch.site):
            return
        self._watch = Watch(
            self._context, site, self._tally, self._stalls, self._books, self._reader
        )
        fleet = self._watch.fleet
        if prefixes := set(fleet.directory.prefixes) - self._prefixes:
            self._prefixes |= prefixes
            self._new_prefixes.put_nowait(prefixes)
        # Declared starts say nothing to a referee that joins a running site.
        if (
            not self._missed_messages
            and self._joined_s < _OPENING_S
            and (not message.retain or now < _OPENING_S)
        ):
            fleet.presume_starts(self._early[0][1] if self._early else now)
        while self._early:
            early, arrived_s = self._early.popleft()
            self._watch.observe(early.topic.rpartition("/")[2], early, arrived_s)
        self._audits.hurry()

    def _on_stock(self, message: Message, now: float) -> None:
        stock = self._reader.read(message, Stock)
        if stock and self._audits.take(stock) and self._watch is not None:
            self._watch.fleet.pods.learn(stock, now)

    def _on_link(self, connection: Connection, up: bool) -> None:
        """Forget all but the counts and the ledger on both sides of a gap in what was heard."""
        self._catch_up()
        self._missed_messages |= not up
        if self._missed_messages:
            self._stalls.forget(self._clock.now())
            self._books.on_link(up, self._clock.now())
            self._tally.unpublished |= up
            self._early.clear()
            if self._watch is not None:
                self._watch.forget_fleet()
            self._audits.hurry()

    def _look(self, *, around: bool = True) -> None:
        """Judge what has come. `around` adds what no message brings up, for the whole fleet."""
        self._catch_up()
        now = self._distinct(self._clock.now())
        if self._watch is not None:
            self._watch.judge_releases(now)
            if around:
                self._watch.look_around(now)
        if self._books.catch_up(now, wait=True):
            self._audits.due.set()
        if self._tally.unpublished:
            self._publish()

    def _publish(self) -> None:
        self._send(topics.VERDICT, self.verdict(), retain=True)
        self._tally.unpublished, self._has_published = False, True

    def _send(self, name: str, message: object, *, retain: bool = False) -> None:
        if self._connection is not None:
            self._connection.publish(self._context.topics.of(name), encode(message), 1, retain)

    def _fresh_ledger(self, wait: bool) -> Ledger | None:
        self._catch_up()
        if not wait:
            self._books.catch_up(self._clock.now(), wait=False)
        return self._books.ledger

    async def _keep_auditing(self) -> None:
        audits = self._audits
        while True:
            audits.due.clear()
            await audits.audit(is_final=False)
            if self._tally.unpublished:
                self._publish()
            await audits.due.wait()
