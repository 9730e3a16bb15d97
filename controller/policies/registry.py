"""Rules by decision and name, and the named sets of them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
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
    }.items()
}
DEFAULT_SET = "paper-best"


class PolicyError(ValueError):
    """The rules asked for do not exist, or do not go together."""


@dataclass(frozen=True, slots=True)
class Rule:
    decision: str
    name: str
    decide: Callable[[Any], Any]
    needs: Literal["pod", "station"] | None = None
    """What must be chosen for a replenishment before this rule can choose the other."""

    def __call__(self, choice: Any) -> Any:
        return self.decide(choice)


def rule(
    decision: str, name: str, *, needs: Literal["pod", "station"] | None = None
) -> Callable[[Callable[[Any], Any]], Rule]:
    """Make a function a rule for `decision`, under `name`."""
    return lambda decide: Rule(decision, name, decide, needs)


class Registry:
    def __init__(self, rules: Iterable[Rule]) -> None:
        self.rules: dict[str, dict[str, Rule]] = {decision: {} for decision in DECISIONS}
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
        station, pod = (self.rules[d][names[d]] for d in ("replenish-order", "replenish-pod"))
        if station.needs == "pod" and pod.needs == "station":
            raise PolicyError(
                f"replenish-order={station.name} and replenish-pod={pod.name} do not go together: "
                "each waits for the other's choice"
            )
        return names


def _known(name: str, valid: Iterable[str], what: str) -> str:
    valid = list(valid)
    if name in valid:
        return name
    hint = "".join(f" Did you mean {guess}?" for guess in get_close_matches(name[:80], valid, n=1))
    raise PolicyError(f"there is no {what} {name!r:.80}.{hint} Choose from: {', '.join(valid)}")
