"""Picking a script's steps, and calling at their times."""

from collections.abc import Callable
from math import inf
from typing import Self

from broker.clock import Clock, Timer
from podfleet.scenario import Scenario
from podfleet.scenario.fault_settings import Kind, Step


def end_of(step: Step) -> float:
    return step.at + (step.length or inf)


class Script:
    """The steps that are still to come. Leaving it calls off what it has scheduled."""

    def __init__(self, clock: Clock, scenario: Scenario) -> None:
        self._clock, now = clock, clock.now()
        steps = (step for step in scenario.faults.script if step.at >= now)
        self._steps = sorted(steps, key=lambda step: step.at)
        self._timers: list[Timer] = []

    def of(self, *kinds: Kind, target: str | None = None) -> list[Step]:
        return [s for s in self._steps if s.kind in kinds and target in (None, s.target)]

    def call_at(self, when_s: float, action: Callable[[], object]) -> None:
        if when_s < inf:
            self._timers.append(self._clock.call_at(when_s, action))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for timer in self._timers:
            timer.cancel()
