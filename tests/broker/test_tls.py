import gc
import shutil
import subprocess
from dataclasses import replace

import pytest

from broker.mqtt import BrokerUnreachable, MqttBus
from tests.broker.support import WAIT_S, payloads
from tests.brokers import Mosquitto


def self_signed(folder):
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=lab -addext"
    names = ["subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*request.split(), *names], check=True, capture_output=True)
    return key, certificate


# paho leaves the socket of a failed handshake to the garbage collector.
@pytest.mark.filterwarnings("ignore:unclosed <ssl.SSLSocket:ResourceWarning")
@pytest.mark.mosquitto
@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
async def test_mqtts_talks_only_to_a_broker_that_it_trusts(tmp_path, monkeypatch):
    key, certificate = self_signed(tmp_path)
    # Started by root, Mosquitto would become a user who cannot read the key.
    broker = Mosquitto(tmp_path, f"certfile {certificate}\nkeyfile {key}\nuser root\n")
    burst = [b"%d" % number * 50 for number in range(500)] + [bytes(2**22)]

    async def echo(patience_s):
        bus = MqttBus(replace(broker.address, tls=True), patience_s=patience_s)
        async with bus.connect("a", {"t": 1}) as connection:
            for payload in burst:
                connection.publish("t", payload, 1)
            return await payloads(connection, len(burst)) == burst

    broker.start()
    try:
        with pytest.raises(BrokerUnreachable, match="certificate verify failed"):
            await echo(patience_s=1)
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert await echo(patience_s=WAIT_S)
    finally:
        broker.stop()
        gc.collect()
