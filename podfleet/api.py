"""The functions that `podfleet` exports."""

import asyncio
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from controller.policies.rule import Rule
from podfleet import scenario as scenarios
from podfleet.errors import InputError, needs_extra
from podfleet.library import Library
from podfleet.result import Result
from podfleet.running import run_simulation
from podfleet.scenario import Scenario
from podfleet.scenario.duration import positive_duration
from podfleet.scenario.spelling import as_toml
from podfleet.setup import Setup, duration_of, prepare

if TYPE_CHECKING:
    from podfleet.model.environment import ModelEnv


def load_scenario(
    source: str | Path = "demo", overrides: Mapping[str, object] | None = None
) -> Scenario:
    """Load a TOML file or a built-in scenario. `overrides` are by dotted key, as for `--set`."""
    return scenarios.load_scenario(source, list(_assignments(overrides or {})))


def simulate(
    scenario: Scenario | str | Path = "demo",
    *,
    duration: str | float | None = None,
    policy: str | Rule | Iterable[str | Rule] | Mapping[str, str] | None = None,
    orders: str | Path | None = None,
    stock: str | Path | None = None,
    columns: Mapping[str, str | int] | str | None = None,
    arrivals: Literal["start", "file"] = "start",
) -> Result:
    """Run a scenario on the virtual clock.

    `policy` is applied in order: names of sets, `"DECISION=RULE"`, or your own rules themselves.
    `columns` and `arrivals` say how to read the files, as `--columns` and `--arrivals` do.
    """
    setup = _prepared(
        scenario,
        policy,
        orders=Path(orders) if orders else None,
        stock=Path(stock) if stock else None,
        columns=_as_options(columns),
        arrivals=arrivals,
    )
    run = partial(run_simulation, setup, duration_s=duration_of(setup, duration))
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:
        # A notebook's thread already has an event loop.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(run).result()
    return run()


def make_env(
    scenario: Scenario | str | Path = "rimele",
    *,
    decide: Literal["storage", "all"] = "storage",
    cost: Literal["travel", "cycle"] = "travel",
    duration: str | float = "24h",
    policy: str | Rule | Iterable[str | Rule] | Mapping[str, str] | None = None,
) -> "ModelEnv[Any]":
    """A Gymnasium environment over the decision model. It needs the extra `podfleet[gym]`.

    `policy` gives the rules for what the agent does not `decide`, as for `simulate`.
    """
    with needs_extra("gym", "make_env"):
        from podfleet.model.dispatching import DispatchEnv
        from podfleet.model.environment import StorageEnv

    if decide not in ("storage", "all") or cost not in ("travel", "cycle"):
        raise InputError('decide is "storage" or "all", and cost is "travel" or "cycle"')
    kind = StorageEnv if decide == "storage" else DispatchEnv
    return kind(_prepared(scenario, policy), positive_duration(duration), cost)


def _prepared(scenario: Scenario | str | Path, policy: object, **files: Any) -> Setup:
    loaded = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    wanted = _as_list(policy)
    library = Library(given=[each for each in wanted if isinstance(each, Rule)])
    return prepare(loaded, policy=list(map(str, wanted)), library=library, virtual=True, **files)


def _as_list(policy: object) -> list[str | Rule]:
    if isinstance(policy, Mapping):
        return [f"{decision}={name}" for decision, name in policy.items()]
    if isinstance(policy, str) or not isinstance(policy, Iterable):
        policy = [] if policy is None else [policy]
    wanted = []
    for each in policy:
        if not isinstance(each, str | Rule):
            raise InputError(f"policy takes names, and functions made with @rule, not {each!r}")
        wanted.append(each)
    return wanted


def _as_options(columns: object) -> list[str]:
    if isinstance(columns, Mapping):
        return [f"{key}={value}" for key, value in columns.items()]
    if columns is None or isinstance(columns, str):
        return [columns] if columns else []
    raise InputError(f"columns takes a mapping like {{'sku': 'Artikel'}}, not {columns!r}")


def _assignments(values: Mapping[str, object], prefix: str = "") -> Iterator[str]:
    """Only the outermost keys are dotted. An inner one is a name, which may hold a dot."""
    for name, value in values.items():
        key = prefix + (as_toml(str(name)) if prefix and "." in str(name) else str(name))
        if value is None:
            raise InputError(f"overrides: {key} is None. Give it a value, or leave it out.")
        if isinstance(value, Mapping):
            yield from _assignments(value, f"{key}.")
        else:
            yield f"{key}={as_toml(value)}"
