"""The options that several commands share, and what they mean."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from podfleet.cli import completion
from podfleet.errors import InputError
from protocol.topics import LEVEL_PATTERN, Topics

if TYPE_CHECKING:
    from broker.address import BrokerAddress
    from podfleet.scenario import Scenario

DEFAULT_BROKER = "mqtt://127.0.0.1:1883"

ScenarioName = Annotated[
    str,
    Argument(
        metavar="[SCENARIO]",
        autocompletion=completion.scenarios,
        help="A TOML file, or a built-in: demo, lab, merschformann, rimele, kizil, zhu.",
    ),
]
Overrides = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        autocompletion=completion.scenario_keys,
        help="Override a scenario key. Repeatable.",
    ),
]
Policy = Annotated[
    list[str] | None,
    Option(
        metavar="DECISION=RULE|SET",
        autocompletion=completion.rules,
        help="Choose a rule or a named set. Repeatable.",
    ),
]
Policies = Annotated[
    Path | None,
    Option(
        metavar="DIR", help="Load your own rules from the .py and .weights.json files in a folder."
    ),
]
Orders = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="Pick the orders of a CSV, TSV or XLSX file: order, SKU, quantity; maybe time, due.",
    ),
]
Stock = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="Start from the stock of a CSV, TSV or XLSX file: SKU, quantity; maybe pod.",
    ),
]
Columns = Annotated[
    list[str] | None,
    Option(
        metavar="KEY=VALUE",
        help="How to read those files. Give order, sku, quantity, time, due or pod a heading or a "
        "number, or set dates, zone, decimal, encoding or sheet. Repeatable.",
    ),
]
Arrivals = Annotated[
    str,
    Option(
        metavar="start|file", help="Place all of --orders at the start, or at the file's times."
    ),
]
Duration = Annotated[
    str | None, Option(metavar="TIME", help="Stop after this much warehouse time: 90s, 20m, 48h.")
]
Seed = Annotated[int | None, Option(metavar="N", help="The seed of every random choice.")]
Speed = Annotated[float | None, Option(metavar="X", help="Warehouse seconds per real second.")]
Broker = Annotated[
    str | None,
    Option(
        metavar="URL",
        envvar="PODFLEET_BROKER",
        help="The MQTT broker: mqtt:// or mqtts://. PODFLEET_LOGIN names a login file.",
    ),
]
Robots = Annotated[
    list[str] | None,
    Option(
        "--robot",
        metavar="MANUFACTURER/SERIAL[=PROFILE]",
        help="Admit an outside vehicle, standing on any node. Repeatable.",
    ),
]
State = Annotated[
    Path | None, Option(metavar="DIR", help="Keep a journal in this folder, and resume from it.")
]
AllowSpeed = Annotated[
    bool, Option("--allow-speed", help="Allow a --speed other than 1 with outside vehicles.")
]
Jobs = Annotated[
    int | None, Option(metavar="N", min=1, help="Runs at once; by default one for each core.")
]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers: tcp://HOST:PORT."),
]
SiteName = Annotated[str, Option("--site", metavar="NAME", help="The scenario's bus.site.")]
Headless = Annotated[bool, Option("--headless", help="Show no monitor and no progress bar.")]
AsJson = Annotated[
    bool, Option("--json", help="Print the result as one JSON object, and all else on stderr.")
]


def scenario_from(
    name: str,
    overrides: list[str] | None,
    *,
    seed: int | None = None,
    speed: float | None = None,
    robots: list[str] | None = None,
) -> "Scenario":
    from podfleet.scenario import admit, load_scenario

    given = {"seed": seed, "speed": speed}
    options = [f"{key}={value}" for key, value in given.items() if value is not None]
    return admit(load_scenario(name, [*(overrides or ()), *options]), robots or ())


def address_from(url: str | None) -> "BrokerAddress":
    from podfleet.credentials import locate

    return locate(url or DEFAULT_BROKER)


def listener_from(place: str) -> "BrokerAddress":
    """Where the embedded broker is to listen, and the one login that it lets in."""
    from ipaddress import ip_address

    from broker.address import BrokerAddress

    try:
        ip_address(BrokerAddress.parse(f"mqtt://{place}").host)
    except ValueError:
        raise InputError(
            "--listen takes an IP address of this machine, or 0.0.0.0 for all, and maybe a :PORT"
        ) from None
    address = address_from(f"mqtt://{place}")
    if not address.login.password:
        raise InputError(
            "--listen needs a login, or anybody could command the robots. "
            "Set PODFLEET_USER and PODFLEET_PASSWORD, or PODFLEET_LOGIN"
        )
    return address


def refuse_stray_logins(arguments: list[str]) -> None:
    """Anywhere but after --broker, a URL would come back in an error, with its password."""
    for before, word in zip(["", *arguments], arguments, strict=False):
        if re.match(r"(?is)mqtts?://.*@", word) and before not in ("--broker", "--driver-option"):
            raise InputError("a broker's URL goes after --broker")


def topics_from(site: str) -> Topics:
    if not re.fullmatch(LEVEL_PATTERN, site):
        raise InputError("--site takes 1 to 64 letters, digits and _ . : -")
    return Topics(site)
