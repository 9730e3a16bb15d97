"""The bus over MQTT 3.1.1, with reconnection. `broker.queues` states its limits."""

import sys
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from functools import partial
from urllib.parse import quote

from broker.address import BrokerAddress, BrokerUnreachable
from broker.bus import Connection, Message
from broker.client import Client, Reachability
from broker.link import MqttLink
from broker.queues import Drops
from broker.refusals import Door

__all__ = ["BrokerAddress", "BrokerUnreachable", "MqttBus"]


class MqttBus:
    """Gives each client a connection of its own.

    With `patience_s`, `connect` raises `BrokerUnreachable` after that long unless some client of
    this bus has reached the broker. From then on every client waits for as long as it takes.
    Until then, a refused login or certificate raises it at once.
    """

    def __init__(self, address: BrokerAddress, *, patience_s: float | None = None) -> None:
        self._door = Door(address)
        self._id_suffix = f"-{suffix}" if (suffix := address.login.id_suffix) else ""
        self._reachability = Reachability(address, patience_s)
        self._drops = Drops()
        raise_open_file_limit()

    @asynccontextmanager
    async def connect(
        self,
        client_id: str,
        subscriptions: Mapping[str, int],
        *,
        will: Message | None = None,
        on_link: Callable[[Connection, bool], None] | None = None,
        rejoin: bool = True,
    ) -> AsyncIterator[Connection]:
        # The embedded broker refuses an id with a dot or a space. Escaping keeps ids distinct.
        identifier = quote(client_id + self._id_suffix, safe=":").replace(".", "%2E")
        new_link = partial(MqttLink, self._door, identifier, dict(subscriptions), will)
        client = Client(new_link, self._reachability, self._drops, on_link)
        async with client.running(rejoin=rejoin):
            yield client


def raise_open_file_limit() -> None:
    """Each robot has a socket, and the usual limit is 256 or 1,024 files."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        # macOS calls its hard limit infinite, and refuses more than 10,240.
        wanted = 10_240 if hard == resource.RLIM_INFINITY else hard
        if soft != resource.RLIM_INFINITY and soft < wanted:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
