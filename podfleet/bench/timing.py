"""Percentiles of times, and the times that rules take."""

from array import array
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import wraps
from math import ceil
from time import thread_time
from typing import Any

from controller.policies.rule import Rule


def percentile_ms(ordered_s: Sequence[float], share: float) -> float | None:
    """By the nearest rank, upwards."""
    return round(1000 * ordered_s[ceil(share * len(ordered_s)) - 1], 2) if ordered_s else None


class RuleTimes:
    def __init__(self) -> None:
        self._taken_s: defaultdict[str, array[float]] = defaultdict(lambda: array("f"))

    def slowest_ms(self, share: float) -> float:
        """Of the decision where it is highest, so that many quick ones hide no slow one."""
        return max(percentile_ms(sorted(each), share) or 0.0 for each in self._taken_s.values())

    def timed(self, rule: Rule) -> Rule:
        taken_s = self._taken_s[rule.decision]

        @wraps(rule.decide)
        def decide(choice: Any) -> Any:
            began_s = thread_time()
            answer = rule.decide(choice)
            taken_s.append(thread_time() - began_s)
            return answer

        return replace(rule, decide=decide)
