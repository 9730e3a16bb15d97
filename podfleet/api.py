"""The functions that `podfleet` exports."""

import asyncio
import json
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from controller.policies.registry import Rule
from podfleet import scenario as scenarios
from podfleet.library import Library
from podfleet.result import Result
from podfleet.running import run_simulation
from podfleet.scenario import Scenario
from podfleet.setup import duration_of, prepare


def load_scenario(
    source: str | Path = "demo", overrides: Mapping[str, object] | None = None
) -> Scenario:
    """Load a TOML file or a built-in scenario. `overrides` are by dotted key, as for `--set`."""
    texts = [f"{key}={_as_toml(value)}" for key, value in (overrides or {}).items()]
    return scenarios.load_scenario(source, texts)


def simulate(
    scenario: Scenario | str | Path = "demo",
    *,
    duration: str | float | None = None,
    policy: str | Rule | Iterable[str | Rule] = (),
    orders: str | Path | None = None,
    stock: str | Path | None = None,
) -> Result:
    """Run a scenario on the virtual clock.

    `policy` is applied in order: names of sets, `"DECISION=RULE"`, or your own rules themselves.
    """
    loaded = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    wanted = [policy] if isinstance(policy, str | Rule) else list(policy)
    setup = prepare(
        loaded,
        policy=[str(each) for each in wanted],
        library=Library(given=[each for each in wanted if isinstance(each, Rule)]),
        orders=Path(orders) if orders else None,
        stock=Path(stock) if stock else None,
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


def _as_toml(value: object) -> str:
    """JSON spells numbers, booleans, text and lists as TOML does. numpy's numbers have `item`."""
    return json.dumps(
        value, ensure_ascii=False, default=lambda v: v.item() if hasattr(v, "item") else str(v)
    )
