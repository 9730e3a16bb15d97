"""The commands that help to write a scenario."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from podfleet.cli import options
from podfleet.errors import InputError

if TYPE_CHECKING:
    from podfleet.scenario import Scenario

ScenarioOrFloor = Annotated[
    str,
    Argument(
        metavar="SCENARIO", help="A TOML file, a built-in, or a text map, LIF or MovingAI file."
    ),
]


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
    scenario: ScenarioOrFloor = "demo",
    overrides: options.Overrides = None,
    seed: options.Seed = None,
) -> None:
    """Draw a scenario's floor and check that it can work for its fleet, or draw a floor file.

    Example: podfleet floor show lab
    """
    from rich.console import Console

    from podfleet.floors.draft import listed
    from podfleet.monitor import draw_floor
    from podfleet.scenario.floor import build_floor, draft_floor
    from podfleet.siting import lay_out
    from protocol.floor import Role

    loaded, is_bare = _load(scenario, overrides, seed)
    draft, console = draft_floor(loaded), Console()
    # A file or a pipe has no edge at which to shrink the drawing.
    if not console.is_terminal:
        console.width = 4000
    floor, siting, problem = draft.floor, None, None
    try:
        floor = build_floor(loaded, draft)
        siting = lay_out(loaded, floor)
    except InputError as error:
        problem = error
    pods, robots = (siting.pods, siting.positions()) if siting and not is_bare else ((), {})
    # Even a refused floor is drawn, since that is how the node in the message is found.
    console.print(draw_floor(floor, pods=pods, robots=robots, width=console.width))
    if unused := {k: v for k, v in draft.groups.items() if floor.nodes[v[0]].role is Role.AISLE}:
        print(f"LIF stations with no use yet: {listed(unused)}")
    if problem and not is_bare:
        raise problem
    size = f"{len(floor.nodes):,} nodes, {len(floor.edges):,} edges, " if is_bare else ""
    fleet = "" if is_bare else f"{len(pods):,} pods, {len(robots):,} robots, "
    print(
        f"{size}{len(floor.storage):,} storage places, {fleet}stations: "
        f"{len(floor.having(Role.PICK))} pick, {len(floor.having(Role.REPLENISH))} replenishment"
    )
    if problem:
        print(f"Not yet a warehouse: {problem}")
    if siting and (cramped := [n for n in floor.storage if n not in siting.layout.bays]):
        print(
            f"A robot would be in the way on the storage places "
            f"{listed([floor.nodes[n].id for n in cramped])}, so the floor holds fewer pods. "
            "Smaller robots and pods may mend that"
        )
    if siting and siting.awaited:
        print(f"Emulated robots may start elsewhere, clear of {listed(sorted(siting.awaited))}")


def export(
    scenario: ScenarioOrFloor,
    file: Annotated[Path, Argument(help="The LIF file to write.")],
    overrides: options.Overrides = None,
) -> None:
    """Write a floor as LIF, with its storage places, stations, parking places and chargers.

    Example: podfleet floor export lab lab.lif.json
    """
    from podfleet.files.writing import replace_file
    from podfleet.floors.lif_document import MAX_LIF_MB
    from podfleet.floors.lif_writing import lif_bytes
    from podfleet.scenario import build_floor

    loaded, _ = _load(scenario, overrides, None)
    floor = build_floor(loaded)
    for source in (Path(scenario), loaded.floor.file or Path(scenario)):
        with suppress(OSError):
            if file.samefile(source):
                raise InputError(f"{file} is what the floor is read from. Name another file")
    name = Path(scenario).stem.encode(errors="replace").decode()
    data = lif_bytes(floor, name)
    if len(data) > MAX_LIF_MB * 1_000_000:
        raise InputError(f"as LIF, the floor would be larger than the limit of {MAX_LIF_MB} MB")
    replace_file(file, data)
    print(f"Wrote {file}: {len(floor.nodes):,} nodes, {len(floor.edges):,} edges.", file=sys.stderr)


def _load(name: str, overrides: list[str] | None, seed: int | None) -> tuple["Scenario", bool]:
    """The scenario, and whether it only stands around a floor file, with one robot."""
    from podfleet.floors.reading import is_floor_file
    from podfleet.scenario.load import builtin_names

    # Unlike Path.is_file, this never raises for a name that the system refuses.
    is_file = os.path.isfile(name)  # noqa: PTH113
    if name in builtin_names() or not is_file or not is_floor_file(Path(name)):
        return options.scenario_from(name, overrides, seed=seed), False
    # That scenario is all defaults.
    plain = options.scenario_from("merschformann", ["robots.count=1", *(overrides or ())])
    floor = plain.floor.model_copy(update={"file": Path(name)})
    return plain.model_copy(update={"floor": floor}), True
