"""The commands that rerun the two phases of Merschformann et al., each as a sweep."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from podfleet.cli import options
from podfleet.cli.output import print_table
from podfleet.cli.sweep import Output, Seeds, Values, run_sweep
from podfleet.cli.sweep_view import conclude, print_means, print_ranking

if TYPE_CHECKING:
    from podfleet.studies import merschformann_rules, merschformann_scenarios

FirstSeed = Annotated[int, Option(metavar="N", min=0, help="The first seed.")]
Duration = Annotated[str, Option(metavar="TIME", help="Of each run. The paper's is 48h.")]

_SCORE = "throughput_score"


def rules(
    seeds: Seeds = 1,
    seed: FirstSeed = 1,
    duration: Duration = "1h",
    overrides: Values = None,
    output: Output = Path("merschformann-rules"),
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    headless: options.Headless = False,
    as_json: options.AsJson = False,
) -> None:
    """Sweep the 1,620 combinations of rules of Merschformann et al., beside their Table 8.

    Example: podfleet study merschformann-rules --jobs 4
    """
    from podfleet.scenario.duration import positive_duration
    from podfleet.studies.merschformann_rules import beside_table_8, combinations

    design = combinations(seeds, seed, positive_duration(duration), overrides or ())
    found = run_sweep(design, output, _SCORE, jobs, scheduler, headless=headless)
    rows = beside_table_8(found)
    if not as_json:
        print_ranking(found, 10)
        _print_table_8(rows)
    conclude(found, output, as_json=as_json, rules=[asdict(row) for row in rows])


def scenarios(
    policy: Annotated[
        list[str] | None,
        Option(metavar="SET,...", help="The sets of rules to run; by default paper-best."),
    ] = None,
    seeds: Seeds = 1,
    seed: FirstSeed = 1,
    duration: Duration = "1h",
    overrides: Values = None,
    output: Output = Path("merschformann-scenarios"),
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    headless: options.Headless = False,
    as_json: options.AsJson = False,
) -> None:
    """Sweep the 360 scenarios of Merschformann et al., beside their Table 11.

    Example: podfleet study merschformann-scenarios --policy paper-best,greedy
    """
    from podfleet.scenario.duration import positive_duration
    from podfleet.studies.merschformann_scenarios import beside_table_11, warehouses

    design = warehouses(policy or (), seeds, seed, positive_duration(duration), overrides or ())
    found = run_sweep(design, output, _SCORE, jobs, scheduler, headless=headless)
    rows = beside_table_11(found)
    if not as_json:
        print_ranking(found, 10)
        print_means(found)
        _print_table_11(rows)
    conclude(found, output, as_json=as_json, fleets=[asdict(row) for row in rows])


def _print_table_8(rows: Sequence["merschformann_rules.Row"]) -> None:
    cells = []
    for decision, group in groupby(rows, lambda row: row.decision):
        rules = list(group)
        for row in rules:
            ours, paper = row.throughput_score, row.published
            known = (f"{100 * paper:.1f}", f"{100 * (ours.mean - paper):+.1f}") if paper else "--"
            cells.append((decision, row.rule, ours.shown(1, 100), *known, f"{row.runs:,}"))
        ratios = (
            _best_over_worst([row.throughput_score.mean for row in rules]),
            _best_over_worst([row.published or 0 for row in rules]),
        )
        cells.append((decision, "best / worst", *ratios, "", ""))
    print("\nEach rule's mean score. The paper's Table 8 is over runs of 48 h\n")
    print_table(("Decision", "Rule", "Score, %", "Table 8", "Gap", "Runs"), cells)


def _print_table_11(rows: Sequence["merschformann_scenarios.Row"]) -> None:
    robots = sorted({row.robots_per_station for row in rows})
    lines: dict[tuple[str, str], dict[int, str]] = {}
    for row in rows:
        known = f" ({100 * row.published:.0f})" if row.published else ""
        line = lines.setdefault((row.policy, str(row.stations)), dict.fromkeys(robots, "-"))
        line[row.robots_per_station] = row.throughput_score.shown(0, 100) + known
    print("\nScore in %, by robots a station. The paper's Table 11, over 48 h, is in brackets\n")
    print_table(
        ("Set", "Stations", *map(str, robots)),
        [(*names, *cells.values()) for names, cells in lines.items()],
    )


def _best_over_worst(scores: Sequence[float]) -> str:
    return f"{max(scores) / min(scores):.2f}" if min(scores) else "-"
