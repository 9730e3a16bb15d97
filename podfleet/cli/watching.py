"""The commands that look at a running site."""

from podfleet.cli import options
from podfleet.cli.output import finish


def monitor(
    broker: options.Broker = None,
    site: options.SiteName = "main",
    headless: options.Headless = False,
) -> None:
    """Watch a running site. Without a terminal it prints plain progress lines.

    Example: podfleet monitor --broker mqtt://127.0.0.1:1883
    """
    from podfleet import remote

    remote.run_monitor(options.address_from(broker), options.topics_from(site), headless=headless)


def status(
    broker: options.Broker = None, site: options.SiteName = "main", as_json: options.AsJson = False
) -> None:
    """Print a running site's result so far.

    Example: podfleet status --json
    """
    from podfleet import remote

    finish(
        remote.ask_status(options.address_from(broker), options.topics_from(site)), as_json=as_json
    )
