"""The commands that look at a running site."""

from typing import Annotated

from typer import Option

from podfleet.cli import options
from podfleet.cli.output import CsvFile, finish

AsciiOnly = Annotated[
    bool, Option("--ascii", help="Draw with ASCII characters only; also PODFLEET_ASCII=1.")
]


def monitor(
    broker: options.Broker = None,
    site: options.SiteName = "main",
    headless: options.Headless = False,
    ascii_only: AsciiOnly = False,
) -> None:
    """Watch and operate a running site. Without a terminal it prints plain progress lines.

    Example: podfleet monitor --broker mqtt://127.0.0.1:1883
    """
    from podfleet import remote

    address, names = options.address_from(broker), options.topics_from(site)
    remote.run_monitor(address, names, headless=headless, ascii_only=ascii_only)


def status(
    broker: options.Broker = None,
    site: options.SiteName = "main",
    as_json: options.AsJson = False,
    csv: CsvFile = None,
) -> None:
    """Print a running site's result so far.

    Example: podfleet status --json
    """
    from podfleet import remote

    finish(
        remote.ask_status(options.address_from(broker), options.topics_from(site)),
        as_json=as_json,
        csv=csv,
    )
