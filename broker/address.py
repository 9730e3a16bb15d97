"""Where a broker is."""

import re
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import unquote, urlsplit

from broker.login import Login

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_NAME = r"(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?"
_URL = re.compile(
    rf"(?i:mqtts?)://(?:{_NAME}|\[[0-9A-Fa-f:.]+(?:%\w+)?\])(?::(?P<port>[^/?#]*))?/?", re.ASCII
)


class BrokerUnreachable(Exception):
    """No broker answered, it turned us away, or ours did not start. The text is for the user."""


@dataclass(frozen=True, slots=True)
class BrokerAddress:
    host: str
    port: int
    tls: bool = False
    login: Login = field(default=Login(), repr=False)

    @classmethod
    def parse(cls, url: str) -> Self:
        """Read `mqtt[s]://[USER[:PASSWORD]@]HOST[:PORT]`. No error repeats any of it."""
        # People do not escape their passwords, so all up to the last @ is the login.
        scheme, slashes, rest = url.partition("://")
        who, _, where = rest.rpartition("@")
        url = scheme + slashes + where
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
        user, _, password = (unquote(part, errors="surrogateescape") for part in who.partition(":"))
        return cls(
            parts.hostname or "",
            parts.port or _DEFAULT_PORTS[parts.scheme],
            parts.scheme == "mqtts",
            Login(user or None, password or None),
        )

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"
