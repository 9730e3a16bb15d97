"""The referee's place on the bus: it listens, asks for the stock and publishes its verdict.

What waits on the network is timed by the event loop, not by the warehouse clock: a broker takes
its real milliseconds at any speed.
"""

import asyncio
from collections import deque
from itertools import count

from agents.context import Context, Reader
from agents.referee.fleet import Fleet
from agents.referee.ledger import Ledger
from agents.referee.messages import Order, State
from agents.referee.stalls import Stalls
from agents.referee.tally import Tally
from broker.bus import Connection, Message
from protocol import topics
from protocol.codec import encode
from protocol.warehouse import Confirmation, OrderStatus, Site, Stock, StockRequest, Verdict, Work

# In the event loop's seconds.
_OVERTAKE_S = 0.05
_SETTLE_S = 0.25
_ASK_AGAIN_S = 2.0
_FINAL_WAIT_S = 10.0

# In warehouse seconds.
_LOOK_EVERY_S = 5.0
_PUBLISH_EVERY_S = 30.0
_OPENING_S = 1.0
_INSTANT_S = 1e-6

_EARLY_MESSAGES = 10_000
_BATCH = 200


class Referee:
    def __init__(self, context: Context, *, audit_every_s: float = 300) -> None:
        self.ready = asyncio.Event()
        self._context, self._clock, self._audit_every_s = context, context.clock, audit_every_s
        self._reader = Reader("the referee")
        self._tally = Tally()
        self._stalls = Stalls()
        self._ledger = Ledger(self._tally)
        self._site: Site | None = None
        self._fleet: Fleet | None = None
        self._early: deque[tuple[Message, float]] = deque(maxlen=_EARLY_MESSAGES)
        """What came before the site, with its time of arrival."""
        self._unjudged: list[tuple[Message, float]] = []
        self._connection: Connection | None = None
        self._missed_messages = False
        self._latest_s = 0.0
        self._requests = count()
        self._answers: dict[str, asyncio.Future[Stock]] = {}
        self._audit_due = asyncio.Event()
        self._vehicle = slice(len(context.topics.robot_prefix) + 1, -len("/state"))

    async def run(self) -> None:
        context, names = self._context, self._context.topics
        subscriptions = {
            names.of(topics.SITE): 1,
            names.of(topics.STOCK): 1,
            names.of(topics.ORDER_STATUS): 1,
            names.station("+", topics.WORK): 1,
            names.station("+", topics.CONFIRM): 1,
            names.robot("+", "+", "order"): 0,
            names.robot("+", "+", "state"): 0,
        }
        link = context.bus.connect(
            context.client_id("referee"), subscriptions, on_link=self._on_link
        )
        async with link as connection, asyncio.TaskGroup() as tasks:
            self._connection = connection
            self.ready.set()
            tasks.create_task(self._keep_auditing())
            tasks.create_task(context.every(self._audit_every_s, self._audit_due.set))
            tasks.create_task(context.every(_LOOK_EVERY_S, self._look))
            tasks.create_task(context.every(_PUBLISH_EVERY_S, self._publish))
            await connection.serve(self._take)

    def verdict(self) -> Verdict:
        self._catch_up()
        now = self._clock.now()
        self._judge_releases(now)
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
        await asyncio.sleep(_SETTLE_S)
        try:
            async with asyncio.timeout(_FINAL_WAIT_S):
                await self.ready.wait()
                await self._audit(quiet_since_s=None)
        except TimeoutError:
            return False
        finally:
            self._publish()
        return True

    def _take(self, message: Message) -> None:
        """Traffic is judged in batches, by its time of arrival, which is much quicker."""
        self._unjudged.append((message, self._clock.now()))
        if len(self._unjudged) >= _BATCH or message.topic.endswith((topics.STOCK, topics.SITE)):
            self._look()

    def _catch_up(self) -> None:
        batch, self._unjudged = self._unjudged, []
        for message, arrived_s in batch:
            self._receive(message, self._distinct(arrived_s))

    def _distinct(self, now: float) -> float:
        """The time, never the same twice, so that a burst of messages keeps its order."""
        soonest = self._latest_s + _INSTANT_S
        self._latest_s = now if now > soonest else soonest
        return self._latest_s

    def _receive(self, message: Message, now: float) -> None:
        kind = message.topic.rpartition("/")[2]
        if kind == topics.SITE:
            self._on_site(message, now)
        elif self._answers and message.topic.endswith(topics.STOCK):
            self._on_stock(message, now)
        elif self._fleet is not None:
            self._observe(self._fleet, kind, message, now)
        elif not message.topic.endswith(topics.STOCK):
            self._early.append((message, now))

    def _observe(self, fleet: Fleet, kind: str, message: Message, now: float) -> None:
        read = self._reader.read
        if fleet.holds.suspicions:
            self._judge_releases(now)
        if kind == "state":
            if state := read(message, State):
                fleet.on_state(message.topic[self._vehicle], state, now)
        elif kind == "order":
            if order := read(message, Order):
                fleet.on_order(message.topic[self._vehicle], order, now)
        elif kind == topics.WORK:
            if work := read(message, Work):
                self._ledger.on_work(work)
                self._stalls.on_work(work, now)
        elif kind == topics.CONFIRM:
            confirmation = read(message, Confirmation)
            if confirmation and self._ledger.confirm(confirmation, now):
                self._stalls.confirmed(confirmation.station, now)
        elif message.topic.endswith(topics.ORDER_STATUS) and (status := read(message, OrderStatus)):
            self._stalls.on_order(status, now)

    def _on_site(self, message: Message, now: float) -> None:
        # An empty payload only clears the retained message.
        site = self._reader.read(message, Site) if message.payload else None
        if site is None or site == self._site:
            return
        self._site = site
        self._fleet = fleet = Fleet(site, self._tally, self._stalls)
        # Declared starts say nothing to a referee that joins a running site.
        if not self._missed_messages and (not message.retain or now < _OPENING_S):
            fleet.presume_starts(self._early[0][1] if self._early else now)
        while self._early:
            early, arrived_s = self._early.popleft()
            self._observe(fleet, early.topic.rpartition("/")[2], early, arrived_s)
        self._audit_now()

    def _on_stock(self, message: Message, now: float) -> None:
        stock = self._reader.read(message, Stock)
        if stock and (answer := self._answers.pop(stock.request, None)):
            answer.set_result(stock)
            if self._fleet is not None:
                self._fleet.learn_pods(stock, now)

    def _on_link(self, connection: Connection, up: bool) -> None:
        """Forget all but the counts on both sides of a gap in what was heard."""
        self._catch_up()
        self._missed_messages |= not up
        if self._missed_messages:
            self._stalls.forget(self._clock.now())
            self._ledger = Ledger(self._tally)
            self._early.clear()
            if self._site is not None:
                self._fleet = Fleet(self._site, self._tally, self._stalls)
            self._audit_now()

    def _judge_releases(self, now: float) -> None:
        if self._fleet is not None:
            self._fleet.holds.judge(now - _OVERTAKE_S * self._clock.speed)

    def _look(self) -> None:
        """Judge what has come, and what no message will bring up."""
        self._catch_up()
        now = self._distinct(self._clock.now())
        self._judge_releases(now)
        if self._fleet is not None:
            self._fleet.check_silence(now)
        if self._tally.unpublished:
            self._publish()

    def _publish(self) -> None:
        self._send(topics.VERDICT, self.verdict(), retain=True)
        self._tally.unpublished = False

    def _send(self, name: str, message: object, *, retain: bool = False) -> None:
        if self._connection is not None:
            self._connection.publish(self._context.topics.of(name), encode(message), 1, retain)

    def _audit_now(self) -> None:
        for request in self._answers:
            self._send(topics.STOCK_REQUEST, StockRequest(request))
        if not self._answers:
            self._audit_due.set()

    async def _keep_auditing(self) -> None:
        while True:
            self._audit_due.clear()
            await self._audit(quiet_since_s=self._clock.now() - _SETTLE_S * self._clock.speed)
            if self._tally.unpublished:
                self._publish()
            await self._audit_due.wait()

    async def _audit(self, quiet_since_s: float | None) -> None:
        ledger = self._ledger
        stock = await self._ask()
        # A confirmation that the answer includes may still be on its way here.
        await asyncio.sleep(_SETTLE_S)
        self._catch_up()
        if ledger is self._ledger:
            ledger.audit(stock, self._clock.now(), quiet_since_s=quiet_since_s)
        else:
            self._audit_due.set()

    async def _ask(self) -> Stock:
        request = f"referee.{self._context.id_prefix()}.{next(self._requests)}"
        answer = self._answers[request] = asyncio.Future[Stock]()
        try:
            while not answer.done():
                self._send(topics.STOCK_REQUEST, StockRequest(request))
                await asyncio.wait([answer], timeout=_ASK_AGAIN_S)
        finally:
            self._answers.pop(request, None)
        return answer.result()
