"""The commands that show and change a running site's rules."""

import json
import sys
from collections.abc import Iterable
from typing import Annotated

import typer
from msgspec import to_builtins

from podfleet.cli import completion, options
from podfleet.cli.output import results_only
from podfleet.errors import InputError, RunError
from podfleet.words import printable
from protocol.warehouse import MAX_NAME_LENGTH

_LIST_PATIENCE_S = 1.0


def list_rules(
    policies: options.Policies = None,
    broker: options.Broker = None,
    site: options.SiteName = "main",
    as_json: options.AsJson = False,
) -> None:
    """List the rules and sets: a running site's, with those in force marked, or else our own.

    Example: podfleet policy list
    """
    from podfleet.remote import ask_policy

    address, names, answer = options.address_from(broker), options.topics_from(site), None
    try:
        answer = None if policies else ask_policy(address, names, patience_s=_LIST_PATIENCE_S)
    except RunError as error:
        print(f"podfleet: {error}. These are the rules installed here.", file=sys.stderr)
    if answer:
        catalogue, in_force, problems = answer.catalogue, answer.policies, answer.problems
    else:
        from controller import reports
        from podfleet.library import Library

        with results_only(as_json):
            registry = Library(policies).load()
        catalogue, in_force, problems = reports.catalogue(registry), {}, registry.problems
    if as_json:
        print(json.dumps({"policies": in_force, **to_builtins(catalogue), "problems": problems}))
    else:
        for decision, rules in catalogue.rules.items():
            print(printable(decision))
            for name, summary in rules.items():
                mark = "*" if in_force.get(decision) == name else " "
                print(printable(f"  {mark} {name:<15} {summary}"))
        print("sets")
        for name, members in catalogue.sets.items():
            mark = "*" if members == in_force else " "
            print(printable(f"  {mark} {name:<15} {', '.join(members.values())}"))
    _tell(problems)


def set_rules(
    wanted: Annotated[
        list[str], typer.Argument(metavar="DECISION=RULE|SET...", autocompletion=completion.rules)
    ],
    broker: options.Broker = None,
    site: options.SiteName = "main",
    as_json: options.AsJson = False,
) -> None:
    """Swap rules in a running site, all or none. Tasks under way finish.

    Example: podfleet policy set greedy storage=nearest
    """
    if len(wanted) > 100 or not all(0 < len(each) <= MAX_NAME_LENGTH for each in wanted):
        raise InputError(f"give up to 100 names, of 1 to {MAX_NAME_LENGTH} characters each")
    _change(broker, site, as_json, wanted=tuple(wanted))


def reload(
    broker: options.Broker = None, site: options.SiteName = "main", as_json: options.AsJson = False
) -> None:
    """Have a running site read the files in its --policies folder again.

    Example: podfleet policy reload
    """
    _change(broker, site, as_json, wanted=())


def _change(broker: str | None, site: str, as_json: bool, *, wanted: tuple[str, ...]) -> None:
    from podfleet.remote import ask_policy

    address, names = options.address_from(broker), options.topics_from(site)
    answer = ask_policy(address, names, wanted=wanted, reload=not wanted)
    if as_json:
        print(json.dumps({key: getattr(answer, key) for key in ("policies", "problems", "error")}))
    elif not answer.error:
        for decision, name in answer.policies.items():
            print(printable(f"{decision}={name}"))
    _tell(answer.problems)
    if answer.error:
        raise InputError(f"{printable(answer.error, 1000)}. Nothing was changed")
    if answer.problems and not wanted:
        raise typer.Exit(2)


def _tell(problems: Iterable[str]) -> None:
    for problem in problems:
        print(f"podfleet: {printable(problem, 1000)}", file=sys.stderr)
