"""The commands that use the decision model."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from podfleet.cli import options
from podfleet.cli.output import finish, results_only
from podfleet.errors import InputError, RunError, needs_extra


def model(
    scenario: options.ScenarioName = "rimele",
    overrides: options.Overrides = None,
    policy: options.Policy = None,
    policies: options.Policies = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    as_json: options.AsJson = False,
) -> None:
    """Run the rules on a fast event model without traffic, for 24 h unless told otherwise.

    Example: podfleet model rimele --policy storage=learned --set stock.skew=0.4
    """
    from podfleet.library import Library
    from podfleet.model.running import DEFAULT_HORIZON_S, run_model
    from podfleet.scenario.duration import positive_duration
    from podfleet.setup import prepare

    loaded = options.scenario_from(scenario, overrides, seed=seed)
    horizon_s = DEFAULT_HORIZON_S if duration is None else positive_duration(duration)
    with results_only(as_json):
        setup = prepare(loaded, policy=policy or (), library=Library(policies), virtual=True)
        result = run_model(setup, horizon_s)
    if result.duration_s < horizon_s:
        why = "it ended early: stock covers no more orders, and the model has no replenishment"
        result = replace(result, alerts=(*result.alerts, why))
    finish(asdict(result), as_json=as_json)


def train(
    file: Annotated[
        Path, Argument(metavar="NAME.weights.json", help="A new file, for the rule storage=NAME.")
    ],
    scenario: Annotated[
        str | None,
        Option(metavar="NAME|FILE", help="Train on this scenario, and not on a mix of floors."),
    ] = None,
    overrides: options.Overrides = None,
    steps: Annotated[
        int, Option(metavar="N", min=50_000, help="The decisions to learn from.")
    ] = 1_000_000,
    seed: Annotated[
        int, Option(metavar="N", min=0, max=1_000_000, help="The seed of the training.")
    ] = 1,
    headless: options.Headless = False,
) -> None:
    """Train a storage rule by reinforcement learning. It needs the extra podfleet[train].

    Ctrl-C ends it early, and keeps what has been learned.

    Example: podfleet train rules/mine.weights.json --scenario rimele
    """
    from podfleet.cli.progress import progress_bar, until_interrupted
    from podfleet.library import built_in
    from podfleet.model import curriculum, weights
    from podfleet.setup import prepare

    name = weights.check_new(file)
    if f"storage={name}" in map(str, built_in()):
        raise InputError(f"{file}: the name storage={name} is taken by a built-in rule")
    with needs_extra("train", "podfleet train"):
        from podfleet.model import training

    sites = curriculum.scenarios(scenario, overrides or (), training.SITES, seed)
    setups = [prepare(site, virtual=True) for site in sites]
    with until_interrupted() as go_on, progress_bar("training", steps, hidden=headless) as show:

        def on_progress(done: int) -> bool:
            show(min(done, steps))
            return go_on()

        network = training.train(setups, steps, seed, on_progress)
    if network is None:
        raise RunError(f"stopped before anything was learned, so {file} was not written")
    weights.write_weights(file, network)
    print(f"Wrote {file}. Use it with: --policies {file.parent} --policy storage={name}")
