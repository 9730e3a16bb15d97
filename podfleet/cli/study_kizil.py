"""The command that reruns the experiment of Kizil et al."""

from collections.abc import Iterable
from dataclasses import asdict
from itertools import groupby
from statistics import fmean
from typing import TYPE_CHECKING, Annotated

from typer import Option

from podfleet.cli import options
from podfleet.cli.output import finish, print_table

if TYPE_CHECKING:
    from podfleet.studies.kizil import Choices, Study


def kizil(
    seeds: Annotated[
        int, Option(metavar="N", min=1, max=1000, help="Horizons for each stock layout.")
    ] = 15,
    seed: Annotated[int, Option(metavar="N", min=0, help="The first horizon's seed.")] = 1,
    pickers: Annotated[
        list[int] | None,
        Option(metavar="N", min=1, max=100, help="Repeatable. Default: 2, 4, 6, 8, 10 and 12."),
    ] = None,
    target: Annotated[
        str, Option(metavar="TIME", help="Size the pickers to finish a horizon in this time.")
    ] = "10h",
    overrides: options.Overrides = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    headless: options.Headless = False,
    as_json: options.AsJson = False,
) -> None:
    """Plan the waves of Kizil et al., and show times and robots beside the paper's figures.

    Example: podfleet study kizil --seeds 3 --pickers 10
    """
    from podfleet.cli.progress import progress_bar
    from podfleet.scenario.duration import positive_duration
    from podfleet.studies.kizil import PICKERS, scenarios_for, study
    from podfleet.sweep.workers import Workers

    target_s, counts = positive_duration(target, "--target"), sorted(set(pickers or PICKERS))
    scenarios = scenarios_for(range(seed, seed + seeds), overrides or ())
    with progress_bar("kizil", len(scenarios), hidden=headless) as show:
        found = study(
            scenarios,
            counts,
            target_s,
            published=not overrides,
            workers=Workers(jobs, scheduler),
            on_done=show,
        )
    if as_json:
        finish(asdict(found), as_json=True)
        return
    print(f"Horizons for each stock layout: {seeds}. Figures are means for a horizon.")
    _print_choices(found.choices)
    for section in (_print_selection, _print_sequencing, _print_options, _print_sizing):
        print()
        section(found)


def _print_choices(ours: "Choices") -> None:
    print(
        f"Our choices: {ours.setup_s:g} s a visit and {ours.unit_s:g} s a unit;",
        f"pods of capacity {ours.pod_capacity:,};",
        f"a fifth of the SKUs have {ours.top_fifth_share:.0%} of the demand;",
    )
    print(
        f"the solver has {ours.limit_s:g} s a wave;",
        "a wave starts when the last pick of the one before it ends.",
    )


def _print_selection(found: "Study") -> None:
    print("Completion time with sps\n")
    rows = [
        (
            row.layout,
            str(row.pickers),
            f"{row.pod_visits:.0f}",
            f"{row.completion_time_s / 60:.1f}",
            f"{row.sps_over_ips:.2%}",
            f"{row.sps_over_bound:.2%}",
            f"{row.proven_waves} of {row.waves}",
            f"{row.sps_solve_s:.1f} ({row.longest_sps_solve_s:.1f})",
            f"{row.ips_solve_s:.1f}",
        )
        for row in found.selection
    ]
    if paper := found.published:
        over, solve = "{:.2%}-{:.2%}", "{:.0f}-{:.0f}"
        figures = (over.format(*paper.sps_over_ips), "-", "-", solve.format(*paper.sps_solve_s))
        rows.append(("Paper", "2-12", "-", "-", *figures, "-"))
    times = ("Minutes", "Over ips", "Over bound", "ips proven", "CPU s (most)", "ips CPU s")
    print_table(("Stock", "Pickers", "Visits", *times), rows)
    if any(row.proven_waves < row.waves for row in found.selection):
        print("Where ips is not proven, only the distance from the bound is a guarantee.")


def _print_sequencing(found: "Study") -> None:
    print("Robots required, as a mean over the numbers of pickers. fifo is no resequencing\n")
    rows, rules = [], list(found.sequencing[0].robots)
    for (layout, travel_s), group in groupby(found.sequencing, lambda r: (r.layout, r.travel_s)):
        same = list(group)
        rows.append(
            (
                layout,
                f"{travel_s / 60:g}",
                *_robots(fmean(row.robots[rule] for row in same) for rule in rules),
                f"{fmean(row.bound for row in same):.1f}",
                f"{fmean(row.saved for row in same):.1%}",
                f"{fmean(row.over_bound for row in same):.1%}",
            )
        )
    print_table(("Stock", "Travel, min", *rules, "Bound", "Saved", "Over bound"), rows)
    saved, paper = [row.saved for row in found.sequencing], found.published
    print(
        f"\nThe better published rule saves {found.mean_saved:.1%}",
        f"({min(saved):.1%} to {max(saved):.1%})",
        end=". The paper: {:.0%} to {:.0%}.\n".format(*paper.saved) if paper else ".\n",
    )
    most = max(row.over_bound for row in found.sequencing)
    print(f"fewest-robots is {found.mean_over_bound:.1%} over the bound (at most {most:.1%}).")
    print(
        f"Of {sum(row.timelines for row in found.sequencing):,} pickers' horizons, the bound is",
        f"exact for {sum(row.exact_bounds for row in found.sequencing):,}, and fewest-robots kept",
        f"another rule's sequence for {sum(row.plain_sequences for row in found.sequencing):,}.",
    )


def _print_options(found: "Study") -> None:
    most = max(row.pickers for row in found.selection)
    print(f"Options, with {most} pickers and {found.travel_s / 60:g} min of travel\n")
    print_table(
        ("Stock", "Option", "Minutes", "Units short", *found.options[0].robots, "Saved"),
        [
            (
                row.layout,
                row.name,
                f"{row.completion_time_s / 60:.1f}",
                f"{row.units_short:.0f}",
                *_robots(row.robots.values()),
                f"{row.saved:.1%}",
            )
            for row in found.options
        ],
    )
    if paper := found.published:
        print(
            "\nThe paper's six variations save {:.1%} to {:.1%}.".format(*paper.saved_with_options)
        )


def _print_sizing(found: "Study") -> None:
    print(f"Pickers for {found.target_s / 60:g} min, and their fleet for 95% of the horizons\n")
    rules = list(found.options[0].robots)
    print_table(
        ("Stock", "Pickers", *rules),
        [
            (
                row.layout,
                str(row.pickers or "more than studied"),
                *(str(row.fleet_p95.get(rule, "-")) for rule in rules),
            )
            for row in found.sizing
        ],
    )


def _robots(means: Iterable[float]) -> list[str]:
    return [f"{mean:.1f}" for mean in means]
