"""The rules in force: swapping them, replacing one that fails, and the periods in between."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from random import Random
from typing import Any, TypeVar

import msgspec
from msgspec import Struct, field

from controller.events import Notice
from controller.measures import Totals
from controller.policies.choices import Question
from controller.policies.faults import describe
from controller.policies.registry import FALLBACK, Registry
from controller.policies.rule import PolicyError, Rule
from controller.policies.views import View
from controller.traffic.plan import FOREVER
from controller.warehouse import Warehouse

T = TypeVar("T")

MAX_PERIODS = 100
"""Older periods are forgotten. The whole run's measures still count them."""
_MAX_ALERTS = 5
_DEFERRAL_S = 900.0


class Period(Struct):
    start_s: float
    names: dict[str, str]
    totals: Totals
    """As they stood at its start."""


class LineupState(Struct):
    names: dict[str, str]
    """The rule for each decision."""
    periods: list[Period]
    earlier: dict[str, list[str]] = field(default_factory=dict)
    """For each decision, the rules to fall back on, the latest last."""
    memory: dict[str, dict[str, Any]] = field(default_factory=dict)
    streams: dict[str, tuple[int, tuple[int, ...], float | None]] = field(default_factory=dict)
    alerts: list[str] = field(default_factory=list)
    deferring_s: dict[str, float] = field(default_factory=dict)
    scheduled: int = 0
    """How many of the scenario's swaps have been made."""


class Lineup:
    def __init__(self, warehouse: Warehouse, registry: Registry, state: LineupState) -> None:
        self._warehouse, self._view, self._state = warehouse, View(warehouse), state
        self.registry = registry
        self.names, self.periods, self.alerts = state.names, state.periods, state.alerts
        warehouse.rule = self.rule
        self._streams: dict[str, Random] = {}
        for key, saved in state.streams.items():
            self._stream(key).setstate(saved)
        self._replace_missing()

    def state(self) -> LineupState:
        state = copy(self._state)
        state.streams = {key: stream.getstate() for key, stream in self._streams.items()}
        state.memory = {d: notes for d, notes in state.memory.items() if _is_plain(notes)}
        return state

    def rule(self, decision: str) -> Rule:
        return self.registry.rules[decision][self.names[decision]]

    def ask(self, decision: str, question: Callable[[], Question], check: Callable[[Any], T]) -> T:
        """Put a question to the rule in force. One that fails is replaced, and the next is asked.

        `check` reads the answer, and raises `RuleFault` if that was not on offer.
        """
        while True:
            rule, asked = self.rule(decision), question()
            asked.view, asked.random = self._view, self._stream(rule.key)
            asked.memory = self._state.memory.setdefault(decision, {})
            try:
                answer = check(rule(asked))
            except BaseException as error:
                if isinstance(error, KeyboardInterrupt) or rule.name == FALLBACK[decision]:
                    raise
                self._fall_back(decision, f"failed at {describe(error, *rule.source)}")
            else:
                if not rule.built_in and decision != "reuse":
                    self._note_deferral(rule, deferred=answer in (None, []))
                return answer

    def swap(self, wanted: Iterable[str]) -> None:
        """Change rules, all or none. Raises `PolicyError` if none."""
        names = self.registry.resolve(wanted, self.names)
        for decision, old in self.names.items():
            if names[decision] != old:
                earlier = self._state.earlier.get(decision, [])
                self._state.earlier[decision] = [*(name for name in earlier if name != old), old]
        self._install(names)

    def swap_on_schedule(self) -> bool:
        """Returns whether any was due."""
        state, swaps = self._state, self._warehouse.settings.swaps
        made = state.scheduled
        while state.scheduled < len(swaps) and swaps[state.scheduled][0] <= self._warehouse.out.now:
            at_s, wanted = swaps[state.scheduled]
            state.scheduled += 1
            try:
                self.swap(wanted)
            except PolicyError as error:
                self._alert(f"the swap scheduled for {at_s:g} s was refused: {error}")
        return state.scheduled > made

    def reload(self, registry: Registry) -> None:
        """Go on with new code under the same names. Its notes and its measures start afresh."""
        old = {decision: self.rule(decision) for decision in self.names}
        self.registry = registry
        self.alerts.clear()
        self._replace_missing()
        for decision, rule in old.items():
            if self.rule(decision) is not rule:
                self._state.deferring_s.pop(str(rule), None)
                self._state.memory.pop(decision, None)
                self._begin_period()

    def _note_deferral(self, rule: Rule, *, deferred: bool) -> None:
        """A forgotten `return` defers too. So may a rule that means to, which is why it stays."""
        since, now = self._state.deferring_s, self._warehouse.out.now
        if not deferred:
            since.pop(str(rule), None)
        elif now >= since.setdefault(str(rule), now) + _DEFERRAL_S:
            since[str(rule)] = FOREVER
            file, line = rule.source
            self._alert(f"rule {rule} at {file}, line {line}, has chosen nothing for 15 minutes")

    def _replace_missing(self) -> None:
        for decision, name in self.names.items():
            if name not in self.registry.rules[decision]:
                self._fall_back(decision, "no longer exists")
        try:
            self.registry.resolve((), self.names)
        except PolicyError:
            self._fall_back("replenish-pod", "now waits for a rule that waits for it")

    def _fall_back(self, decision: str, why: str) -> None:
        failed, earlier = self.names[decision], self._state.earlier.get(decision, [])
        for name in (*reversed(earlier), FALLBACK[decision], "random"):
            if name != failed and (names := self._with(decision, name)):
                self._state.earlier[decision] = [n for n in earlier if n not in (name, failed)]
                self._install(names)
                self._alert(f"rule {decision}={failed} {why}. Replaced by {name}")
                return

    def _with(self, decision: str, name: str) -> dict[str, str] | None:
        try:
            return self.registry.resolve([f"{decision}={name}"], self.names)
        except PolicyError:
            return None

    def _install(self, names: Mapping[str, str]) -> None:
        for decision, name in names.items():
            if name != self.names[decision]:
                self._state.deferring_s.pop(f"{decision}={self.names[decision]}", None)
                self.names[decision] = name
                self._state.memory.pop(decision, None)
                self._begin_period()

    def _begin_period(self) -> None:
        now = self._warehouse.out.now
        if self.periods[-1].start_s == now:
            self.periods[-1].names = dict(self.names)
        else:
            self.periods.append(Period(now, dict(self.names), copy(self._warehouse.totals)))
            del self.periods[:-MAX_PERIODS]

    def _alert(self, text: str) -> None:
        self.alerts[:] = [*self.alerts, text][-_MAX_ALERTS:]
        self._warehouse.out.send(Notice(text))

    def _stream(self, key: str) -> Random:
        if key not in self._streams:
            self._streams[key] = Random(f"{self._warehouse.settings.seed}/{key}")
        return self._streams[key]


def _is_plain(notes: dict[str, Any]) -> bool:
    try:
        msgspec.json.encode(notes)
    except (TypeError, ValueError, OverflowError, RecursionError):
        return False
    return True
