"""The command that reruns the experiment of Rimélé et al."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

from typer import Option

from podfleet.cli import options
from podfleet.cli.output import finish, print_table

if TYPE_CHECKING:
    from podfleet.studies.rimele import Figure, Row, Study


def rimele(
    seeds: Annotated[int, Option(metavar="N", min=1, max=1000, help="Days on the model.")] = 10,
    floor_seeds: Annotated[
        int, Option(metavar="N", min=0, max=1000, help="Runs on the emulator, with traffic.")
    ] = 3,
    seed: Annotated[int, Option(metavar="N", min=0, help="The first run's seed.")] = 1,
    skew: Annotated[
        list[float] | None,
        Option(metavar="S", min=0.01, max=1, help="Run only this skew of demand. Repeatable."),
    ] = None,
    duration: Annotated[str, Option(metavar="TIME", help="Of each run on the emulator.")] = "4h",
    overrides: options.Overrides = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    headless: options.Headless = False,
    as_json: options.AsJson = False,
) -> None:
    """Compare storage rules as Rimélé et al. do, then with traffic, and beside the learned rule.

    Example: podfleet study rimele --seeds 3 --floor-seeds 0
    """
    from podfleet.cli.progress import progress_bar
    from podfleet.scenario.duration import positive_duration
    from podfleet.studies.rimele import SKEWS, run_count, study
    from podfleet.sweep.workers import Workers

    skews, duration_s = list(dict.fromkeys(skew or SKEWS)), positive_duration(duration)
    with progress_bar("rimele", run_count(skews, seeds, floor_seeds), hidden=headless) as show:
        found = study(
            skews,
            range(seed, seed + seeds),
            range(seed, seed + floor_seeds),
            duration_s,
            overrides or (),
            workers=Workers(jobs, scheduler),
            on_done=show,
        )
    if not as_json:
        _print_study(found)
    finish(asdict(found) if as_json else {"failures": found.failures}, as_json=as_json)


def _print_study(found: "Study") -> None:
    from podfleet.scenario.duration import format_duration

    print(f"Days on the model: {len(found.seeds)}. The paper's figures are in brackets.")
    print("Under random are its seconds an order, and under the others their gain on it, in %.")
    _print_by_skew("Travel time (Table 1)", found.model, lambda row: _beside(row, row.travel))
    _print_by_skew("Cycle time (Table 2)", found.model, lambda row: _beside(row, row.cycle))
    title = "Seconds of travel that learned saves on each rule; ± is the 95% confidence interval"
    others = [row for row in found.model if row.rule != "learned"]
    _print_by_skew(title, others, lambda row: row.learned_saves_s.shown(2))
    if found.floor:
        runs = f"Runs of {format_duration(found.floor_duration_s)}: {len(found.floor_seeds)}"
        print(f"\nWith traffic. {runs}. The model's figures for the same time are in brackets.")
        model = {(row.skew, row.rule): row for row in found.floor_model}

        def travel(row: "Row") -> str:
            return _with_traffic(row, row.travel, model[row.skew, row.rule].travel)

        def cycle(row: "Row") -> str:
            return _with_traffic(row, row.cycle, model[row.skew, row.rule].cycle)

        _print_by_skew("Driving time", found.floor, travel)
        _print_by_skew("Cycle time", found.floor, cycle)


def _beside(row: "Row", figure: "Figure") -> str:
    ours, theirs, scale = figure.gain, figure.published_gain, 100
    if row.rule == "random":
        ours, theirs, scale = figure.seconds, figure.published_s, 1
    return f"{scale * ours.mean:.1f}" + ("" if theirs is None else f" ({scale * theirs:.1f})")


def _with_traffic(row: "Row", floor: "Figure", model: "Figure") -> str:
    if row.rule == "random":
        return f"{floor.seconds.mean:.1f} ({model.seconds.mean:.1f})"
    return f"{floor.gain.shown(1, 100)} ({100 * model.gain.mean:.1f})"


def _print_by_skew(title: str, rows: Sequence["Row"], cell: Callable[["Row"], str]) -> None:
    print(f"\n{title}")
    print_table(
        ("s", *dict.fromkeys(row.rule for row in rows)),
        [(str(skew), *map(cell, each)) for skew, each in groupby(rows, lambda row: row.skew)],
    )
