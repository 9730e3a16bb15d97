"""The benchmark commands."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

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


def model(
    scenario: options.ScenarioName = "rimele",
    overrides: options.Overrides = None,
    decide: Annotated[
        Literal["storage", "all"], Option(help="Which decisions are the agent's.")
    ] = "storage",
    episodes: Annotated[int, Option(metavar="N", min=1, help="Days to play.")] = 9,
    as_json: options.AsJson = False,
) -> None:
    """Time the Gymnasium environment. It needs the extra podfleet[gym].

    Example: podfleet bench model --decide all
    """
    from podfleet.api import make_env
    from podfleet.bench.model import decisions_per_s
    from podfleet.cli.progress import progress_bar

    env = make_env(options.scenario_from(scenario, overrides), decide=decide)
    with progress_bar("model", episodes, hidden=False) as show:
        result = {"decisions_per_s": decisions_per_s(env, episodes, show)}
    finish(result, as_json=as_json)
