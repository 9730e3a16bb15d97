"""The commands that close a running site's aisles, and open them again."""

import sys
from secrets import token_hex
from typing import Annotated, Literal

from typer import Argument, Option

from podfleet.cli import options
from podfleet.errors import InputError, RunError
from podfleet.words import printable
from protocol.prose import first_few
from protocol.warehouse import MAX_AISLE_NAMES, MAX_NAME_LENGTH, AisleAnswer, AisleRequest

Nodes = Annotated[
    list[str] | None,
    Argument(metavar="[NODE]...", help="An id, two corners like r2c1..r2c7, or a pattern: 'r2c*'."),
]

_CLEAR_S = 60.0
_LISTED = 12


def close(
    nodes: Nodes = None, broker: options.Broker = None, site: options.SiteName = "main"
) -> None:
    """Keep robots out of these nodes, and wait until those inside have left. NOT safety-rated.

    Example: podfleet aisle close r4c9..r4c12
    """
    from podfleet.remote import ask_aisles, await_status

    if not nodes:
        raise InputError("name the nodes to close, like r2c1..r2c7")
    request = _request("close", nodes)
    address, names = options.address_from(broker), options.topics_from(site)
    answer = ask_aisles(address, names, request)
    _report(answer, "closed")
    if inside := set(answer.inside):
        _say(f"waiting for {', '.join(answer.inside)} to leave")
        status = await_status(address, names, lambda now: inside.isdisjoint(now.inside), _CLEAR_S)
        if status is None:
            raise RunError("NOT known to be clear: the dispatcher sent no status")
        if len(status.closed) < len(answer.nodes):
            raise RunError("NOT clear: somebody has opened it again")
        if left := [robot for robot in status.robots if robot.name in inside & set(status.inside)]:
            who = printable(", ".join(f"{robot.name} ({robot.activity})" for robot in left), 2000)
            raise RunError(f"closed, but NOT clear of {who}. Run this again to wait longer")
    print("clear: no robot is inside")


def reopen(
    nodes: Nodes = None,
    everything: Annotated[bool, Option("--all", help="Every closed node.")] = False,
    broker: options.Broker = None,
    site: options.SiteName = "main",
) -> None:
    """Let robots use closed nodes again.

    Example: podfleet aisle open --all
    """
    from podfleet.remote import ask_aisles

    if bool(nodes) == everything:
        raise InputError("name the nodes to open, or pass --all, and not both")
    request = _request("open", nodes or [])
    _report(ask_aisles(options.address_from(broker), options.topics_from(site), request), "open")


def _request(action: Literal["close", "open"], nodes: list[str]) -> AisleRequest:
    if len(nodes) > MAX_AISLE_NAMES or not all(0 < len(n) <= MAX_NAME_LENGTH for n in nodes):
        raise InputError(f"give up to {MAX_AISLE_NAMES} names of 1 to {MAX_NAME_LENGTH} characters")
    return AisleRequest(token_hex(8), action, tuple(map(printable, nodes)))


def _report(answer: AisleAnswer, done: str) -> None:
    if answer.error:
        raise InputError(f"nothing was changed: {printable(answer.error, 1000)}")
    listed = f"{done}: {first_few(answer.nodes, _LISTED)}"
    print(printable(listed, 3000) if answer.nodes else "nothing was closed", flush=True)
    for note in answer.notes:
        _say(note)


def _say(text: str) -> None:
    print(f"podfleet: {printable(text, 2000)}", file=sys.stderr)
