"""The command that compares rules and scenario values."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from podfleet.cli import completion, options
from podfleet.cli.output import results_only
from podfleet.cli.sweep_view import conclude, print_means, print_ranking
from podfleet.errors import InputError

if TYPE_CHECKING:
    from podfleet.sweep.design import Design
    from podfleet.sweep.ranking import Findings

Values = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE,...",
        autocompletion=completion.scenario_keys,
        help="Give a scenario key one value, or several to compare. Repeatable.",
    ),
]
Seeds = Annotated[int, Option(metavar="N", min=1, max=1000, help="Runs of each combination.")]
Output = Annotated[
    Path, Option(metavar="DIR", help="Write the results to this folder, and resume from it.")
]


def sweep(
    scenario: options.ScenarioName = "demo",
    policy: Annotated[
        list[str] | None,
        Option(
            metavar="DECISION=RULE,...|SET,...",
            autocompletion=completion.rules,
            help="Choose one rule or named set, or several to compare. Repeatable.",
        ),
    ] = None,
    overrides: Values = None,
    seeds: Seeds = 3,
    seed: Annotated[
        int | None, Option(metavar="N", min=0, help="The first seed; by default the scenario's.")
    ] = None,
    duration: options.Duration = None,
    rank: Annotated[
        str, Option(metavar="KEY", help="The result key to rank by.")
    ] = "units_per_hour",
    output: Output = Path("sweep"),
    policies: options.Policies = None,
    orders: options.Orders = None,
    stock: options.Stock = None,
    columns: options.Columns = None,
    arrivals: options.Arrivals = "start",
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    headless: options.Headless = False,
    as_json: options.AsJson = False,
) -> None:
    """Simulate every combination of rules and scenario values with several seeds, and rank them.

    Example: podfleet sweep --policy greedy,speed --set robots.count=4,8 --duration 20m
    """
    from podfleet.files.text import quoted
    from podfleet.scenario.duration import positive_duration
    from podfleet.sweep.design import design
    from podfleet.sweep.factors import key_factors, rule_factors
    from podfleet.sweep.ranking import HIGHEST_FIRST, LOWEST_FIRST
    from podfleet.sweep.trial import Shared

    if rank not in (keys := HIGHEST_FIRST + LOWEST_FIRST):
        raise InputError(f"--rank cannot be {quoted(rank)}. Choose from: {', '.join(keys)}")
    duration_s = None if duration is None else positive_duration(duration)
    with results_only(as_json):
        wanted = design(
            scenario,
            rule_factors(policy or ()),
            key_factors(overrides or ()),
            Shared(duration_s, policies, orders, stock, tuple(columns or ()), arrivals),
            seeds=seeds,
            first_seed=seed,
        )
        found = run_sweep(wanted, output, rank, jobs, scheduler, headless=headless)
    if not as_json:
        print_ranking(found)
        print_means(found)
    conclude(found, output, as_json=as_json)


def run_sweep(
    design: "Design",
    output: Path,
    key: str,
    jobs: int | None,
    scheduler: str | None,
    *,
    headless: bool,
) -> "Findings":
    from functools import partial

    from podfleet.cli.progress import progress_bar
    from podfleet.sweep import running
    from podfleet.sweep.workers import Workers

    progress = partial(progress_bar, hidden=headless)
    return running.sweep(design, output, key, Workers(jobs, scheduler), progress)
