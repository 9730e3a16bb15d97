"""One dispatcher to a site.

All dispatchers command under one client id, of which a broker allows one connection. So two can
never command at once. This decides which of them may take that connection, each time it is made.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from secrets import token_hex

from agents.context import Reader, log
from broker.bus import Bus, Connection, Message
from broker.clock import unix_now
from broker.throttle import Allowance, Rate
from protocol import topics
from protocol.codec import encode
from protocol.topics import Topics
from protocol.warehouse import Claim, Presence

_ANSWER_S = 0.2
"""How long a rival has to answer a claim."""
_UNHEARD_CLAIMS = 100
"""A broker drops what a login may not publish, and does not say so."""
_SILENT_RIVAL_S = 25.0
"""The same for one that the broker counts as connected. It gives up on a client after 22.5 s."""
ANSWER_RATE = Rate(50, 50)
"""Every rival hears every answer, so one of them serves many claims."""


class Occupied(Exception):
    """Another dispatcher has the site."""


class Seat:
    def __init__(self, names: Topics) -> None:
        self._names, self.reader = names, Reader("the dispatcher")
        self._id = token_hex(6)
        self._answers = Allowance(ANSWER_RATE)
        self.term = 0
        self.lost = asyncio.Event()
        """Set from the loss of a link until the seat has been won again."""
        self._link: Connection | None = None
        self._presence = Presence(online=False)
        self._was_heard = self._is_outranked = False

    @asynccontextmanager
    async def taken(self, bus: Bus) -> AsyncIterator[None]:
        """Raises `Occupied`."""
        names = self._names
        subscriptions = {names.of(topics.DISPATCHER): 0, names.of(topics.CLAIM): 0}
        client_id = f"podfleet-claim-{self._id}"
        async with (
            bus.connect(client_id, subscriptions, on_link=self._on_link) as link,
            asyncio.TaskGroup() as tasks,
        ):
            listening = tasks.create_task(link.serve(self._receive))
            await self.win()
            yield
            listening.cancel()

    async def win(self) -> None:
        """Return once no rival stands before us. Raises `Occupied`."""
        self._was_heard = self._is_outranked = False
        site, waited_s, unheard = self._names.site, 0.0, 0
        while True:
            was_heard = self._was_heard
            self._claim()
            is_due = self._link and not was_heard and unheard < _UNHEARD_CLAIMS
            await asyncio.sleep(_ANSWER_S / 10 if is_due else _ANSWER_S)
            if self.term and (self._is_outranked or self._presence.term > self.term):
                raise Occupied(
                    f"another dispatcher took over site {site} while this one was cut off"
                )
            if self._is_outranked:
                raise Occupied(
                    f"another dispatcher is running site {site} on this broker. "
                    "Stop it first, or give this one another bus.site"
                )
            if not (was_heard and self._was_heard):
                unheard = unheard + 1 if self._link else 0
                if unheard == _UNHEARD_CLAIMS:
                    log.warning("the broker passes on no claim; is this the dispatcher's login?")
                continue
            if self.term or not self._presence.online or waited_s > _SILENT_RIVAL_S:
                break
            if waited_s < 1 <= waited_s + _ANSWER_S:
                log.warning("site %s has a dispatcher that does not answer; waiting for it", site)
            waited_s += _ANSWER_S
        self.term = self.term or min(max(self._presence.term + 1, int(1000 * unix_now())), 2**53)
        self.lost.clear()

    def _on_link(self, link: Connection, up: bool) -> None:
        self._link, self._was_heard = link if up else None, False
        if not up:
            self.lost.set()

    def _claim(self, answers: str | None = None) -> None:
        if self._link is not None:
            claim = Claim(self._id, self.term, answers)
            self._link.publish(self._names.of(topics.CLAIM), encode(claim))

    def _receive(self, message: Message) -> None:
        if message.topic == self._names.of(topics.DISPATCHER):
            said = self.reader.read(message, Presence) if message.payload else None
            self._presence = said or Presence(online=False)
        elif claim := None if message.retain else self.reader.read(message, Claim):
            if claim.id == self._id:
                self._was_heard = True
            elif (claim.term, claim.id) > (self.term, self._id):
                self._is_outranked = True
            elif claim.answers is None and self.reader.admits(
                message, self._answers, asyncio.get_running_loop().time(), 1.0
            ):
                self._claim(answers=claim.id)
