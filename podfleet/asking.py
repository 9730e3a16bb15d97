"""Requests to a site's dispatcher, and their answers."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from secrets import token_hex
from typing import Any, TypeVar, cast

from agents.context import Reader
from broker.bus import Bus, Connection, Message
from broker.login import Login
from broker.throttle import printable
from protocol import topics
from protocol import warehouse as messages
from protocol.codec import encode
from protocol.topics import Topics

Request = (
    messages.PolicyRequest
    | messages.RobotRequest
    | messages.AisleRequest
    | messages.SpeedRequest
    | messages.InspectRequest
    | messages.ForecastRequest
)
Answer = TypeVar("Answer", bound=messages.Message)

OPERATOR = "operator"
"""The one login whose requests broker/mosquitto.acl lets through."""
DOUBT_S = 1.0
"""So long without an answer, and another login's user is told why there may be none."""

_WAYS: dict[type[Any], tuple[str, str]] = {
    messages.PolicyAnswer: (topics.POLICY_REQUEST, topics.POLICY_ANSWER),
    messages.RobotAnswer: (topics.ROBOT_REQUEST, topics.ROBOT_ANSWER),
    messages.AisleAnswer: (topics.AISLE_REQUEST, topics.AISLE_ANSWER),
    messages.SpeedAnswer: (topics.SPEED_REQUEST, topics.SPEED_ANSWER),
    messages.InspectAnswer: (topics.INSPECT_REQUEST, topics.INSPECT_ANSWER),
    messages.ForecastAnswer: (topics.FORECAST_REQUEST, topics.FORECAST_ANSWER),
}


class UnansweredError(Exception):
    def __init__(self, *, sent: bool) -> None:
        super().__init__("no answer" if sent else "no dispatcher")
        self.sent = sent
        """If so, the dispatcher may or may not have done it."""


def new_id() -> str:
    return token_hex(8)


class Asker:
    """A request is sent once, while a dispatcher is there, and never kept for later.

    One that waited out a lost link could set robots moving long after it was given up.
    """

    def __init__(self, bus: Bus, names: Topics, login: Login | None = None) -> None:
        self.doubt = _doubt(login or Login())
        """Why the broker may drop the requests in silence, until one has been answered."""
        self._bus, self._names, self._reader = bus, names, Reader("podfleet")
        self._kinds = {names.of(answers): kind for kind, (_, answers) in _WAYS.items()}
        self._link: Connection | None = None
        self._online = False
        self._heard = asyncio.Event()
        """Set once the dispatcher's presence is known."""
        self._awaited: dict[tuple[type[Any], str], asyncio.Future[object]] = {}

    @asynccontextmanager
    async def connected(self) -> AsyncIterator[None]:
        def on_link(link: Connection, up: bool) -> None:
            self._link = link if up else None

        wanted = dict.fromkeys([self._names.of(topics.DISPATCHER), *self._kinds], 0)
        async with self._bus.connect(f"podfleet-{new_id()}", wanted, on_link=on_link) as link:
            self._link, listening = link, asyncio.create_task(link.serve(self._take))
            try:
                yield
            finally:
                self._link = None
                listening.cancel()

    async def stay_connected(self) -> None:
        async with self.connected():
            await asyncio.Event().wait()

    async def ask(
        self,
        request: Request,
        kind: type[Answer],
        *,
        find_s: float,
        answer_s: float,
        warn: Callable[[str], None] = lambda _: None,
    ) -> Answer:
        """Wait `find_s` for word of a dispatcher, and then `answer_s` for its answer."""
        with suppress(TimeoutError):
            async with asyncio.timeout(find_s):
                await self._heard.wait()
        if self._link is None or not self._online:
            raise UnansweredError(sent=False)
        answer = self._awaited[kind, request.id] = asyncio.get_running_loop().create_future()
        self._link.publish(self._names.of(_WAYS[kind][0]), encode(request))
        try:
            await asyncio.wait([answer], timeout=min(DOUBT_S, answer_s))
            if self.doubt and not answer.done():
                warn(f"No answer yet. {self.doubt}")
            await asyncio.wait([answer], timeout=max(answer_s - DOUBT_S, 0))
        finally:
            del self._awaited[kind, request.id]
        if not answer.done() or answer.cancelled():
            raise UnansweredError(sent=True)
        return cast(Answer, answer.result())

    def _take(self, message: Message) -> None:
        if kind := self._kinds.get(message.topic):
            answer = self._reader.read(message, kind) if self._awaited else None
            awaited = self._awaited.get((kind, answer.request)) if answer else None
            if awaited and not awaited.done():
                self.doubt = None
                awaited.set_result(answer)
        # What cannot be read is no news: a dispatcher that runs puts its own presence back.
        elif message.payload and (said := self._reader.read(message, messages.Presence)):
            self._online = said.online
            self._heard.set()
            for awaited in () if said.online else self._awaited.values():
                awaited.cancel()


def _doubt(login: Login) -> str | None:
    """Only a doubt, since a site may give any login the operator's rights."""
    if login.user == OPERATOR or not (login.user or login.cert):
        return None
    name = printable(login.user, 40) if login.user else "a certificate"
    return f"This needs the operator's login, and yours is {name}."
