import gc
import shutil
from dataclasses import replace

import pytest

from broker.login import Login
from broker.mqtt import BrokerUnreachable, MqttBus
from podfleet.credentials import locate
from podfleet.errors import InputError
from podfleet.logins import write_logins
from tests.broker.certificates import issue
from tests.broker.support import WAIT_S, payloads, stay
from tests.brokers import Mosquitto, running

pytestmark = [
    pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl"),
    # paho leaves the socket of a failed handshake to the garbage collector.
    pytest.mark.filterwarnings("ignore:unclosed <ssl.SSLSocket:ResourceWarning"),
]


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pki")
    issue(folder, "ca")
    issue(folder, "other")
    issue(folder, "broker", by="ca")
    issue(folder, "misnamed", by="ca", host="DNS:elsewhere.invalid")
    issue(folder, "dispatcher", by="ca")
    issue(folder, "stranger", by="other")
    return folder


@pytest.fixture
def secure(request, pki, tmp_path):
    """The shipped configuration, with the lines for TLS from docs/security.md."""
    name = getattr(request, "param", "broker")
    write_logins(tmp_path / "logins", [])
    # Started by root, Mosquitto would become a user who cannot read the key.
    lines = f"certfile {pki}/{name}.pem\nkeyfile {pki}/{name}.key\nuser root\n"
    lines += f"cafile {pki}/ca.pem\nrequire_certificate true\nuse_identity_as_username true\n"
    yield from running(Mosquitto(tmp_path / "logins/mosquitto", lines, secured=True))
    gc.collect()


def bus_to(broker, pki, *, ca="ca", cert="dispatcher", tls=True):
    files = (pki / f"{cert}.pem", pki / f"{cert}.key") if cert else ()
    login = Login(None, None, ca and pki / f"{ca}.pem", *files)
    return MqttBus(replace(broker.address, tls=tls, login=login), patience_s=WAIT_S)


@pytest.mark.mosquitto
async def test_a_certificate_is_a_login_with_the_rights_of_its_name(secure, pki):
    burst = [b"%d" % number * 50 for number in range(500)] + [bytes(2**22)]
    async with bus_to(secure, pki).connect("a", {"#": 1}) as connection:
        connection.publish("podfleet/v1/main/policy/request", b"not the dispatcher's to ask", 1)
        for payload in burst:
            connection.publish("podfleet/v1/main/status", payload, 1)
        assert await payloads(connection, len(burst)) == burst


@pytest.mark.mosquitto
@pytest.mark.parametrize(
    ("secure", "wrong", "cause"),
    [
        ("broker", {"ca": None}, "has a certificate that is not trusted: .*PODFLEET_CA"),
        ("broker", {"ca": "other"}, "has a certificate that is not trusted: "),
        ("misnamed", {}, "has a certificate that is not trusted: IP address mismatch"),
        ("broker", {"cert": None}, "needs a client certificate"),
        ("broker", {"cert": "stranger"}, "refuses the client certificate: unknown ca"),
        ("broker", {"tls": False}, "speaks TLS on that port"),
    ],
    indirect=["secure"],
)
async def test_a_refusal_names_its_cause(secure, pki, wrong, cause):
    with pytest.raises(BrokerUnreachable, match=rf"^the broker at \S+ {cause}"):
        await stay(bus_to(secure, pki, **wrong), "a", [])


async def test_mqtts_to_a_plain_port_says_so(broker, pki):
    with pytest.raises(BrokerUnreachable, match=r"^the broker at \S+ does not speak TLS"):
        await stay(bus_to(broker, pki), "a", [])
    gc.collect()


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("ca = 'none.pem'", "none.pem: cannot read the file"),
        ("ca = 'ca.key'", "ca.key: it holds no certificate"),
        ("cert = 'dispatcher.pem'", "dispatcher.pem: cannot use the certificate and its key"),
        ("cert = 'dispatcher.pem'\nkey = 'stranger.key'", "stranger.key: this is not the key of"),
        ("key = 'dispatcher.key'", "no certificate"),
    ],
)
def test_a_bad_certificate_file_is_bad_input(pki, monkeypatch, lines, cause):
    (pki / "my.login").write_text(lines)
    monkeypatch.setenv("PODFLEET_LOGIN", str(pki / "my.login"))
    with pytest.raises(InputError, match=cause):
        locate("mqtts://127.0.0.1")
