"""The latest news of a site, gathered from the bus. It knows nothing of screens."""

import asyncio
from contextlib import AbstractAsyncContextManager, suppress
from secrets import token_hex

from agents.context import Reader
from broker.bus import Bus, Connection, Message
from podfleet.monitor.robots import Sighting, Sightings
from podfleet.words import printable
from protocol.topics import CLOCK, DISPATCHER, SITE, STATUS, VERDICT, Topics
from protocol.warehouse import ClockSetting, Presence, Site, Status, Verdict

SILENCE_S = 5.0
"""Real seconds without a status after which the dispatcher counts as lost. Its will is slower."""


class Feed:
    """With a `run_id`, whatever another run has left on the broker is ignored."""

    def __init__(
        self, bus: Bus, topics: Topics, *, broker: str = "", run_id: str | None = None
    ) -> None:
        self._bus, self._topics, self._run_id = bus, topics, run_id
        self._reader = Reader("the monitor")
        self._loop = asyncio.get_running_loop()
        self._linked: bool | None = None
        self._heard_s = 0.0
        self._setting: ClockSetting | None = None
        self._verdict: Verdict | None = None
        self._sightings: Sightings | None = None
        self.broker = broker
        self.site: Site | None = None
        self.status: Status | None = None
        self.online: bool | None = None
        """Whether the dispatcher is on the bus; `None` until that is known."""

    async def follow(self, *, floor: bool) -> None:
        """Keep up until cancelled. The `floor` and its robots are most of the traffic."""
        names = [STATUS, DISPATCHER, VERDICT, *([SITE, CLOCK] if floor else [])]
        following: asyncio.Task[None] | None = None
        async with self._connect(names) as link, asyncio.TaskGroup() as tasks:
            async for message in link:
                site = self.site
                self._take(message)
                if self.site and self.site is not site:
                    if following:
                        following.cancel()
                    # A connection of their own, since it is the site that names their topics.
                    self._sightings = Sightings(self.site, self._reader)
                    following = tasks.create_task(
                        self._sightings.follow(self._bus, self._client_id())
                    )

    async def look(self, patience_s: float) -> None:
        """Once on the bus, wait at most `patience_s` for the status and the dispatcher's state."""
        async with self._connect([STATUS, DISPATCHER]) as link:
            with suppress(TimeoutError):
                async with asyncio.timeout(patience_s):
                    async for message in link:
                        self._take(message)
                        if self.status and self.online is not None:
                            return

    @property
    def speed(self) -> float | None:
        setting = self._setting
        return setting.speed if setting and self._is_current(setting.run_id) else None

    @property
    def verdict(self) -> Verdict | None:
        return self._verdict if self._verdict and self._is_current(self._verdict.run_id) else None

    def robots(self) -> list[Sighting]:
        return self._sightings.latest(self.status.robots) if self._sightings and self.status else []

    def trouble(self) -> str | None:
        """Why there is no fresh news, in words."""
        at = f" at {self.broker}" if self.broker else ""
        if self._linked is None:
            return f"waiting for the broker{at}"
        if not self._linked:
            return f"lost the broker{at}; trying again"
        if self.status is None:
            return f"waiting for the dispatcher of site {self._topics.site}"
        if self.online is False or self._loop.time() - self._heard_s > SILENCE_S:
            return "lost the dispatcher; this is the last that it reported"
        return None

    def alerts(self) -> list[str]:
        findings = self.verdict.findings if self.verdict else ()
        return [
            printable(text) for text in (*(self.status.alerts if self.status else ()), *findings)
        ]

    def _is_current(self, run_id: str) -> bool:
        return self.status is not None and self.status.run_id == run_id

    def _client_id(self) -> str:
        return f"podfleet-{self._topics.site}-monitor-{token_hex(6)}"

    def _connect(self, names: list[str]) -> AbstractAsyncContextManager[Connection]:
        def on_link(_connection: Connection, up: bool) -> None:
            self._linked = up

        subscriptions = {self._topics.of(name): 1 for name in names}
        return self._bus.connect(self._client_id(), subscriptions, on_link=on_link)

    def _take(self, message: Message) -> None:
        # An empty payload only clears what the broker retains.
        if not message.payload:
            return
        name, read = message.topic.rpartition("/")[2], self._reader.read
        if name == STATUS and (status := read(message, Status)):
            self._take_status(status, fresh=not message.retain)
        elif name == SITE and (site := read(message, Site)):
            self.site = self.site if site == self.site else site
        elif name == DISPATCHER and (presence := read(message, Presence)):
            self.online = presence.online
        elif name == CLOCK and (setting := read(message, ClockSetting)):
            self._setting = setting if self._wants(setting.run_id) else self._setting
        elif name == VERDICT and (verdict := read(message, Verdict)):
            self._verdict = verdict if self._wants(verdict.run_id) else self._verdict

    def _wants(self, run_id: str) -> bool:
        return self._run_id in (None, run_id)

    def _take_status(self, status: Status, *, fresh: bool) -> None:
        if not self._wants(status.run_id):
            return
        if fresh and not self._is_current(status.run_id):
            # A run has just begun, so a farewell or a position is from the one before.
            self.online = self.online or None
            if self._sightings:
                self._sightings.forget()
        self.status, self._heard_s = status, self._loop.time()


async def read_site(bus: Bus, topics: Topics, *, patience_s: float) -> tuple[Status | None, bool]:
    """The site's latest status, if it has one, and whether its dispatcher is online."""
    feed = Feed(bus, topics)
    await feed.look(patience_s)
    return feed.status, bool(feed.online)
