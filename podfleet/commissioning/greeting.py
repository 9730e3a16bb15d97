"""The steps that find out where and how a vehicle speaks."""

from collections import Counter
from contextlib import suppress
from statistics import median
from typing import Any, NamedTuple

from podfleet.commissioning.draft import Draft
from podfleet.commissioning.link import ANSWER_S, Link
from podfleet.commissioning.report import Failed, Report
from protocol.codec import BadMessage
from protocol.dialect import sniff_version
from protocol.profile import USUAL_PREFIXES, Version
from protocol.vda5050 import Connection

_RETAINED_S = 1.0
_TRY_S = 1.0
_STATE_S = 35.0
"""The standard promises a state every 30 s."""
_SECOND_CHANCES = 3
_ROUND_TRIPS = 5


class _Way(NamedTuple):
    """The profile's keys that decide whether a vehicle hears an instant action."""

    prefix: str
    version: Version
    instant_actions_key: str


class Greeting:
    def __init__(self, link: Link, draft: Draft, report: Report) -> None:
        self._link, self._draft, self._report = link, draft, report
        profile = draft.spec.profile
        self._given = _Way(profile.prefix, profile.version, profile.instant_actions_key)
        self._questions: dict[str, _Way] = {}
        self._way = self._given

    async def connection(self) -> str:
        link = self._link
        await link.wait(lambda: link.heard, _RETAINED_S)
        await self._search()
        alive = [p for p in link.heard if "state" in link.heard[p] or self._says(p) == "ONLINE"]
        if not alive:
            raise Failed(self._why_unheard())
        prefix = min(alive, key=lambda p: (p not in link.speaking, p != self._given.prefix))
        version = self._version_at(prefix) or self._given.version
        self._way = self._answered() or self._given._replace(prefix=prefix, version=version)
        prefix, version, _ = self._way
        if prefix not in (self._given.prefix, self._draft.trying(version=version).profile.prefix):
            self._draft.mend(f"it does not speak under {self._given.prefix}", prefix=prefix)
        if version != self._given.version:
            # The usual prefix goes with the version.
            moved = self._draft.trying(version=version).profile.prefix != prefix
            more: dict[str, Any] = {"prefix": prefix} if moved else {}
            self._draft.mend(f"its version is not {self._given.version}", version=version, **more)
        said = self._says(prefix)
        remark = "" if said == "ONLINE" else f", though its connection topic says {said}"
        return f"VDA 5050 {version} on {prefix}/{self._draft.name}{remark}"

    async def state(self) -> str:
        link = self._link
        if self._way.prefix not in link.speaking:
            if link.unreadable:
                raise Failed(f"its states cannot be read: {link.unreadable}")
            raise Failed(f"it has sent no state in {_STATE_S:g} s, even when asked")
        state = link.state
        battery = state.battery_state
        return f"mode {state.operating_mode}" + (
            f", battery {battery.battery_charge:.0f}%" if battery else ""
        )

    async def echo(self) -> str:
        link, key = self._link, self._way.instant_actions_key
        if self._answered() is None:
            raise Failed(
                "no state lists our stateRequest among its actions, under either "
                "instant_actions_key. The dispatcher needs that, and no setting replaces it"
            )
        if key != self._given.instant_actions_key:
            why = f"it takes no instant actions under {self._given.instant_actions_key!r}"
            self._draft.mend(why, instant_actions_key=key)
        trips_s = []
        for _ in range(_ROUND_TRIPS):
            asked_s = link.now()
            if await link.instruct("stateRequest") is None:
                raise Failed("it has stopped answering stateRequest")
            trips_s.append(link.heard_s - asked_s)
        self._report.latency_ms = round(1000 * median(trips_s), 1)
        return f"it answers stateRequest in {self._report.latency_ms:g} ms"

    async def _search(self) -> None:
        """Ask for a state in each likely way, until one is echoed."""
        link, began_s = self._link, self._link.now()
        while self._answered() is None:
            online = any(self._says(prefix) == "ONLINE" for prefix in link.heard)
            silent = online and not (link.speaking or link.unreadable)
            if link.now() > began_s + (_STATE_S if silent else ANSWER_S):
                return
            tries = Counter(self._questions.values())
            self._ask(min(self._ways(), key=tries.__getitem__))
            await link.wait(self._answered, _TRY_S)
        # The question in a likelier way may just have been lost.
        for _ in range(_SECOND_CHANCES):
            await self._ask_likelier()

    async def _ask_likelier(self) -> None:
        ways, found = self._ways(), self._answered()
        if found in ways[1:]:
            for way in ways[: ways.index(found)]:
                self._ask(way)
            last = self._ask(found)
            await self._link.wait(lambda: last in self._link.actions, 2 * _TRY_S)

    def _ask(self, way: _Way) -> str:
        question = self._link.tell("stateRequest", self._draft.trying(**way._asdict()))
        self._questions[question] = way
        return question

    def _answered(self) -> _Way | None:
        echoed = {way for asked, way in self._questions.items() if asked in self._link.actions}
        return next((way for way in (*self._ways(), *echoed) if way in echoed), None)

    def _ways(self) -> list[_Way]:
        """The likeliest first."""
        link, given = self._link, self._given
        signs = sorted(link.heard, key=lambda p: (self._says(p) != "ONLINE", p != given.prefix))
        places = [(prefix, self._version_at(prefix) or given.version) for prefix in signs]
        places += [(prefix, given.version) for prefix in (*signs, given.prefix)]
        places += [(prefix, version) for version, prefix in USUAL_PREFIXES.items()]
        if link.speaking:
            places = [place for place in places if place[0] in link.speaking]
        keys = (given.instant_actions_key, "instantActions")
        ways = [_Way(*place, key) for place in places for key in keys]
        # The other key is written beside this one, which only a very strict vehicle minds.
        return list(dict.fromkeys([*ways, _Way(*places[0], "actions")]))

    def _version_at(self, prefix: str) -> Version | None:
        heard = self._link.heard[prefix]
        payloads = (heard[name] for name in ("state", "connection", "factsheet") if name in heard)
        return next(filter(None, map(sniff_version, payloads)), None)

    def _says(self, prefix: str) -> str:
        with suppress(KeyError, BadMessage):
            payload = self._link.heard[prefix]["connection"]
            return self._link.plain.read(payload, Connection).connection_state
        return "nothing"

    def _why_unheard(self) -> str:
        link = self._link
        if link.heard:
            prefix = next(iter(link.heard))
            return (
                f"it does not answer, and its connection under {prefix} says {self._says(prefix)}"
            )
        others = f" The broker knows {', '.join(sorted(link.others)[:8])}." if link.others else ""
        return (
            f"nothing came from {self._given.prefix}/{self._draft.name}, or under another prefix."
            f"{others} Check the name, that it is on, and that it uses this broker"
        )
