"""The check's end of the link to one vehicle: what has been heard, and waits that always end."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from secrets import token_hex

from msgspec.structs import replace

from broker.bus import Connection, Message
from broker.clock import unix_now
from controller.fleet.robot import mentions
from podfleet.commissioning.draft import Draft
from podfleet.commissioning.report import Failed
from protocol import topics, vda5050
from protocol.codec import BadMessage, decode
from protocol.dialect import Dialect
from protocol.directory import Directory, dialect_of
from protocol.profile import ActionSpec, Profile
from protocol.vda5050 import ActionState, Error, InstantActions, Order, State
from protocol.warehouse import Presence, RobotSpec, Site

ANSWER_S = 12.0
RESEND_S = 2.0
_POLL_S = 1.0
_PREFIX_LEVELS = (1, 2, 3, 4)
_MAX_KEPT = 200


class Link:
    def __init__(self, draft: Draft) -> None:
        self._draft, self._spec = draft, draft.spec
        self.connection: Connection
        self.now = asyncio.get_running_loop().time
        self._token, self._count = f"check-{token_hex(4)}", count(1)
        self._dialects: dict[Profile, Dialect] = {}
        self._changed = asyncio.Event()
        self._asked_s = self.heard_s = self.now()
        # This dialect reads every version, and moves and mends nothing.
        self.plain = Dialect(Profile("3.0"), "", "", draft.map_id)
        self.heard: dict[str, dict[str, bytes]] = {}
        """The vehicle's latest payloads, by prefix and topic."""
        self.others: set[str] = set()
        self.actions: dict[str, ActionState] = {}
        """The latest state of each of our actions. Vehicles soon drop them from their list."""
        self.errors: list[Error] = []
        """Those that have appeared since this was last cleared."""
        self._listed: list[Error] = []
        self.unreadable: str | None = None
        self._states: dict[str, bytes] = {}
        self._online: set[str] = set()
        self._elsewhere: dict[str, list[str]] = {}
        """The prefixes of each site that does not admit the vehicle."""

    def subscriptions(self) -> dict[str, int]:
        filters = [topics.Topics("+").of(name) for name in (topics.DISPATCHER, topics.SITE)]
        for levels in {*_PREFIX_LEVELS, self._spec.profile.prefix.count("/") + 1}:
            root = "+/" * levels
            filters += [f"{root}{self._draft.name}/{name}" for name in ("state", "factsheet")]
            filters.append(f"{root}+/+/connection")
        return dict.fromkeys(filters, 0)

    @property
    def dispatchers(self) -> list[str]:
        """The running sites that may command the vehicle, or have robots on the same floor."""
        speaking = set(self.speaking)
        apart = {
            site for site, prefixes in self._elsewhere.items() if speaking.isdisjoint(prefixes)
        }
        return sorted(self._online - apart)

    @property
    def speaking(self) -> list[str]:
        """The prefixes under which it has sent a state that can be read."""
        return list(self._states)

    @property
    def state(self) -> State:
        """Its latest state, as the dispatcher would read it."""
        return self._read_state(self._dialect(self._draft.spec))

    @property
    def own_state(self) -> State:
        """The same, on its own map."""
        return self._read_state(self.plain)

    def new_id(self) -> str:
        return f"{self._token}.{next(self._count)}"

    def is_ours(self, any_id: str) -> bool:
        return any_id.startswith(self._token)

    def send(self, message: Order | InstantActions, spec: RobotSpec | None = None) -> None:
        dialect = self._dialect(spec or self._draft.spec)
        topic = dialect.topic(vda5050.TOPICS[type(message)])
        self.connection.publish(topic, dialect.write(message, unix_now()))

    def tell(self, action_type: str, spec: RobotSpec | None = None) -> str:
        """Send an instant action, and return its id."""
        action = ActionSpec(action_type).action(self.new_id(), "NONE")
        self.send(InstantActions([action]), spec)
        self._asked_s = self.now()
        return action.action_id

    async def wait(self, happened: Callable[[], object], within_s: float) -> bool:
        deadline = self.now() + within_s
        while not happened():
            if self.now() >= deadline:
                return False
            self._changed.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(0.05):
                    await self._changed.wait()
        return True

    async def until(
        self, shows: Callable[[State], object], within_s: float, poll_s: float = _POLL_S
    ) -> bool:
        """Wait for a state. One may be lost, so a quiet vehicle is asked for another."""

        def look() -> object:
            if self.now() >= max(self.heard_s, self._asked_s) + poll_s:
                self.tell("stateRequest")
            return shows(self.state)

        return await self.wait(look, within_s)

    async def instruct(
        self,
        action_type: str,
        done: Callable[[State], object] = lambda _: True,
        within_s: float = ANSWER_S,
    ) -> str | None:
        """Repeat an instant action until a state names it. Gives its id, once it is `done`."""
        sent: list[str] = []
        came, due_s = None, self.now()

        def look(state: State) -> object:
            nonlocal came, due_s
            came = came or next((i for i in sent if i in self.actions or mentions(state, i)), None)
            if came is None and self.now() >= due_s:
                sent.append(self.tell(action_type))
                due_s = self.now() + RESEND_S
            return came and done(state)

        return came if await self.until(look, within_s) else None

    def receive(self, message: Message) -> None:
        *levels, name = message.topic.split("/")
        prefix, sender = "/".join(levels[:-2]), "/".join(levels[-2:])
        if name in (topics.DISPATCHER, topics.SITE):
            self._note_site(levels[-1], name, message.payload)
        elif not message.payload or (name == "state" and message.retain):
            return
        elif sender != self._draft.name:
            if len(self.others) < _MAX_KEPT:
                self.others.add(sender)
        elif prefix in self.heard or len(self.heard) < _MAX_KEPT:
            self.heard.setdefault(prefix, {})[name] = message.payload
            if name == "state":
                self._note_state(prefix, message.payload)
        self._changed.set()

    def _note_state(self, prefix: str, payload: bytes) -> None:
        try:
            state = self.plain.read(payload, State)
        except BadMessage as error:
            self.unreadable = str(error)
            return
        self._states[prefix], self.heard_s = payload, self.now()
        self.actions |= {a.action_id: a for a in state.action_states if self.is_ours(a.action_id)}
        listed = (state.errors or [])[-_MAX_KEPT:]
        self.errors = [*self.errors, *(e for e in listed if e not in self._listed)][-_MAX_KEPT:]
        self._listed = listed

    def _note_site(self, site: str, name: str, payload: bytes) -> None:
        spec = self._spec
        with suppress(BadMessage):
            if name == topics.SITE:
                said = decode(payload, Site)
                self._elsewhere[site] = Directory(said).prefixes
                if any(
                    (r.manufacturer, r.serial) == (spec.manufacturer, spec.serial)
                    for r in said.robots
                ):
                    del self._elsewhere[site]
            elif decode(payload, Presence).online:
                self._online.add(site)
            else:
                self._online.discard(site)

    def _read_state(self, dialect: Dialect) -> State:
        try:
            return dialect.read(self._states[self._draft.spec.profile.prefix], State)
        except BadMessage as error:
            raise Failed(
                f"its state cannot be read in {dialect.profile.version}: {error}"
            ) from None

    def _dialect(self, spec: RobotSpec) -> Dialect:
        # The loads are read as they come, so that the check can judge these two settings.
        profile = replace(spec.profile, omits_empty_loads=False, pretend_lift=False)
        if profile not in self._dialects:
            self._dialects[profile] = dialect_of(replace(spec, profile=profile), self._draft.map_id)
        return self._dialects[profile]


def in_words(error: Error) -> str:
    about = (
        f"{each.reference_key}={each.reference_value}"
        for each in error.error_references or ()
        if each.reference_key not in ("topic", "headerId", "orderId", "orderUpdateId", "actionId")
    )
    words = f"{error.error_type}: {error.error_description or 'no reason given'}"
    return f"{words} ({details})" if (details := ", ".join(dict.fromkeys(about))) else words
