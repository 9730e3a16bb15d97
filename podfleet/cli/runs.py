"""The commands that run a site, or one part of it."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from podfleet.cli import options
from podfleet.cli.output import CsvFile, finish, results_only
from podfleet.cli.watching import AsciiOnly
from podfleet.errors import InputError

if TYPE_CHECKING:
    from broker.address import BrokerAddress
    from podfleet.result import Result
    from podfleet.scenario import Scenario
    from podfleet.setup import Setup

_RECORD = "Write all the site's messages to a new MCAP file, for replay and report."


def _alone(command: str, part: str) -> str:
    return (
        f"Run {part} as a process of its own, until stopped. "
        "Give every part the same scenario and options."
        f"\n\nExample: podfleet {command} lab --broker {options.DEFAULT_BROKER}"
    )


LIVE = {
    "run": "Run a whole warehouse in real time over MQTT, with the monitor.\n\n"
    "It starts its own broker unless --broker is given.\n\nExample: podfleet run demo --speed 5",
    "dispatcher": _alone("dispatcher", "the dispatcher"),
    "robots": _alone("robots", "the emulated robots")
    + "\n\nWith --shard, several processes or hosts share the fleet."
    "\n\nExample: podfleet robots large --shard 1/2"
    "\n\nWith --driver it runs no emulated robot, and makes a VDA 5050 vehicle of yours."
    "\n\nExample: podfleet robots lab --driver my_robot.py --robot acme/7",
    "stations": _alone("stations", "the emulated stations"),
    "orders": _alone("orders", "the order source"),
    "referee": _alone("referee", "the referee"),
}


def live_command(name: str) -> Callable[..., None]:
    """`run` and the single parts take the same options, so that one command line serves all."""
    hide, dispatches = name != "robots", name in ("run", "dispatcher")

    def command(
        scenario: options.ScenarioName = "demo",
        overrides: options.Overrides = None,
        policy: options.Policy = None,
        policies: options.Policies = None,
        orders: options.Orders = None,
        stock: options.Stock = None,
        columns: options.Columns = None,
        arrivals: options.Arrivals = "start",
        duration: options.Duration = None,
        seed: options.Seed = None,
        speed: options.Speed = None,
        broker: options.Broker = None,
        listen: Annotated[
            str | None,
            Option(
                metavar="IP[:PORT]",
                hidden=name != "run",
                help="Let robots reach the embedded broker here. Needs a user and a password.",
            ),
        ] = None,
        robots: options.Robots = None,
        allow_speed: options.AllowSpeed = False,
        state: options.State = None,
        record: Annotated[
            Path | None, Option(metavar="FILE", hidden=not dispatches, help=_RECORD)
        ] = None,
        driver: Annotated[
            Path | None,
            Option(
                metavar="FILE", hidden=hide, help="Drive the vehicle of --robot with this file."
            ),
        ] = None,
        driver_option: Annotated[
            list[str] | None,
            Option(metavar="KEY=VALUE", hidden=hide, help="Pass this to the driver. Repeatable."),
        ] = None,
        shard: Annotated[
            str | None,
            Option(metavar="I/N", hidden=hide, help="Run only the I-th of N shares of the fleet."),
        ] = None,
        headless: options.Headless = False,
        ascii_only: AsciiOnly = False,
        as_json: options.AsJson = False,
        csv: CsvFile = None,
    ) -> None:
        from agents.context import log
        from podfleet import live
        from podfleet.library import Library
        from podfleet.resuming import journalled
        from podfleet.setup import duration_of, prepare
        from podfleet.shards import Shard

        loaded = options.scenario_from(scenario, overrides, seed=seed, speed=speed, robots=robots)
        if listen and (broker or name != "run"):
            raise InputError("--listen is for podfleet run, with no --broker or PODFLEET_BROKER")
        address = options.listener_from(listen) if listen else options.address_from(broker)
        if shard is not None and (hide or driver):
            raise InputError("--shard is for podfleet robots, with no --driver")
        share = Shard() if shard is None else Shard.parse(shard, loaded.robots.count)
        if driver or driver_option:
            if hide or not driver:
                raise InputError("a driver is run by itself: podfleet robots --driver FILE")
            _drive(loaded, driver, driver_option or [], robots or [], address)
            return
        if dispatches and not allow_speed:
            _check_speed(loaded)
        with results_only(as_json), ExitStack() as stack:
            library = Library(policies)
            setup = prepare(
                loaded,
                policy=policy or (),
                library=library,
                orders=orders,
                stock=stock,
                columns=columns or (),
                arrivals=arrivals,
            )
            duration_s = duration_of(setup, duration)
            if dispatches:
                setup = stack.enter_context(journalled(setup, state))
            recorder = None
            if record and dispatches:
                from podfleet.recording.recorder import recorded

                recorder = stack.enter_context(recorded(setup, record))
            elif record:
                log.info("only the dispatcher writes the file of --record, for all the parts")
            if name == "run":
                whole = live.run_whole(
                    setup,
                    address,
                    embedded=not broker,
                    pinned=bool(listen),
                    duration_s=duration_s,
                    headless=headless,
                    ascii_only=ascii_only,
                    allow_speed=allow_speed,
                    recorder=recorder,
                )
                result = whole.to_dict()
            else:
                result = live.run_part(
                    name, setup, address, shard=share, allow_speed=allow_speed, recorder=recorder
                )
            if recorder:
                recorder.result = result
        finish(result, as_json=as_json, csv=csv)

    return command


def _check_speed(scenario: "Scenario") -> None:
    if scenario.robots.outside and scenario.speed != 1:
        raise InputError(
            f"the speed is {scenario.speed:g}, but {next(iter(scenario.robots.outside))} is an "
            "outside vehicle, and real ones keep real time. Use --speed 1, or pass --allow-speed"
        )


def _drive(
    scenario: "Scenario", file: Path, given: list[str], named: list[str], address: "BrokerAddress"
) -> None:
    from podfleet.driving import run_driver
    from podfleet.scenario import build_floor, outside_spec

    names = [each.partition("=")[0].strip() for each in named] or list(scenario.robots.outside)
    if len(names) != 1:
        raise InputError("--driver runs one vehicle. Name it with one --robot MANUFACTURER/SERIAL")
    run_driver(file, given, outside_spec(scenario, names[0]), build_floor(scenario).map_id, address)


def simulate(
    scenario: options.ScenarioName = "demo",
    overrides: options.Overrides = None,
    policy: options.Policy = None,
    policies: options.Policies = None,
    orders: options.Orders = None,
    stock: options.Stock = None,
    columns: options.Columns = None,
    arrivals: options.Arrivals = "start",
    duration: options.Duration = None,
    seed: options.Seed = None,
    robots: options.Robots = None,
    state: options.State = None,
    record: Annotated[Path | None, Option(metavar="FILE", help=_RECORD)] = None,
    headless: options.Headless = False,
    as_json: options.AsJson = False,
    csv: CsvFile = None,
) -> None:
    """Run the same agents on a virtual clock, as fast as possible. One seed gives one result.

    Example: podfleet simulate merschformann --duration 6h
    """
    from podfleet.library import Library
    from podfleet.setup import duration_of, prepare

    loaded = options.scenario_from(scenario, overrides, seed=seed, robots=robots)
    with results_only(as_json):
        library = Library(policies)
        setup = prepare(
            loaded,
            policy=policy or (),
            library=library,
            orders=orders,
            stock=stock,
            columns=columns or (),
            arrivals=arrivals,
            virtual=True,
        )
        result = _simulate_with_progress(
            setup, duration_of(setup, duration), state, record, headless
        )
    finish(result.to_dict(), as_json=as_json, csv=csv)


def _simulate_with_progress(
    setup: "Setup", duration_s: float | None, state: Path | None, record: Path | None, hidden: bool
) -> "Result":
    from podfleet.cli.progress import following_simulation
    from podfleet.running import DEFAULT_SIMULATION_S, run_simulation

    units = setup.orders.units if setup.orders and duration_s is None else None
    total = units or duration_s or DEFAULT_SIMULATION_S
    title = setup.scenario.name
    with following_simulation(title, total, hidden=hidden, by_units=bool(units)) as on_progress:
        return run_simulation(
            setup, duration_s=duration_s, state=state, record=record, on_progress=on_progress
        )
