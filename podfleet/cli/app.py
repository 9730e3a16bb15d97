"""Every command's name and place."""

import sys
from typing import Annotated

import typer

from podfleet.cli import (
    aisle,
    bench,
    check,
    floors,
    forecast,
    logins,
    model,
    options,
    pick,
    plan,
    policy,
    replay,
    report,
    robot,
    runs,
    study,
    study_kizil,
    study_rimele,
    study_sweeps,
    study_zhu,
    sweep,
    watching,
)

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"podfleet {version('podfleet')}")
        raise typer.Exit


@app.callback()
def podfleet(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Control and emulate a robotic mobile fulfilment warehouse. Try: podfleet run"""
    options.refuse_stray_logins(sys.argv[1:])


def _group(name: str, summary: str) -> typer.Typer:
    group = typer.Typer(no_args_is_help=True, help=summary, rich_markup_mode=None)
    app.add_typer(group, name=name)
    return group


app.command("run", help=runs.LIVE["run"])(runs.live_command("run"))
app.command()(runs.simulate)
app.command()(sweep.sweep)
app.command()(watching.monitor)
app.command()(watching.status)
app.command()(replay.replay)
app.command()(report.report)
app.command()(plan.plan)
app.command()(model.model)
app.command()(model.train)
app.command()(pick.pick)
app.command()(floors.init)
app.command()(logins.logins)
for _part in ("dispatcher", "robots", "stations", "orders", "referee"):
    app.command(_part, help=runs.LIVE[_part])(runs.live_command(_part))
_policy = _group("policy", "See, swap, reload and forecast the rules.")
_policy.command("list")(policy.list_rules)
_policy.command("set")(policy.set_rules)
_policy.command()(policy.reload)
_policy.command("try")(forecast.try_rules)
_robot = _group("robot", "Work with one robot, or all.")
_robot.command()(check.check)
_robot.command()(robot.pause)
_robot.command()(robot.resume)
_robot.command()(robot.remove)
_aisle = _group("aisle", "Close aisles to robots, and open them again.")
_aisle.command()(aisle.close)
_aisle.command("open")(aisle.reopen)
_study = _group("study", "Rerun a paper's experiment.")
_study.command()(study.merschformann)
_study.command("merschformann-rules")(study_sweeps.rules)
_study.command("merschformann-scenarios")(study_sweeps.scenarios)
_study.command()(study_rimele.rimele)
_study.command()(study_kizil.kizil)
_study.command()(study_zhu.zhu)
_floor = _group("floor", "Work with a scenario's floor.")
_floor.command()(floors.show)
_floor.command()(floors.export)
_bench = _group("bench", "Benchmarks.")
_bench.command()(bench.traffic)
_bench.command()(bench.model)
_bench.command()(bench.live)
_bench.command()(bench.simulate)
