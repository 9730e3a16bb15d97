"""Keeping input, and the log lines that it causes, to a rate."""

import logging
import time
from collections import Counter
from math import inf
from typing import NamedTuple

log = logging.getLogger("podfleet")

MAX_TEXT = 300
MAX_LINE = 1000


class Rate(NamedTuple):
    at_once: int
    per_s: float
    up_to_speed: float = inf
    """Above this speed of the warehouse clock, `per_s` grows with it."""


LOG_RATE = Rate(10, 0.1)


class Allowance:
    """A token bucket."""

    __slots__ = ("_at_once", "_at_s", "_left", "_per_s", "_up_to_speed")

    def __init__(self, rate: Rate) -> None:
        self._at_once, self._per_s, self._up_to_speed = map(float, rate)
        self._left, self._at_s = self._at_once, -inf

    def take(self, now: float, cost: int = 1, speed: float = 1.0) -> bool:
        """The last one that is let in may overdraw it, so that no cost is too high for ever."""
        per_s = self._per_s
        if speed > self._up_to_speed:
            per_s *= speed / self._up_to_speed
        left = self._left + (now - self._at_s) * per_s
        if left > self._at_once:
            left = self._at_once
        self._at_s = now
        if left >= 1.0:
            self._left = left - cost
            return True
        self._left = left
        return False


class Complaints:
    """Counts by cause, and logs each cause at `LOG_RATE`. Causes are our words, so they are few."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._allowances: dict[str, Allowance] = {}
        self._left_out: Counter[str] = Counter()

    def add(self, cause: str, form: str, *values: object) -> None:
        self.counts[cause] += 1
        if cause not in self._allowances:
            self._allowances[cause] = Allowance(LOG_RATE)
        # Real time on either clock, since it is people who read it.
        if not self._allowances[cause].take(time.monotonic()):
            self._left_out[cause] += 1
            return
        more = self._left_out.pop(cause, 0)
        line = printable(form % values, MAX_LINE)
        log.warning("%s", f"{line} (and {more:,} more like it)" if more else line)


def printable(text: str, limit: int = MAX_TEXT) -> str:
    """Short, and with nothing left in it that a terminal would act on."""
    short = text if len(text) <= limit else text[: limit - 3] + "..."
    return "".join(char if char.isprintable() else "?" for char in short)
