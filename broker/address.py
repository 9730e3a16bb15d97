"""Where a broker is."""

import re
from dataclasses import dataclass
from typing import Self
from urllib.parse import urlsplit

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_NAME = r"(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?"
_URL = re.compile(
    rf"(?i:mqtts?)://(?:{_NAME}|\[[0-9A-Fa-f:.]+(?:%\w+)?\])(?::(?P<port>[^/?#]*))?/?", re.ASCII
)


class BrokerUnreachable(Exception):
    """No broker answered, or ours did not start. The text is for the user."""


@dataclass(frozen=True, slots=True)
class BrokerAddress:
    host: str
    port: int
    tls: bool = False

    @classmethod
    def parse(cls, url: str) -> Self:
        """Read `mqtt://HOST[:PORT]` or `mqtts://…`. No error repeats it: it may hold a secret."""
        if "@" in url:
            raise ValueError("a broker URL cannot hold a user name or password")
        match = _URL.fullmatch(url)
        if not match:
            raise ValueError(
                "a broker URL is mqtt://HOST[:PORT] or mqtts://HOST[:PORT],"
                " such as mqtt://127.0.0.1:1883 or mqtt://[::1]"
            )
        port = match["port"]
        if port is not None and not (re.fullmatch("[0-9]{1,5}", port) and 0 < int(port) < 65536):
            raise ValueError("the port in a broker URL is a number from 1 to 65535")
        try:
            parts = urlsplit(url)
        except ValueError:
            raise ValueError("the brackets in a broker URL hold an IPv6 address") from None
        scheme = parts.scheme
        return cls(parts.hostname or "", parts.port or _DEFAULT_PORTS[scheme], scheme == "mqtts")

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"
