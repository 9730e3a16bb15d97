"""Rules by decision and name, and the named sets of them."""

from collections.abc import Callable, Iterable, Mapping

from controller.policies.rule import DECISIONS, PolicyError, Rule, known

_PUBLISHED: Mapping[str, Mapping[str, str]] = {
    name: dict(zip(DECISIONS, (*rules, "stay", "balanced", "online", "fifo"), strict=True))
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
_JOINT = ("pick-order", "pick-pod", "replenish-pod", "storage", "allocation")
SETS: Mapping[str, Mapping[str, str]] = {
    **_PUBLISHED,
    "lookahead": {**_PUBLISHED["paper-best"], **dict.fromkeys(_JOINT, "lookahead")},
}
DEFAULT_SET = "lookahead"
FALLBACK = SETS["paper-best"]
"""The last resort when a rule fails, since these are the simplest of the good ones."""


class Registry:
    def __init__(self, rules: Iterable[Rule], problems: Iterable[str] = ()) -> None:
        self.rules: dict[str, dict[str, Rule]] = {decision: {} for decision in DECISIONS}
        self.problems = tuple(problems)
        """Why some of the user's rules are missing or out of date, in words."""
        for each in rules:
            self.rules[each.decision][each.name] = each

    def wrapped(self, wrap: Callable[[Rule], Rule]) -> "Registry":
        rules = (rule for named in self.rules.values() for rule in named.values())
        return Registry(map(wrap, rules), self.problems)

    def resolve(self, wanted: Iterable[str], current: Mapping[str, str]) -> dict[str, str]:
        """Apply each `SET` or `DECISION=RULE` in turn to the `current` names."""
        names = dict(current)
        for text in wanted:
            decision, is_rule, name = (part.strip() for part in text.partition("="))
            if not is_rule:
                meant = [str(rules[decision]) for rules in self.rules.values() if decision in rules]
                if meant and decision not in SETS:
                    raise PolicyError(
                        f"{decision} is a rule, not a set. Write {' or '.join(meant)}"
                    )
                names |= SETS[known(decision, SETS, "set of rules")]
            else:
                rules = self.rules[known(decision, DECISIONS, "decision")]
                names[decision] = known(name, rules, f"{decision} rule")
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
