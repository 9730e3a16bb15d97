"""The latest news of a site. It knows nothing of screens.

The console draws from a `View` and from nothing else. A view is filled by `take(message)`, which
is synchronous and needs no bus, event loop or wall clock:

- It takes any message of one site, and ignores those that it has no use for. It uses the topics
  `site`, `clock`, `status`, `dispatcher` and `verdict`, and the robots' `state`.
- The site must come before the robots' states, whose topics it names.
- Sparklines and heat follow from the statuses, by the warehouse time in them, however far apart
  they are; states only make the heat finer. So to seek, `reset()` the view or make a new one, and
  give it the site, a thinned run of earlier statuses in order, and each robot's latest state.

A `Feed` is the view that fills itself from a bus, and knows when the bus has gone quiet.
"""

import asyncio
from contextlib import AbstractAsyncContextManager, suppress
from secrets import token_hex

from agents.context import Reader
from broker.bus import Bus, Connection, Message
from podfleet.congestion import Congestion
from podfleet.monitor.history import History
from podfleet.monitor.robots import Sighting, Sightings
from podfleet.words import printable
from protocol.topics import CLOCK, DISPATCHER, SITE, STATUS, VERDICT, Topics
from protocol.warehouse import ClockSetting, Presence, Site, Status, Verdict

SILENCE_S = 5.0
"""Real seconds without a status after which the dispatcher counts as lost. Its will is slower."""
HEAT_HALF_LIFE_S = 600.0


class View:
    """With a `run_id`, the messages of other runs are ignored.

    `source` says where the news comes from, in words. A subclass may override `trouble` and
    `speed`, which the console shows as they are.
    """

    def __init__(self, *, source: str = "", run_id: str | None = None) -> None:
        self.source, self._run_id = source, run_id
        self._reader = Reader("the monitor")
        self.site: Site | None = None
        self.watched: str | None = None
        """The robot whose states are wanted, however large the fleet."""
        self.reset()

    def reset(self) -> None:
        """Forget all but the site, whose floor is costly to read and draw again."""
        self._setting: ClockSetting | None = None
        self._verdict: Verdict | None = None
        self.status: Status | None = None
        self.online: bool | None = None
        """Whether the dispatcher is on the bus; `None` until that is known."""
        self.history = History()
        self._furnish()

    def take(self, message: Message) -> None:
        # An empty payload only clears what the broker retains.
        if not message.payload:
            return
        name, read = message.topic.split("/", 3)[-1], self._reader.read
        if name == STATUS:
            if (status := read(message, Status)) and self._wants(status.run_id):
                self._take_status(status, fresh=not message.retain)
        elif name == SITE:
            if (site := read(message, Site)) and site != self.site:
                self.site = site
                self._furnish()
        elif name == DISPATCHER and (presence := read(message, Presence)):
            self.online = presence.online
        elif name == CLOCK and (setting := read(message, ClockSetting)):
            self._setting = setting if self._wants(setting.run_id) else self._setting
        elif name == VERDICT and (verdict := read(message, Verdict)):
            self._verdict = verdict if self._wants(verdict.run_id) else self._verdict
        elif self.sightings and name.endswith("/state"):
            self.sightings.take(message)

    @property
    def speed(self) -> float | None:
        setting = self._setting
        return setting.speed if setting and self._is_current(setting.run_id) else None

    @property
    def verdict(self) -> Verdict | None:
        return self._verdict if self._verdict and self._is_current(self._verdict.run_id) else None

    def robots(self) -> list[Sighting]:
        return self.sightings.latest(self.status.robots) if self.sightings and self.status else []

    def trouble(self) -> str | None:
        """Why there is no fresh news, in words."""
        return None

    def alerts(self) -> list[str]:
        findings = self.verdict.findings if self.verdict else ()
        return [
            printable(text) for text in (*(self.status.alerts if self.status else ()), *findings)
        ]

    def _furnish(self) -> None:
        site = self.site
        self.sightings = Sightings(site, self._reader) if site else None
        self._cool()

    def _cool(self) -> None:
        nodes = len(self.site.floor.nodes) if self.site else 0
        self.congestion = Congestion(nodes, half_life_s=HEAT_HALF_LIFE_S)

    def _is_current(self, run_id: str) -> bool:
        return self.status is not None and self.status.run_id == run_id

    def _wants(self, run_id: str) -> bool:
        return self._run_id in (None, run_id)

    def _take_status(self, status: Status, *, fresh: bool) -> None:
        if self.status and not self._is_current(status.run_id):
            self.history = History()
            self._cool()
            if self.sightings:
                self.sightings.forget()
        if fresh and not self._is_current(status.run_id):
            # A run has just begun, so a farewell is from the one before.
            self.online = self.online or None
        self.status = status
        self.history.add(status)
        self.congestion.add(status, self.sightings.trails() if self.sightings else None)


