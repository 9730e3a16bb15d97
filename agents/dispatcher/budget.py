"""Real-time limits on users' code, which runs inside the dispatcher's loop."""

import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import wraps
from typing import Any

from controller.policies.faults import RuleFault
from controller.policies.rule import Rule

_WATCHED_CALLS = 10
_OVERRUNS = 3
"""One slow call may be the machine's doing. So many among those watched are the rule's."""
_HANG = 10
"""A call that takes so many budgets is interrupted."""


def on_budget(
    rule: Rule,
    budget_s: float,
    timer: Callable[[], float] | None = None,
    least_hang_s: float = 0.0,
) -> Rule:
    """The same rule, but one that fails if it hangs, or keeps overrunning by the `timer`."""
    timer = timer or time.monotonic
    overran: deque[bool] = deque(maxlen=_WATCHED_CALLS)

    @wraps(rule.decide)
    def decide(choice: Any) -> Any:
        began_s = timer()
        with interrupted_after(max(_HANG * budget_s, least_hang_s)):
            answer = rule(choice)
        overran.append(timer() - began_s > budget_s)
        if sum(overran) >= _OVERRUNS:
            calls = len(overran)
            overran.clear()
            raise RuleFault(
                f"it overran its {budget_s:g} s in {_OVERRUNS} of its last {calls} calls"
            )
        return answer

    return replace(rule, decide=decide)


@contextmanager
def interrupted_after(limit_s: float) -> Iterator[None]:
    """Raise `RuleFault` in the block if it takes too long. Only Unix's main thread can do so."""
    can = hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    if not can or signal.getitimer(signal.ITIMER_REAL)[0]:
        yield
        return

    def interrupt(*_: object) -> None:
        raise RuleFault(f"it was still running after {limit_s:g} s")

    before = signal.signal(signal.SIGALRM, interrupt)
    # It repeats, in case the code swallows the first.
    signal.setitimer(signal.ITIMER_REAL, limit_s, limit_s / _HANG)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
