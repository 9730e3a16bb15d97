"""The commands that pause, resume and remove a running site's robots."""

import sys
from collections.abc import Callable
from secrets import token_hex
from typing import Annotated, Literal

from typer import Argument, Option

from podfleet.cli import options
from podfleet.errors import InputError, RunError
from podfleet.words import printable
from protocol.warehouse import MAX_NAME_LENGTH, RobotRequest, RobotStatus

Names = Annotated[
    list[str] | None,
    Argument(metavar="[ROBOT]...", help="A name like r1, or MANUFACTURER/SERIAL."),
]
Everyone = Annotated[bool, Option("--all", help="Every admitted robot.")]

_CONFIRM_S = 10.0
_AWAY = ("absent", "unseen")


def pause(
    robots: Names = None,
    everyone: Everyone = False,
    broker: options.Broker = None,
    site: options.SiteName = "main",
) -> None:
    """Tell robots to stop where they are; with no names, all. This is NOT a safety-rated stop.

    Example: podfleet robot pause r1
    """
    request = _request("pause", robots, everyone)
    _send(request, broker, site, lambda r: r.paused or r.activity == "absent", "paused")


def resume(
    robots: Names = None,
    everyone: Everyone = False,
    broker: options.Broker = None,
    site: options.SiteName = "main",
) -> None:
    """Let robots go on after a pause or a failure; with no names, all.

    Example: podfleet robot resume r1
    """
    request = _request("resume", robots, everyone)
    _send(request, broker, site, lambda r: not r.paused and r.activity != "halted", "resumed")


def remove(
    robots: Names = None,
    everyone: Everyone = False,
    pod_at: Annotated[
        str | None, Option(metavar="NODE", help="Where the pod that it carried now stands.")
    ] = None,
    broker: options.Broker = None,
    site: options.SiteName = "main",
) -> None:
    """Say that you have taken robots off the floor. Others will drive where they stood.

    Example: podfleet robot remove acme/7 --pod-at r3c2
    """
    if not (robots or everyone):
        raise InputError("name the robots that are off the floor, or pass --all")
    _send(_request("remove", robots, everyone, pod_at), broker, site, lambda _: True, "removed")


def _request(
    action: Literal["pause", "resume", "remove"],
    robots: list[str] | None,
    everyone: bool,
    pod_at: str | None = None,
) -> RobotRequest:
    names = () if robots == ["all"] else tuple(robots or ())
    if names and everyone:
        raise InputError("give names or --all, and not both")
    given = names if pod_at is None else (*names, pod_at)
    if len(names) > 10_000 or not all(0 < len(name) <= MAX_NAME_LENGTH for name in given):
        raise InputError(f"a name must have 1 to {MAX_NAME_LENGTH} characters")
    return RobotRequest(token_hex(8), action, tuple(map(printable, names)), pod_at)


def _send(
    request: RobotRequest,
    broker: str | None,
    site: str,
    settled: Callable[[RobotStatus], bool],
    done: str,
) -> None:
    """Say that a thing is done only once the robot's own state shows it."""
    from podfleet.remote import ask_robots

    address, names = options.address_from(broker), options.topics_from(site)
    answer, status = ask_robots(address, names, request, settled, _CONFIRM_S)
    if answer.error:
        raise InputError(f"{printable(answer.error, 1000)}. Nothing was changed")
    for note in answer.notes:
        print(f"podfleet: {printable(note, 1000)}", file=sys.stderr)
    if status is None:
        raise RunError("the dispatcher took the request, and then sent no status")
    known, failed = {robot.name: robot for robot in status.robots}, []
    for name in answer.robots:
        robot = known.get(name)
        why = next((alert for alert in status.alerts if alert.startswith(f"{name} ")), None)
        if robot is None or (robot.activity in _AWAY and settled(robot)):
            print(printable(f"{name}: {done if done == 'removed' else 'not on the floor'}"))
        elif done == "removed" or not settled(robot):
            still = "still reports from the floor, so others keep clear of it"
            failed.append(f"{name} {still}" if done == "removed" else why or f"{name} is silent")
        else:
            print(printable(f"{name}: {done}"))
    if failed:
        outcome = "removed, but" if done == "removed" else f"not {done}:"
        raise RunError(f"{outcome} {printable('; '.join(failed), 2000)}")
