"""One run of a sweep, as a worker makes it."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from msgspec import Struct

from podfleet.library import Library
from podfleet.running import run_simulation
from podfleet.scenario import Scenario
from podfleet.setup import Setup, duration_of, prepare
from podfleet.sweep.workers.serving import as_at_home

REPLACED = ". Replaced by "
"""In the alert about a rule that failed."""


@dataclass(frozen=True, slots=True)
class Shared:
    """The options that are the same for every run."""

    duration_s: float | None = None
    policies: Path | None = None
    orders: Path | None = None
    stock: Path | None = None
    columns: tuple[str, ...] = ()
    arrivals: str = "start"


@dataclass(frozen=True, slots=True)
class Trial:
    scenario: Scenario
    policy: tuple[str, ...]
    seed: int
    shared: Shared


class Outcome(Struct, frozen=True):
    measures: dict[str, int | float] = {}
    """Empty if the run did not come to its end."""
    policies: dict[str, str] = {}
    alerts: tuple[str, ...] = ()
    failures: tuple[str, ...] = ()


def prepared(trial: Trial) -> Setup:
    shared = trial.shared
    return prepare(
        trial.scenario.model_copy(update={"seed": trial.seed}),
        policy=trial.policy,
        library=Library(shared.policies),
        orders=shared.orders,
        stock=shared.stock,
        columns=shared.columns,
        arrivals=shared.arrivals,
        virtual=True,
    )


def replacements(alerts: Iterable[str]) -> list[str]:
    return [alert for alert in alerts if REPLACED in alert]


def simulate(trial: Trial) -> Outcome:
    setup = prepared(trial)
    result = run_simulation(setup, duration_s=duration_of(setup, trial.shared.duration_s))
    # The run went on under another rule, so its figures would be put down to the wrong one.
    replaced = replacements(result.alerts)
    return Outcome(
        {key: value for key, value in result.to_dict().items() if isinstance(value, int | float)},
        dict(result.policies),
        tuple(as_at_home(alert) for alert in result.alerts if alert not in replaced),
        tuple(map(as_at_home, (*replaced, *result.failures))),
    )
