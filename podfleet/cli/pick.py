"""The command with which a person works a station."""

import re
from typing import Annotated

from typer import Argument

from podfleet.cli import options
from podfleet.errors import InputError
from protocol.topics import LEVEL_PATTERN


def pick(
    station: Annotated[
        str, Argument(metavar="STATION", help="One that the scenario lists in stations.real.")
    ],
    broker: options.Broker = None,
    site: options.SiteName = "main",
) -> None:
    """Work a real station: see what to pick, confirm it, or report a short pick.

    Example: podfleet pick pick-1
    """
    from podfleet.picker import work_station

    if not re.fullmatch(LEVEL_PATTERN, station):
        raise InputError("a station's name is 1 to 64 letters, digits and _ . : -")
    work_station(options.address_from(broker), options.topics_from(site), station)
