"""The commands that help to write a scenario."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from podfleet.cli import options
from podfleet.errors import InputError


def init(
    file: Annotated[Path, Argument(help="The file to write.")] = Path("scenario.toml"),
    built_in: Annotated[
        str, Option("--from", metavar="NAME", help="The built-in scenario to start from.")
    ] = "demo",
    force: Annotated[bool, Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a scenario with every key explained.

    Example: podfleet init my-lab.toml --from lab
    """
    from podfleet.scenario import starter_text

    text = starter_text(built_in)
    try:
        with file.open("w" if force else "x", encoding="utf-8") as out:
            out.write(text)
    except FileExistsError:
        raise InputError(f"{file} exists. Name another file, or pass --force") from None
    except OSError as error:
        raise InputError(f"{file} cannot be written: {error.strerror}") from None
    print(f"Wrote {file}. Run it with: podfleet run {file}")


def show(
    scenario: options.ScenarioName = "demo",
    overrides: options.Overrides = None,
    seed: options.Seed = None,
) -> None:
    """Draw a scenario's floor, and check that it can work for its fleet.

    Example: podfleet floor show lab
    """
    from rich.console import Console

    from podfleet.monitor import draw_floor
    from podfleet.scenario import build_floor
    from podfleet.siting import lay_out
    from protocol.floor import Role

    loaded, console = options.scenario_from(scenario, overrides, seed=seed), Console()
    floor = build_floor(loaded)
    # A file or a pipe has no edge at which to shrink the drawing.
    if not console.is_terminal:
        console.width = 4000
    try:
        siting = lay_out(loaded)
    except InputError:
        # The drawing's rulers are how the cell in the message is found.
        console.print(draw_floor(floor, pods=(), robots={}, width=console.width))
        raise
    robots = {spec.name: floor.index[spec.start] for spec in siting.site.robots if spec.start}
    console.print(draw_floor(floor, pods=siting.pods, robots=robots, width=console.width))
    print(
        f"{len(floor.storage):,} storage places, {len(siting.pods):,} pods, "
        f"{len(robots):,} robots, stations: {len(floor.having(Role.PICK))} pick, "
        f"{len(floor.having(Role.REPLENISH))} replenishment"
    )
