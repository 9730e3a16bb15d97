"""One MQTT connection, from its handshake to its end."""

import asyncio
import math
import socket
import ssl
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import count
from typing import Any

import aiomqtt

from broker.bus import Message
from broker.queues import Receipt
from broker.refusals import Door
from broker.wire import Wire

KEEPALIVE_S = 15
HANDSHAKE_S = 10.0
_ASK_AGAIN_S = (1, 5)
_LOGIN_REFUSALS = ("Bad user name or password", "Not authorized")


class MqttLink(aiomqtt.Client):
    """A `broker.client.Link`: an aiomqtt client that watches its socket itself.

    aiomqtt alone spends a task on each message, reads one message in each turn of the loop, cannot
    hang up so that the will is sent, and leaves its socket open when connecting is cancelled. So it
    connects, subscribes and keeps the link alive, and messages go straight to and from a `Wire`.
    """

    def __init__(
        self,
        door: Door,
        identifier: str,
        subscriptions: Mapping[str, int],
        will: Message | None,
    ) -> None:
        super().__init__(
            door.address.host,
            door.address.port,
            username=door.address.login.user,
            password=door.address.login.password,
            identifier=identifier,
            protocol=aiomqtt.ProtocolVersion.V311,
            will=aiomqtt.Will(*will) if will else None,
            tls_context=door.tls,
            keepalive=KEEPALIVE_S,
            timeout=math.inf,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        self.received: list[Message] = []
        self.on_progress: Callable[[], None] = lambda: None
        self._door, self._subscriptions = door, subscriptions
        self._answer: str | None = None
        """What the broker said to our connecting."""
        self._dropped = False
        """Whether something took the call, and then the TLS handshake failed."""
        self._retained: dict[str, int] = {}
        self._unheard = {t for t, qos in subscriptions.items() if qos and not {"+", "#"} & set(t)}
        """The single topics at QoS 1 on which nothing has come yet."""
        self._socket: Any = None
        self._wire: Wire
        self._blocked = self._will_write = False
        self._closed: asyncio.Future[None] = self._loop.create_future()
        paho = self._client
        paho.disable_logger()
        paho.on_message = paho.on_publish = paho.on_disconnect = None
        paho.on_socket_open = paho.on_socket_close = None
        paho.on_socket_register_write = paho.on_socket_unregister_write = None

    async def open(self) -> None:
        handshake = asyncio.create_task(self._handshake())
        try:
            await asyncio.wait(
                [handshake, self._closed], timeout=HANDSHAKE_S, return_when=asyncio.FIRST_COMPLETED
            )
            if handshake.done():
                handshake.result()
            if self._closed.done():
                cause = "it hung up" if self._answer in (None, "Success") else self._answer
            elif not handshake.done():
                cause = "it does not answer"
            else:
                self._door.admitted()
                return
        except aiomqtt.MqttError as error:
            cause = str(error)
        finally:
            handshake.cancel()
        if self._answer in _LOGIN_REFUSALS:
            raise self._door.login_refused()
        if self._answer is None and (self._dropped or self._closed.done()):
            raise await self._door.hung_up(cause)
        raise ConnectionError(cause)

    def _on_connect(
        self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None
    ) -> None:
        self._answer = str(reason_code)
        # After a refusal paho hangs up, and aiomqtt's error for it might never be collected.
        if not reason_code.is_failure:
            super()._on_connect(client, userdata, flags, reason_code, properties)

    async def _handshake(self) -> None:
        await self.__aenter__()
        await self._subscribe(list(self._subscriptions.items()))
        # nats-server can miss a retained message that is published while it sets up a QoS 1
        # subscription. Asking again fetches it, and `_receive` drops those that come twice.
        await self._subscribe([item for item in self._subscriptions.items() if item[1]])

    async def _subscribe(self, filters: list[tuple[str, int]]) -> None:
        answers = await self.subscribe(filters) if filters else ()
        for (topic_filter, _), answer in zip(filters, answers, strict=False):
            if answer not in (0, 1, 2):
                raise ConnectionError(f"it refuses a subscription to {topic_filter!r}")

    def _client_connect(self) -> None:
        # This runs in a thread, which cancellation does not stop. The loop touches the socket only
        # after it, and closes a socket that nobody wants any more.
        try:
            super()._client_connect()
        except (ssl.SSLError, ConnectionResetError, BrokenPipeError):
            self._dropped = True
            raise
        self._loop.call_soon_threadsafe(self._watch)

    def _watch(self) -> None:
        paho = self._client
        self._socket = paho.socket()
        paho.on_socket_close = lambda *_: self._forget()
        if self._socket is not None:
            self._wire = paho._sock = Wire(self._socket, paho._mid_generate)  # type: ignore[assignment]
        if self._socket is None or self._closed.done():
            self.close()
            return
        paho.on_socket_register_write = lambda *_: self._write_soon()
        self._loop.add_reader(self._socket.fileno(), self._read)

    def _receive(self, message: Message) -> None:
        topic = message.topic
        if message.retain or topic in self._unheard:
            if self._retained.get(topic) == hash(message.payload):
                return
            self._retained[topic] = hash(message.payload)
            self._unheard.discard(topic)
        self.received.append(message)

    def _read(self) -> None:
        if self._socket is None:
            return
        try:
            for message in self._wire.read():
                if message is None:
                    self._client.loop_read()
                else:
                    self._receive(message)
        except Exception:  # paho lets out whatever a malformed packet causes.
            self.close(clean=False)
        # What TLS has already decrypted does not make the socket readable.
        if isinstance(self._socket, ssl.SSLSocket) and self._socket.pending():
            self._loop.call_soon(self._read)
        self.on_progress()
        # Answers leave now, whatever long work the loop has next.
        if self._wire.unsent:
            self._write()

    def send(self, message: Message) -> Receipt:
        self._write_soon()
        return self._wire.publish(message)

    def _write_soon(self) -> None:
        if not self._will_write:
            self._will_write = True
            self._loop.call_soon(self._write)

    def _write(self) -> None:
        self._will_write = False
        if self._socket is None:
            return
        if self._client.want_write():
            self._client.loop_write()
        try:
            self._wire.flush()
        except OSError:
            self.close(clean=False)
        if self._socket is not None and self._blocked != bool(self._wire.unsent):
            self._blocked = not self._blocked
            if self._blocked:
                self._loop.add_writer(self._socket.fileno(), self._write)
            else:
                self._loop.remove_writer(self._socket.fileno())
        self.on_progress()

    def is_open(self) -> bool:
        return not self._closed.done()

    async def hold(self) -> None:
        self._client.on_subscribe = None
        for second in count(1):
            await asyncio.wait([self._closed], timeout=1)
            if not self.is_open():
                return
            self._client.loop_misc()
            # On a busy machine, nats-server has missed one in spite of the second subscription.
            if second in _ASK_AGAIN_S and self._unheard:
                self._client.subscribe([(topic, 1) for topic in self._unheard])

    async def leave(self, *, clean: bool) -> None:
        if self._socket is None:
            return
        # Closing a socket with unread data resets it, and the broker may then miss our last
        # packets and publish the will. A copy keeps it open until the broker has hung up.
        with (
            suppress(OSError),
            socket.fromfd(self._socket.fileno(), self._socket.family, self._socket.type) as copy,
        ):
            copy.setblocking(False)
            self.close(clean=clean)
            copy.shutdown(socket.SHUT_WR)
            while await self._loop.sock_recv(copy, 2**16):
                pass

    def close(self, *, clean: bool = True) -> None:
        sock = self._socket
        if sock is not None and clean:
            self._client.disconnect()
            self._client.loop_write()
        self._forget()
        if sock is not None:
            self._wire.close()

    def _forget(self) -> None:
        if self._socket is not None:
            self._loop.remove_reader(self._socket.fileno())
            self._loop.remove_writer(self._socket.fileno())
            self._socket = None
        if not self._closed.done():
            self._closed.set_result(None)
