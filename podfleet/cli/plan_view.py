"""A plan in the terminal: its waves, its Gantt chart and its figures."""

from collections import Counter
from collections.abc import Iterator, Mapping
from math import ceil
from typing import Any

from rich.console import Console

from podfleet.cli.curves import print_curves
from podfleet.cli.output import print_table
from podfleet.planning.gantt import gantt_text
from podfleet.planning.planner import Planned
from podfleet.words import clock_time, counted, printable

_SHORT_NAMED = 3


def show(planned: Planned, result: Mapping[str, Any], title: str) -> None:
    print(f"{title}\n")
    print_table(
        ("Wave", "Orders", "Units", "Visits", "Ends", "Gap", "Solved in"),
        [
            (
                str(number),
                *(f"{wave[key]:,}" for key in ("orders", "units", "pod_visits")),
                clock_time(wave["end_s"]),
                "-" if wave["gap"] is None else _gap(wave["gap"]),
                f"{wave['solve_s']:.2f} s",
            )
            for number, wave in enumerate(result["waves"], 1)
        ],
    )
    print()
    console = Console(highlight=False)
    for line in gantt_text(planned.horizon, console.width, unicode=not console.options.ascii_only):
        console.print(line, soft_wrap=True)
    print()
    if curves := planned.waves[0].plan.curves:
        print("Each search's best value by iteration, in wave 1\n")
        print_curves(curves)
        print()
    for label, value in _figures(planned, result):
        print(f"{label:<22}{value}")


def _gap(gap: float) -> str:
    """Rounded up, so that only a proof reads as 0."""
    return f"{ceil(round(10_000 * gap, 5)) / 100:.2f}%"


def _figures(planned: Planned, result: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    choices, robots = planned.choices, planned.waves[0].wave.robots
    yield "Pod visits", f"{result['pod_visits']:,}"
    yield "Completion time", f"{clock_time(result['completion_time_s'])} if no picker lacks a pod"
    yield "Robots required", f"{result['robots_required']:,} for that"
    yield f"With {counted(robots, 'robot')}", clock_time(result["fleet_time_s"])
    if (gap := result["gap"]) is not None:
        aim = "fewest pods" if choices.method == "sps" else "least time"
        yield "Gap", f"{_gap(gap)} at most, from the {aim} in a wave"
    yield "Solved in", f"{result['solve_s']:.2f} s"
    if choices.stockouts:
        short = sum((Counter(each.short) for each in planned.waves), Counter[str]())
        yield "Left short", f"{counted(short.total(), 'unit')} of {counted(len(short), 'SKU')}"
        for sku, units in short.most_common(_SHORT_NAMED):
            yield "", f"{units:,} of {printable(sku, 40)}"
    if choices.horizons > 1:
        yield "Mean time", f"{clock_time(planned.mean_time_s)} over {choices.horizons} horizons"
        yield "Fleet", f"{counted(planned.fleet_p95, 'robot')}, enough for 95% of them"
    if choices.target_s is not None:
        target, pickers = clock_time(choices.target_s), result["pickers"]
        if planned.pickers_required is None:
            yield "Pickers required", f"over {pickers} for {target}. Raise stations.pick"
        else:
            yield "Pickers required", f"{pickers} for {target}"
