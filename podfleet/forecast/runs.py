"""A child process's tasks: looking the site over, and simulating it onwards."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from agents.dispatcher.budget import on_budget
from controller.policies.registry import Registry
from controller.policies.rule import PolicyError
from podfleet.errors import InputError, RunError
from podfleet.forecast.packing import unpacked
from podfleet.forecast.twin import Twin, twin_of
from podfleet.library import Library
from podfleet.running import run_simulation
from podfleet.sweep.trial import REPLACED, replacements

HANG_S = 10.0
"""At least so long for one call of a user's rule, since a busy host may keep a child waiting."""

Rules = tuple[str, ...]
"""A `DECISION=RULE` for every decision."""


class Survey(NamedTuple):
    start_s: float
    fill: float
    present: Rules
    candidates: list[Rules]
    notes: tuple[str, ...]


class Run(NamedTuple):
    folder: Path
    rules: Rules
    seed: int
    duration_s: float


class Outcome(NamedTuple):
    units_per_hour: float
    late_fraction: float
    fill: float


def survey(folder: Path, candidates: Sequence[str]) -> Survey:
    twin = _twin(folder)
    registry, status = twin.registry, twin.controller("survey").status("", twin.start_s)
    problems = "".join(f". Also, {problem}" for problem in registry.problems[:3])
    if gone := [alert.partition(REPLACED)[0] for alert in replacements(status.alerts)]:
        raise RunError(f"in the files as they are now, {gone[0]}{problems}")
    present = status.policies
    try:
        chosen = [registry.resolve(each.split(","), present) for each in candidates]
    except PolicyError as error:
        raise InputError(f"{error}{problems}") from None
    lineups = [tuple(map("=".join, each.items())) for each in (present, *chosen)]
    return Survey(twin.start_s, status.fill, lineups[0], lineups[1:], twin.notes)


def simulate(run: Run) -> Outcome:
    """The rules come in by a swap, as they would on the site."""
    twin = _twin(run.folder)
    scenario = twin.scenario.model_copy(update={"seed": run.seed, "swaps": {"0s": run.rules}})
    result = run_simulation(
        replace(twin, scenario=scenario, registry=_fresh_rules(twin)),
        duration_s=run.duration_s,
        on_progress=lambda status: not replacements(status.alerts),
    )
    if failures := [*replacements(result.alerts), *result.failures]:
        raise RunError(failures[0].partition(REPLACED)[0])
    period = result.periods[-1]
    return Outcome(period.units_per_hour, period.late_fraction, result.stock_fill)


@cache
def _twin(folder: Path) -> Twin:
    return twin_of(unpacked(folder))


def _fresh_rules(twin: Twin) -> Registry:
    """Loaded anew, so that no run's globals reach the next, and held to the site's budget."""
    budget_s = twin.scenario.dispatcher.rule_budget_s
    loaded = Library(twin.library.folder).load()
    return loaded.wrapped(
        lambda rule: rule if rule.built_in else on_budget(rule, budget_s, time.process_time, HANG_S)
    )
