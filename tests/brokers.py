"""Real brokers for tests, each on a loopback port of its own."""

import os
import re
import secrets
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest

from broker.address import BrokerAddress
from broker.embedded import Server

MOSQUITTO_CONF = Path(__file__).parent.parent / "broker" / "mosquitto.conf"
REAL_BROKERS = ["embedded", pytest.param("mosquitto", marks=pytest.mark.mosquitto)]


def free_port():
    """A port below those that the system hands out, so it stays free while a broker is down."""
    while True:
        port = 12_000 + secrets.randbelow(20_000)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Broker:
    """`stop()` kills it, and `start()` brings it back, empty, at the same `url`."""

    def __init__(self):
        self.address = BrokerAddress("127.0.0.1", free_port())
        self.url = str(self.address)


class Embedded(Broker):
    def start(self):
        self._server = Server(self.address)
        self._server.address()

    def stop(self):
        self._server.close()


class Mosquitto(Broker):
    """Open to all, unless `secured`. Then `folder` is one that `podfleet logins` wrote for it."""

    def __init__(self, folder, extra="", *, secured=False):
        super().__init__()
        # Debian puts it in /usr/sbin, which is not on an ordinary user's PATH.
        self._program = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
        if not self._program:
            give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
            give_up("mosquitto is not installed")
        listener = f"listener {self.address.port} 127.0.0.1"
        text, count = re.subn(r"(?m)^listener .*", listener, MOSQUITTO_CONF.read_text())
        assert count == 1
        if not secured:
            text = re.sub(r"(?m)^(allow_anonymous|password_file|acl_file) .*", "", text)
            text += "allow_anonymous true\n"
        self._conf, self._log = folder / "mosquitto.conf", folder / "mosquitto.log"
        self._conf.write_text(text + extra)

    def start(self):
        with self._log.open("w") as log:
            command = [self._program, "-c", self._conf.name]
            self.process = subprocess.Popen(command, stderr=log, cwd=self._conf.parent)
        deadline = time.monotonic() + 20
        while " running" not in self._log.read_text():
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.stop()
                pytest.fail(f"mosquitto did not start:\n{self._log.read_text()}")
            time.sleep(0.01)

    def stop(self):
        self.process.kill()
        self.process.wait()


def running(broker):
    broker.start()
    yield broker
    broker.stop()


@pytest.fixture
def embedded():
    yield from running(Embedded())


@pytest.fixture
def mosquitto(request, tmp_path_factory):
    assert request.node.get_closest_marker("mosquitto"), "mark this test with `mosquitto`"
    yield from running(Mosquitto(tmp_path_factory.mktemp("mosquitto")))


@pytest.fixture(params=REAL_BROKERS)
def broker(request):
    return request.getfixturevalue(request.param)
