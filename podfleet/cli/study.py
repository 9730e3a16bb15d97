"""The commands that rerun a paper's experiment."""

from dataclasses import asdict
from typing import Annotated

from typer import Option

from podfleet.cli import options
from podfleet.cli.output import finish, print_table


def merschformann(
    seeds: Annotated[int, Option(metavar="N", min=1, max=1000, help="Runs of each set.")] = 3,
    seed: Annotated[int, Option(metavar="N", min=0, help="The first run's seed.")] = 1,
    duration: options.Duration = "6h",
    policy: Annotated[
        list[str] | None, Option(metavar="SET", help="Run only this set. Repeatable.")
    ] = None,
    overrides: options.Overrides = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    headless: options.Headless = False,
    as_json: options.AsJson = False,
) -> None:
    """Simulate the seven sets of Merschformann et al., and show them beside the known figures.

    Example: podfleet study merschformann --seeds 3
    """
    from podfleet.cli.progress import progress_bar
    from podfleet.scenario.duration import format_duration, positive_duration
    from podfleet.studies.merschformann import SETS, study
    from podfleet.sweep.workers import Workers

    sets, duration_s = policy or SETS, positive_duration(duration or "6h")
    with progress_bar("merschformann", len(sets) * seeds, hidden=headless) as show:
        found = study(
            sets,
            range(seed, seed + seeds),
            duration_s,
            overrides or (),
            workers=Workers(jobs, scheduler),
            on_done=show,
        )
    if not as_json:
        print(f"{format_duration(duration_s)}, {seeds} seeds; ± is the 95% confidence interval\n")
        print_table(
            (
                "Set",
                "Score, %",
                found.reference or "Known",
                "Gap",
                "Pile-on",
                "km a robot",
                "Late, %",
            ),
            [
                (
                    row.name,
                    row.throughput_score.shown(1, 100),
                    f"{100 * row.reference:.1f}" if row.reference else "-",
                    f"{100 * (row.throughput_score.mean - row.reference):+.1f}"
                    if row.reference
                    else "-",
                    row.pile_on.shown(1),
                    row.distance_per_robot_m.shown(1, 1e-3),
                    row.late_fraction.shown(1, 100),
                )
                for row in found.sets
            ],
        )
    finish(asdict(found) if as_json else {"failures": found.failures}, as_json=as_json)
