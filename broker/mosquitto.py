"""A Mosquitto that starts and stops with this process, on loopback and open to all."""

import re
import shutil
import socket
from pathlib import Path

from broker.address import BrokerAddress
from broker.embedded import HOST, Server
from broker.mqtt import raise_open_file_limit


def find_mosquitto() -> str | None:
    # Debian puts it in /usr/sbin, which is not on an ordinary user's PATH.
    return shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")


class Mosquitto(Server):
    """On a free port, with the settings of `mosquitto.conf` but for its logins."""

    NAME = "Mosquitto"

    def __init__(self, program: str) -> None:
        self._program = program
        with socket.create_server((HOST, 0)) as probe:
            port = probe.getsockname()[1]
        raise_open_file_limit()
        super().__init__(BrokerAddress(HOST, port))

    def _launch(self) -> tuple[list[str], str]:
        shipped = Path(__file__).with_name("mosquitto.conf").read_text()
        kept = re.sub(r"(?m)^(allow_anonymous|password_file|acl_file|listener) .*", "", shipped)
        own = f"listener {self._wanted.port} {HOST}\nallow_anonymous true\n"
        return [self._program, "-c", "{config}"], own + kept

    def _port_in(self, line: str) -> int | None:
        return self._wanted.port if line.rstrip().endswith(" running") else None
