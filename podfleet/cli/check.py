"""The command that commissions an outside vehicle."""

import asyncio
import json
import os
import sys
from contextlib import suppress
from dataclasses import asdict
from threading import Thread
from typing import TYPE_CHECKING, Annotated, TextIO

from typer import Argument, Option

from podfleet.cli import options
from podfleet.errors import RunError
from podfleet.words import printable

if TYPE_CHECKING:
    from podfleet.commissioning import Report, Step

_MARKS = {"passed": "ok", "failed": "FAILED"}
_INDENT = " " * 19


def check(
    vehicle: Annotated[
        str, Argument(metavar="MANUFACTURER/SERIAL[=PROFILE]", help="As in its topics.")
    ],
    scenario: Annotated[
        str | None,
        Argument(metavar="[SCENARIO]", help="The scenario with its profile and its floor."),
    ] = None,
    overrides: options.Overrides = None,
    broker: options.Broker = None,
    yes: Annotated[bool, Option("--yes", help="Move it without asking.")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Try an outside vehicle step by step, and print a profile for it. Asks before it moves.

    Example: podfleet robot check acme/7 my-lab.toml
    """
    from broker.mqtt import MqttBus
    from podfleet.commissioning import Draft, commission
    from podfleet.realtime import PATIENCE_S, run_real
    from podfleet.scenario import build_floor

    address = options.address_from(broker)
    if scenario is None:
        # The built-in scenario only lends its defaults, so its robots' names are not taken.
        overrides = ["robots.count=0", *(overrides or ())]
    loaded = options.scenario_from(
        "demo" if scenario is None else scenario, overrides, robots=[vehicle]
    )
    floor = None if scenario is None else build_floor(loaded)
    draft = Draft(loaded, vehicle.partition("=")[0].strip(), floor)
    out = sys.stderr if as_json else sys.stdout

    async def consent(plan: str) -> str | None:
        print(printable(plan, 1000), file=sys.stderr, flush=True)
        if yes:
            return None
        if not (sys.stdin and sys.stdin.isatty()):
            return "there is no terminal to ask on, and no --yes"
        answer = await _ask("Is the way clear, and your hand on its stop? [y/N] ")
        return None if answer in (b"y", b"yes") else "you did not agree"

    async def main(stop: asyncio.Event) -> "Report":
        bus = MqttBus(address, patience_s=PATIENCE_S)
        return await commission(bus, draft, consent, lambda step: _print_step(step, out), stop)

    report = run_real(main)
    if as_json:
        print(json.dumps({"passed": not report.failures, **asdict(report)}))
    else:
        _print_end(report)
    if report.failures:
        failed = ", ".join(step.name for step in report.steps if step.outcome == "failed")
        raise RunError(f"{draft.name} has not passed: {failed}")


async def _ask(question: str) -> bytes:
    """A line from the terminal. The thread is a daemon, so Ctrl-C need not wait for one."""
    loop, lines = asyncio.get_running_loop(), asyncio.Queue[bytes]()

    def read() -> None:
        line = b""
        with suppress(OSError):
            line = os.read(sys.stdin.fileno(), 1000)
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(lines.put_nowait, line)

    if sys.platform != "win32":
        import termios

        # What was typed before the question is no answer to it. Whatever is typed after it is.
        termios.tcflush(sys.stdin, termios.TCIFLUSH)
    print(question, end="", file=sys.stderr, flush=True)
    Thread(target=read, daemon=True).start()
    return (await lines.get()).strip().lower()


def _print_step(step: "Step", out: TextIO) -> None:
    from podfleet.commissioning.draft import assignments

    lines = [f"{_MARKS[step.outcome]:<7}{step.name:<12}{step.detail}"]
    lines += [f"{_INDENT}it says: {error}" for error in step.errors]
    lines += [f"{_INDENT}set {setting}" for setting in assignments(step.settings)]
    print("\n".join(printable(line, 1000) for line in lines), file=out, flush=True)


def _print_end(report: "Report") -> None:
    if skipped := [step.name for step in report.steps if step.outcome == "skipped"]:
        print(f"Not tried: {', '.join(skipped)}")
    if report.profile:
        verdict = "What is known so far" if report.failures else "It has passed with this profile"
        print(f"\n# {verdict}. Paste it into the scenario.\n{report.profile}", end="", flush=True)
