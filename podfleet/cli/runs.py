"""The commands that run a site, or one part of it."""

from collections.abc import Callable

from podfleet.cli import options
from podfleet.cli.output import finish

_ALONE = " as a process of its own, until stopped. Give every part the same scenario and options."
LIVE = {
    "run": "Run a whole warehouse in real time over MQTT, with the monitor.\n\n"
    "It starts its own broker unless --broker is given.\n\nExample: podfleet run demo --speed 5",
    "dispatcher": "Run the dispatcher" + _ALONE,
    "robots": "Run the emulated robots" + _ALONE,
    "stations": "Run the emulated stations" + _ALONE,
    "orders": "Run the order source" + _ALONE,
    "referee": "Run the referee" + _ALONE,
}


def live_command(name: str) -> Callable[..., None]:
    """`run` and the single parts take the same options, so that one command line serves all."""

    def command(
        scenario: options.ScenarioName = "demo",
        overrides: options.Overrides = None,
        policy: options.Policy = None,
        policies: options.Policies = None,
        orders: options.Orders = None,
        stock: options.Stock = None,
        duration: options.Duration = None,
        seed: options.Seed = None,
        speed: options.Speed = None,
        broker: options.Broker = None,
        headless: options.Headless = False,
        as_json: options.AsJson = False,
    ) -> None:
        from podfleet import live
        from podfleet.library import Library
        from podfleet.setup import duration_of, prepare

        loaded = options.scenario_from(scenario, overrides, seed=seed, speed=speed)
        address = options.address_from(broker)
        library = Library(policies)
        setup = prepare(loaded, policy=policy or (), library=library, orders=orders, stock=stock)
        duration_s = duration_of(setup, duration)
        if name == "run":
            given = address if broker else None
            result = live.run_whole(setup, given, duration_s=duration_s, headless=headless)
            finish(result.to_dict(), as_json=as_json)
        else:
            finish(live.run_part(name, setup, address), as_json=as_json)

    return command


def simulate(
    scenario: options.ScenarioName = "demo",
    overrides: options.Overrides = None,
    policy: options.Policy = None,
    policies: options.Policies = None,
    orders: options.Orders = None,
    stock: options.Stock = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    headless: options.Headless = False,
    as_json: options.AsJson = False,
) -> None:
    """Run the same agents on a virtual clock, as fast as possible. One seed gives one result.

    Example: podfleet simulate merschformann --duration 6h
    """
    from podfleet.cli.progress import progress_bar, until_interrupted
    from podfleet.library import Library
    from podfleet.running import DEFAULT_SIMULATION_S, run_simulation
    from podfleet.setup import duration_of, prepare
    from protocol.warehouse import Status

    loaded = options.scenario_from(scenario, overrides, seed=seed)
    library = Library(policies)
    setup = prepare(loaded, policy=policy or (), library=library, orders=orders, stock=stock)
    duration_s = duration_of(setup, duration)
    units = setup.orders.units if setup.orders and duration_s is None else None
    total = units or duration_s or DEFAULT_SIMULATION_S
    with until_interrupted() as go_on, progress_bar(loaded.name, total, hidden=headless) as show:

        def on_progress(status: Status) -> bool:
            show(status.measures.units_picked if units else status.measures.duration_s)
            return go_on()

        result = run_simulation(setup, duration_s=duration_s, on_progress=on_progress)
    finish(result.to_dict(), as_json=as_json)
