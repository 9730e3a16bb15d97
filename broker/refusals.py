"""Telling a broker that turns us away from one that is not there."""

import asyncio
import logging
import math
import socket
import ssl
from contextlib import suppress

from broker.address import BrokerAddress, BrokerUnreachable
from broker.login import in_words

log = logging.getLogger("podfleet")

_PROBE_S = 2.0
_NAMELESS_CONNECT = b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x01\x00\x00"
_CONNACK = b"\x20\x02"


class Door:
    """What the clients of one bus learn from being let in or turned away.

    A refusal ends a command at its start. Later it is only logged, since a site that is running
    must outlast a mistake in its broker's configuration.
    """

    def __init__(self, address: BrokerAddress) -> None:
        self.address = address
        self.tls = address.login.tls_context() if address.tls else None
        self._admitted = False
        self._told: str | None = None
        self._probed_s = -math.inf

    def admitted(self) -> None:
        self._admitted, self._told = True, None

    def login_refused(self) -> Exception:
        login = self.address.login
        if login.password:
            return self._refused("refuses the user name or password")
        if login.user:
            return self._refused("refuses the user name, which has no password with it")
        if login.cert:
            return self._refused("does not accept the client certificate as a login")
        return self._refused(
            "needs a login. Set PODFLEET_LOGIN, or PODFLEET_USER and PODFLEET_PASSWORD"
        )

    async def hung_up(self, cause: str) -> Exception:
        """Ask again to learn why: paho drops TLS alerts, and a wrong scheme leaves no trace."""
        now = asyncio.get_running_loop().time()
        if now > self._probed_s + _PROBE_S:
            self._probed_s = now
            if reason := await asyncio.to_thread(self._probe):
                return self._refused(reason)
        return ConnectionError(cause)

    def _refused(self, reason: str) -> Exception:
        words = f"broker at {self.address} {reason}"
        if not self._admitted:
            return BrokerUnreachable(f"the {words}")
        if reason != self._told:
            self._told = reason
            log.warning("The %s; trying again", words)
        return ConnectionError(f"it {reason}")

    def _probe(self) -> str | None:
        """No probe sends a user name or a password."""
        if self.tls is None:
            return "speaks TLS on that port. Use mqtts://" if self._speaks_tls() else None
        try:
            with self.tls.wrap_socket(self._call(), server_hostname=self.address.host) as secure:
                secure.recv(1)  # In TLS 1.3 the verdict on our certificate follows the handshake.
        except ssl.SSLCertVerificationError as error:
            hint = "" if self.address.login.ca else ". PODFLEET_CA names your own authority"
            return f"has a certificate that is not trusted: {error.verify_message.strip('.')}{hint}"
        except OSError as error:
            if alert := _alert(error):
                return self._explain(alert)
            if not isinstance(error, TimeoutError) and self._speaks_plainly():
                return "does not speak TLS on that port"
        return None

    def _explain(self, alert: str) -> str:
        about_certificates = "certificate" in alert or alert in ("unknown ca", "decrypt error")
        if self.address.login.cert and about_certificates:
            return f"refuses the client certificate: {alert}"
        if about_certificates:
            return "needs a client certificate. Set PODFLEET_CERT and PODFLEET_KEY"
        return f"refuses the TLS connection, or wants another client certificate: {alert}"

    def _call(self) -> socket.socket:
        return socket.create_connection((self.address.host, self.address.port), _PROBE_S)

    def _speaks_tls(self) -> bool:
        try:
            # It trusts nobody, so a server that shows a certificate fails at that point.
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            context.wrap_socket(self._call(), server_hostname=self.address.host).close()
        except OSError as error:
            return isinstance(error, ssl.SSLCertVerificationError) or bool(_alert(error))
        return True

    def _speaks_plainly(self) -> bool:
        with suppress(OSError), self._call() as plain:
            plain.sendall(_NAMELESS_CONNECT)
            return plain.recv(2) == _CONNACK
        return False


def _alert(error: OSError) -> str:
    """What the other side said as it ended the TLS connection, if anything."""
    return in_words(error).partition(" alert ")[2] if isinstance(error, ssl.SSLError) else ""
