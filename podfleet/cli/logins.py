"""The command that makes a broker's logins."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_USUAL = Path("logins")


def logins(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where they are kept.")] = _USUAL,
    robot: Annotated[
        list[str] | None,
        Option(metavar="MANUFACTURER/SERIAL", help="Add a login for this robot. Repeatable."),
    ] = None,
    station: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Add a login for this real station. Repeatable."),
    ] = None,
) -> None:
    """Make a login for each role, and Mosquitto's passwords, ACL and configuration.

    Logins that exist are kept. To revoke one, delete its file and run this again.

    Example: podfleet logins --robot acme/7
    """
    from podfleet.logins import device_user, write_logins

    devices = [device_user("robot", name) for name in robot or ()]
    devices += [device_user("station", name) for name in station or ()]
    for path in write_logins(folder, devices):
        print(f"New login: {path}")
    print(f"Start Mosquitto in {folder / 'mosquitto'}: mosquitto -c mosquitto.conf")
    print("If it is running, send it SIGHUP. PODFLEET_LOGIN=FILE gives a command its login.")
