"""What the shell offers for a value. Where nothing is offered, it falls back on file names."""

from pathlib import Path


def scenarios(incomplete: str) -> list[str]:
    from podfleet.scenario import builtin_names

    names = [name for name in builtin_names() if name.startswith(incomplete)]
    # Once anything is offered the shell adds no files, so the user's own are added here.
    return [*names, *sorted(path.name for path in Path().glob("*.toml"))] if names else []


def rules() -> list[str]:
    """The built-in ones. Users' own would have to be imported, and a Tab must run no code."""
    from controller.policies.registry import SETS
    from controller.policies.rules import BUILT_IN

    return [*SETS, *map(str, BUILT_IN)]


def scenario_keys() -> list[str]:
    from podfleet.scenario.problems import all_keys

    return [".".join(key) for key in all_keys()]
