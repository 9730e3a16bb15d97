"""Rules by decision and name, and the named sets of them."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from inspect import getdoc, unwrap
from types import ModuleType
from typing import Any, Literal

DECISIONS = (
    "pick-order",
    "pick-pod",
    "replenish-order",
    "replenish-pod",
    "storage",
    "reuse",
    "allocation",
)

SETS: Mapping[str, Mapping[str, str]] = {
    name: dict(zip(DECISIONS, (*rules, "stay", "balanced"), strict=True))
    for name, rules in {
        "paper-best": ("pod-match", "demand", "pod-batch", "emptiest", "nearest"),
        "greedy": ("pod-match", "pile-on", "pod-batch", "emptiest", "station-based"),
        "speed": ("fast-lane", "lateness", "pod-batch", "emptiest", "nearest"),
        "class": ("common-lines", "age", "pod-batch", "class", "class"),
        "nearest": ("fcfs", "nearest", "random", "nearest", "nearest"),
        "demand": ("due-time", "demand", "pod-batch", "least-demand", "fixed"),
        "random": ("random", "random", "random", "random", "random"),
    }.items()
}
DEFAULT_SET = "paper-best"

Needs = Literal["pod", "station"] | None


class PolicyError(ValueError):
    """The rules asked for do not exist, or do not go together."""


@dataclass(frozen=True, slots=True)
class Rule:
    decision: str
    name: str
    decide: Callable[[Any], Any]
    needs: Needs = None
    """What must be chosen for a replenishment before this rule can choose the other."""

    def __call__(self, choice: Any) -> Any:
        return self.decide(choice)

    def __str__(self) -> str:
        return f"{self.decision}={self.name}"

    @property
    def summary(self) -> str:
        return (getdoc(self.decide) or "").partition("\n")[0]

    @property
    def source(self) -> tuple[str, int]:
        """The file and line where it is defined."""
        code = getattr(unwrap(self.decide), "__code__", None)
        return (code.co_filename, code.co_firstlineno) if code else ("an unknown file", 0)


def rule(
    decision: str, name: str, *, needs: Needs = None
) -> Callable[[Callable[[Any], Any]], Rule]:
    """Make a function a rule for `decision`, under `name`."""
    _known(decision, DECISIONS, "decision")
    if not re.fullmatch(r"[A-Za-z0-9][\w.-]{0,63}", name, re.ASCII):
        raise PolicyError(f"a rule's name is up to 64 letters, digits and _ . -, not {name!r}")
    return lambda decide: Rule(decision, name, decide, needs)


def rules_in(module: ModuleType) -> list[Rule]:
    return [value for value in vars(module).values() if isinstance(value, Rule)]


class Registry:
    def __init__(self, rules: Iterable[Rule], problems: Iterable[str] = ()) -> None:
        self.rules: dict[str, dict[str, Rule]] = {decision: {} for decision in DECISIONS}
        self.problems = tuple(problems)
        """Why some of the user's rules are missing or out of date, in words."""
        for each in rules:
            self.rules[each.decision][each.name] = each

    def resolve(self, wanted: Iterable[str], current: Mapping[str, str]) -> dict[str, str]:
        """Apply each `SET` or `DECISION=RULE` in turn to the `current` names."""
        names = dict(current)
        for text in wanted:
            decision, is_rule, name = (part.strip() for part in text.partition("="))
            if not is_rule:
                names |= SETS[_known(decision, SETS, "set of rules")]
            else:
                rules = self.rules[_known(decision, DECISIONS, "decision")]
                names[decision] = _known(name, rules, f"{decision} rule")
        station = self.rules["replenish-order"].get(names["replenish-order"])
        pod = self.rules["replenish-pod"].get(names["replenish-pod"])
        if station and pod and station.needs == "pod" and pod.needs == "station":
            stations = [r.name for r in self.rules[station.decision].values() if not r.needs]
            pods = [r.name for r in self.rules[pod.decision].values() if not r.needs]
            raise PolicyError(
                f"{station} and {pod} do not go together: each waits for the other's choice. "
                f"Choose {station.decision} from: {', '.join(stations)}; "
                f"or {pod.decision} from: {', '.join(pods)}"
            )
        return names


def _known(name: str, valid: Iterable[str], what: str) -> str:
    valid = list(valid)
    if name in valid:
        return name
    hint = "".join(f" Did you mean {guess}?" for guess in get_close_matches(name[:80], valid, n=1))
    raise PolicyError(f"there is no {what} {name!r:.80}.{hint} Choose from: {', '.join(valid)}")
