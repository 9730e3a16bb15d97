"""The command that plans waves of orders ahead."""

from collections.abc import Collection
from itertools import count
from pathlib import Path
from typing import Annotated

from typer import Option

from podfleet.cli import options
from podfleet.errors import InputError


def plan(
    scenario: options.ScenarioName = "demo",
    method: Annotated[
        str | None,
        Option(metavar="NAME", help="sps, ips, ga-aco or greedy. Default: the mode rule, or sps."),
    ] = None,
    sequence: Annotated[
        str | None,
        Option(
            metavar="RULE",
            help="fifo, lpt-spt, m-lpt-spt or fewest-robots. Default: the sequence rule.",
        ),
    ] = None,
    overrides: options.Overrides = None,
    policy: options.Policy = None,
    seed: options.Seed = None,
    orders: Annotated[
        Path | None,
        Option(metavar="FILE", help="Plan a file's orders, in waves of waves.size."),
    ] = None,
    stock: options.Stock = None,
    columns: options.Columns = None,
    limit: Annotated[
        str | None,
        Option(metavar="TIME", help="The solver's real time for a wave. Default: waves.limit."),
    ] = None,
    travel: Annotated[
        str | None,
        Option(metavar="TIME", help="Every pod's one-way travel, in place of the floor's own."),
    ] = None,
    travel_spread: Annotated[
        float, Option(metavar="SHARE", help="Each trip differs at random by up to this share.")
    ] = 0.0,
    fatigue: Annotated[
        float, Option(metavar="SHARE", help="Pickers slow by this share in each hour of a wave.")
    ] = 0.0,
    stockouts: Annotated[
        float, Option(metavar="SHARE", help="The chance that a pod has run out of one of its SKUs.")
    ] = 0.0,
    target: Annotated[
        str | None, Option(metavar="TIME", help="Use the fewest pickers that finish in this time.")
    ] = None,
    horizons: Annotated[
        int,
        Option(
            metavar="N", min=1, max=1000, help="Plan so many, and size the fleet for 95% of them."
        ),
    ] = 1,
    output: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="Write the plan as .json or .csv, or its Gantt chart as .svg. Repeatable.",
        ),
    ] = None,
    headless: options.Headless = False,
    as_json: options.AsJson = False,
) -> None:
    """Plan waves of orders ahead: which pods, for which station, in which sequence.

    Example: podfleet plan kizil --method sps --sequence lpt-spt
    """
    from controller.policies.choices import ONLINE
    from controller.snapshot import Snapshot
    from controller.waves.methods import METHODS
    from controller.waves.sequencing import SEQUENCES
    from podfleet.cli.output import finish, results_only
    from podfleet.cli.plan_view import show
    from podfleet.cli.progress import progress_bar
    from podfleet.planning.documents import check_output, figures, write_plan
    from podfleet.planning.planner import Choices, Planner
    from podfleet.planning.shortage import check_cover
    from podfleet.setup import prepare
    from podfleet.words import counted, printable

    _check_name("--method", method, METHODS)
    _check_name("--sequence", sequence, SEQUENCES)
    shares = {"--travel-spread": travel_spread, "--fatigue": fatigue, "--stockouts": stockouts}
    for option, share in shares.items():
        if not 0 <= share <= 1:
            raise InputError(f"{option} must be a share from 0 to 1, like 0.05, not {share:g}")
    limit_s, travel_s = _seconds("--limit", limit), _seconds("--travel", travel)
    target_s = _seconds("--target", target)
    if orders and horizons > 1:
        raise InputError("an order file is one horizon, so --horizons cannot go with --orders")
    for path in output or ():
        check_output(path, (orders, stock, Path(scenario)))

    with results_only(as_json):
        setup = prepare(
            options.scenario_from(scenario, overrides, seed=seed),
            policy=policy or (),
            orders=orders,
            stock=stock,
            columns=columns or (),
        )
        rules = Snapshot.from_bytes(setup.saved).lineup.names
        method = method or ("sps" if rules["mode"] == ONLINE else rules["mode"])
        sequence = sequence or rules["sequence"]
        if method not in METHODS or sequence not in SEQUENCES:
            raise InputError(
                "your own mode and sequence rules need a running warehouse. "
                "Give --method and --sequence, or use podfleet simulate"
            )
        choices = Choices(
            method,
            sequence,
            limit_s=limit_s or setup.scenario.waves.limit,
            travel_s=travel_s,
            travel_spread=travel_spread,
            fatigue=fatigue,
            stockouts=stockouts,
            target_s=target_s,
            horizons=horizons,
        )
        planner, solved = Planner(setup, choices), count(1)
        if orders:
            check_cover(planner.horizons[0], planner.warehouse.stock, orders)
        with progress_bar("planning", planner.most_solves, hidden=headless) as advance:
            planned = planner.plan(lambda: advance(next(solved)))
    result = figures(setup, planned)
    title = (
        f"{printable(orders.name if orders else setup.scenario.name, 40)}: {choices.method}, "
        f"{choices.sequence}, {counted(result['pickers'], 'picker')}"
    )
    for path in output or ():
        write_plan(path, planned, result, title)
    if not as_json:
        show(planned, result, title)
    notes = {key: result[key] for key in ("skipped", "failures")}
    finish(result if as_json else notes, as_json=as_json)


def _check_name(option: str, name: str | None, known: Collection[str]) -> None:
    from podfleet.files.text import quoted

    if name is not None and name not in known:
        raise InputError(f"{option}: there is no {quoted(name)}. There are: {', '.join(known)}")


def _seconds(option: str, text: str | None) -> float | None:
    from podfleet.scenario.duration import positive_duration

    return None if text is None else positive_duration(text, option)