class Feed(View):
    """`broker` is its address, in words."""

    def __init__(
        self, bus: Bus, topics: Topics, *, broker: str = "", run_id: str | None = None
    ) -> None:
        super().__init__(source=broker, run_id=run_id)
        self._bus, self._topics = bus, topics
        self._loop = asyncio.get_running_loop()
        self._linked: bool | None = None
        self._heard_s = 0.0

    async def follow(self, *, floor: bool) -> None:
        """Keep up until cancelled. The `floor` and its robots are most of the traffic."""
        names = [STATUS, DISPATCHER, VERDICT, *([SITE, CLOCK] if floor else [])]
        following: dict[tuple[tuple[str, ...], str | None], asyncio.Task[None]] = {}
        async with self._connect(names) as link, asyncio.TaskGroup() as tasks:
            async for message in link:
                self.take(message)
                if (seen := self.sightings) is None:
                    continue
                # Connections of their own, since it is the site that names the robots' topics.
                wanted = {(seen.topics(), None), (seen.extra_topics(self.watched), self.watched)}
                for each in following.keys() - wanted:
                    following.pop(each).cancel()
                for each in wanted - following.keys():
                    following[each] = tasks.create_task(self._follow_robots(*each))

    async def look(self, patience_s: float) -> None:
        """Once on the bus, wait at most `patience_s` for the status and the dispatcher's state."""
        async with self._connect([STATUS, DISPATCHER]) as link:
            with suppress(TimeoutError):
                async with asyncio.timeout(patience_s):
                    async for message in link:
                        self.take(message)
                        if self.status and self.online is not None:
                            return

    def trouble(self) -> str | None:
        at = f" at {self.source}" if self.source else ""
        if self._linked is None:
            return f"waiting for the broker{at}"
        if not self._linked:
            return f"lost the broker{at}; trying again"
        if self.status is None:
            return f"waiting for the dispatcher of site {self._topics.site}"
        if self.online is False or self._loop.time() - self._heard_s > SILENCE_S:
            return "lost the dispatcher; this is the last that it reported"
        return None

    def _take_status(self, status: Status, *, fresh: bool) -> None:
        super()._take_status(status, fresh=fresh)
        self._heard_s = self._loop.time()

    async def _follow_robots(self, filters: tuple[str, ...], robot: str | None) -> None:
        """The filters are for one `robot`, or for all."""

        def forget() -> None:
            if self.sightings:
                self.sightings.forget(robot)

        def on_link(_connection: Connection, up: bool) -> None:
            # Robots have moved while the link was down.
            if up:
                forget()

        if not filters:
            return
        subscriptions = dict.fromkeys(filters, 0)
        async with self._bus.connect(self._client_id(), subscriptions, on_link=on_link) as link:
            try:
                await link.serve(self.take)
            finally:
                forget()

    def _client_id(self) -> str:
        return f"podfleet-{self._topics.site}-monitor-{token_hex(6)}"

    def _connect(self, names: list[str]) -> AbstractAsyncContextManager[Connection]:
        def on_link(_connection: Connection, up: bool) -> None:
            self._linked = up

        subscriptions = {self._topics.of(name): 1 for name in names}
        return self._bus.connect(self._client_id(), subscriptions, on_link=on_link)


async def read_site(bus: Bus, topics: Topics, *, patience_s: float) -> tuple[Status | None, bool]:
    """The site's latest status, if it has one, and whether its dispatcher is online."""
    feed = Feed(bus, topics)
    await feed.look(patience_s)
    return feed.status, bool(feed.online)
