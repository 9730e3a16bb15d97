import pytest

from broker.login import Login
from broker.mqtt import BrokerAddress


@pytest.mark.parametrize(
    ("url", "address", "shown"),
    [
        ("mqtt://lab", BrokerAddress("lab", 1883), "mqtt://lab:1883"),
        ("mqtts://a.example", BrokerAddress("a.example", 8883, True), "mqtts://a.example:8883"),
        ("MQTT://127.0.0.1:2000/", BrokerAddress("127.0.0.1", 2000), "mqtt://127.0.0.1:2000"),
        ("mqtt://[::1]", BrokerAddress("::1", 1883), "mqtt://[::1]:1883"),
        ("mqtts://[::1]:65535", BrokerAddress("::1", 65535, True), "mqtts://[::1]:65535"),
    ],
)
def test_a_url_is_read_and_written_back(url, address, shown):
    assert BrokerAddress.parse(url) == address == BrokerAddress.parse(shown)
    assert str(address) == shown


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("", "mqtt://HOST"),
        ("lab:1883", "mqtt://HOST"),
        ("http://lab", "mqtt://HOST"),
        ("mqtt://", "mqtt://HOST"),
        ("mqtt://a..b", "mqtt://HOST"),
        ("mqtt://my lab", "mqtt://HOST"),
        ("mqtt://::1", "mqtt://HOST"),
        ("mqtt://lab/topic", "mqtt://HOST"),
        ("mqtt://[:::]", "IPv6"),
        ("mqtt://lab:0", "1 to 65535"),
        ("mqtt://lab:65536", "1 to 65535"),
        ("mqtt://lab:", "1 to 65535"),
        ("mqtt://ann@", "mqtt://HOST"),
    ],
)
def test_a_bad_url_is_refused_with_its_cause(url, cause):
    with pytest.raises(ValueError, match=cause):
        BrokerAddress.parse(url)


@pytest.mark.parametrize(
    "url",
    [
        "mqtt://ann:hunter2@lab:x",
        "mqtt://ann:hunter2@[:::]",
        "mqtt:/ann:hunter2@lab",
        "ann:hunter2@lab",
        "mqtt://ann:hunter2",
        "mqtt://lab?key=hunter2",
    ],
)
def test_a_refusal_never_repeats_a_secret(url):
    with pytest.raises(ValueError, match="broker URL") as refusal:
        BrokerAddress.parse(url)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("who", "login"),
    [
        ("ann", Login("ann")),
        ("ann:hunter2", Login("ann", "hunter2")),
        ("ann:hunter2@/#?:[", Login("ann", "hunter2@/#?:[")),
        ("a%40b:hunter2%25%C3%A9", Login("a@b", "hunter2%é")),
    ],
)
def test_a_login_in_the_url_is_read_and_never_shown(who, login):
    address = BrokerAddress.parse(f"mqtts://{who}@lab:1")
    assert address == BrokerAddress("lab", 1, True, login)
    assert str(address) == "mqtts://lab:1"
    assert "hunter2" not in f"{address!r} {address.login!r} {address.login}"
