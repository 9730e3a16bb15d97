"""The command that reruns the experiment of Zhu et al."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

from typer import Option

from podfleet.cli import options
from podfleet.cli.curves import print_curves
from podfleet.cli.output import finish, print_table

if TYPE_CHECKING:
    from podfleet.studies.zhu import Study


def zhu(
    seeds: Annotated[int, Option(metavar="N", min=1, max=1000, help="Instances to plan.")] = 30,
    seed: Annotated[int, Option(metavar="N", min=0, help="The first instance's seed.")] = 1,
    overrides: options.Overrides = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    headless: options.Headless = False,
    as_json: options.AsJson = False,
) -> None:
    """Plan the instances of Zhu et al. with four methods, and show them beside the paper's figures.

    Example: podfleet study zhu --seeds 5 --set robots.count=3
    """
    from podfleet.cli.progress import progress_bar
    from podfleet.studies.zhu import study
    from podfleet.sweep.workers import Workers

    with progress_bar("zhu", seeds, hidden=headless) as show:
        found = study(
            range(seed, seed + seeds),
            overrides or (),
            workers=Workers(jobs, scheduler),
            on_done=show,
        )
    if as_json:
        finish(asdict(found), as_json=True)
    else:
        _print_methods(found)
        _print_convergence(found)


def _print_methods(found: "Study") -> None:
    count = len(found.seeds)
    print(f"Instances: {count}. Robots: {found.robots}. ± is the 95% confidence interval\n")
    rows: list[Sequence[str]] = [
        (
            row.name,
            row.visits_per_line.shown(3),
            row.finish_s.shown(0),
            "-" if row.name == "greedy" else row.sooner_than_greedy_s.shown(1),
            "-" if row.name == "greedy" else f"{row.wins} of {count}",
            f"{row.solve_s.mean:.2f} ({row.longest_solve_s:.2f})",
        )
        for row in found.methods
    ]
    if paper := found.published:
        known = paper.visits_per_line.shown(3), paper.finish_s.shown(0)
        rows.append(("Paper", *known, "-", "-", "-"))
    print_table(
        ("Method", "Visits a line", "Finish, s", "Lead on greedy, s", "Wins", "CPU s (most)"), rows
    )
    print()
    if paper:
        print("The paper's figures are over its own 30 instances, whose fleet is unclear.")
    print(f"Visits a line with the orders shuffled: {found.shuffled_visits_per_line.shown(3)}")
    print(f"Seconds saved by choosing the robots' turns: {found.turns_gain_s.shown(1)}\n")


def _print_convergence(found: "Study") -> None:
    paper = f"within {found.published.converged_within}" if found.published else "-"
    print_table(
        ("Search of ga-aco", "Iterations to converge (most)", "Paper"),
        [
            (each.search, f"{each.iterations.shown(0)} ({each.most_iterations})", paper)
            for each in found.convergence
        ],
    )
    print("\nThe best value by iteration, as a mean over the instances\n")
    print_curves({each.search: each.curve for each in found.convergence})
