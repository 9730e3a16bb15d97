"""The benchmark commands."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from podfleet.cli import options
from podfleet.cli.output import finish
from podfleet.errors import InputError


def traffic(
    file: Annotated[Path, Argument(metavar="MAP", help="A MovingAI map.")],
    robots: Annotated[int, Option(metavar="N", min=1, help="The size of the fleet.")] = 100,
    steps: Annotated[int, Option(metavar="N", min=1, help="How long to run.")] = 1000,
    delay: Annotated[
        float, Option(metavar="P", help="The chance that a move is held up for a step.")
    ] = 0.0,
    seed: Annotated[int, Option(metavar="N", help="The seed of starts, goals and delays.")] = 1,
    as_json: options.AsJson = False,
) -> None:
    """Drive the traffic control alone on a benchmark map, with unit steps and free turns.

    Example: podfleet bench traffic warehouse_small.map --robots 100 --delay 0.1
    """
    from podfleet.bench.traffic import bench_traffic
    from podfleet.cli.progress import progress_bar
    from podfleet.floors import read_movingai

    if not 0 <= delay < 1:
        raise InputError("--delay must be at least 0 and less than 1")
    floor, goals = read_movingai(file)
    with progress_bar(file.name, steps, hidden=False) as show:
        try:
            result = bench_traffic(
                floor, goals, robots=robots, steps=steps, delay=delay, seed=seed, on_step=show
            )
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
    failures = [f"{result.collisions} collisions"] if result.collisions else []
    finish(asdict(result) | {"failures": failures}, as_json=as_json)
