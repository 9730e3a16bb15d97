"""The benchmark commands."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from podfleet.cli import completion, options
from podfleet.cli.output import finish
from podfleet.errors import InputError

if TYPE_CHECKING:
    from podfleet.result import Result
    from podfleet.scenario import Scenario

AnyScenario = Annotated[
    str | None,
    Argument(
        metavar="[SCENARIO]",
        autocompletion=completion.scenarios,
        help="A TOML file, or a built-in one.",
    ),
]
FleetSize = Annotated[
    int | None,
    Option(
        "--robots",
        metavar="N",
        min=1,
        max=10_000,
        help="The size of the fleet. Without a scenario, `large` is scaled to it.",
    ),
]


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


def simulate(
    scenario: AnyScenario = None,
    robots: FleetSize = None,
    overrides: options.Overrides = None,
    policy: options.Policy = None,
    duration: options.Duration = "1h",
    seed: options.Seed = None,
    as_json: options.AsJson = False,
) -> None:
    """Time a simulation, with its set-up and the referee. The default is merschformann.

    Example: podfleet bench simulate --duration 6h
    """
    from podfleet.bench.simulation import bench_simulation
    from podfleet.cli.progress import following_simulation
    from podfleet.scenario.duration import positive_duration
    from podfleet.setup import prepare

    duration_s = positive_duration(duration or "")
    loaded = _scenario(scenario or (None if robots else "merschformann"), robots, overrides, seed)
    setup = prepare(loaded, policy=policy or (), virtual=True)
    with following_simulation(loaded.name, duration_s, hidden=False) as on_progress:
        result = bench_simulation(setup, duration_s, on_progress)
    finish(result, as_json=as_json)


def live(
    scenario: AnyScenario = None,
    robots: FleetSize = None,
    overrides: options.Overrides = None,
    policy: options.Policy = None,
    duration: options.Duration = "5m",
    seed: options.Seed = None,
    speed: options.Speed = None,
    broker: options.Broker = None,
    as_json: options.AsJson = False,
) -> None:
    """Measure a run in real time, and compare it with its simulation. The default is large.

    It starts Mosquitto, or else the embedded broker, unless --broker is given.

    Example: podfleet bench live --robots 1000 --duration 5m
    """
    from podfleet.bench.live import bench_live
    from podfleet.cli.progress import following_simulation
    from podfleet.running import run_simulation
    from podfleet.scenario.duration import positive_duration
    from podfleet.setup import prepare

    duration_s = positive_duration(duration or "")
    address = options.address_from(broker) if broker else None
    loaded = _scenario(scenario, robots, overrides, seed, speed)
    if real := [*loaded.robots.outside, *loaded.stations.real]:
        raise InputError(f"the benchmark needs a site that is all emulated, and {real[0]} is not")
    setup = prepare(loaded, policy=policy or ())

    def simulated(for_s: float) -> "Result":
        with following_simulation("simulating it", for_s, hidden=False) as on_progress:
            return run_simulation(setup, duration_s=for_s, on_progress=on_progress)

    finish(bench_live(setup, address, duration_s, simulated), as_json=as_json)


def _scenario(
    name: str | None,
    robots: int | None,
    overrides: list[str] | None,
    seed: int | None,
    speed: float | None = None,
) -> "Scenario":
    from podfleet.bench.scaling import large_for

    sized = [] if robots is None else [f"robots.count={robots}"] if name else large_for(robots)
    given = [*sized, *(overrides or ())]
    return options.scenario_from(name or "large", given, seed=seed, speed=speed)
