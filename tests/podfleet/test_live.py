"""Real processes over a real broker."""

import asyncio
import json
import re
from collections import Counter
from contextlib import ExitStack, contextmanager

import paho.mqtt.client as paho
import pytest

from broker.mqtt import MqttBus
from podfleet.monitor import read_site
from podfleet.result import summary
from protocol.topics import Topics
from tests.brokers import free_port, is_listening
from tests.compose import services
from tests.podfleet.test_cli import REFEREE_KEYS, RESULT_KEYS
from tests.processes import eventually, podfleet, result_of, started
from tests.schemas import check_vda5050


@contextmanager
def outside_client(broker, *topics, login=None, client_id="", will=None):
    """Any MQTT client, with none of our code. Gives the client and what it has received."""
    heard, subscribed = [], []
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, client_id)
    if login:
        client.username_pw_set(login["user"], login["password"])
    if will:
        client.will_set(*will)
    client.on_message = lambda _client, _data, message: heard.append(message)
    client.on_subscribe = lambda *_: subscribed.append(True)
    client.connect(broker.address.host, broker.address.port)
    client.subscribe([(topic, 0) for topic in topics])
    client.loop_start()
    try:
        eventually(lambda: subscribed)
        yield client, heard
    finally:
        client.disconnect()
        client.loop_stop()


def status_of(broker):
    """As `podfleet status --json` gives it while a dispatcher runs, without a process's cost."""
    reading = read_site(MqttBus(broker.address), Topics(), patience_s=1)
    status, is_online = asyncio.run(reading)
    return json.loads(json.dumps(summary(status))) if status and is_online else None


def test_every_vda_5050_message_of_a_live_run_passes_the_official_schemas(broker, reference_data):
    with outside_client(broker, "uagv/#") as (_, heard):
        faults = ["--set", "faults.message_loss=0.05", "--set", "faults.delay=0.1"]
        timing = ["--duration", "150s", "--speed", 25]
        result = result_of("run", "--broker", broker.url, *timing, *faults)
    assert result.keys() >= RESULT_KEYS | REFEREE_KEYS
    assert result["units_picked"] > 0
    kinds = Counter(message.topic.rsplit("/", 1)[1] for message in heard)
    assert kinds.keys() == {"order", "state", "instantActions", "connection", "factsheet"}
    for message in heard:
        check_vda5050(reference_data, message.topic.rsplit("/", 1)[1], message.payload)


def test_a_live_run_ends_when_its_order_file_is_done(broker, tmp_path):
    (tmp_path / "orders.csv").write_text("order,sku,qty\nA,nut,3\nA,bolt,2\nB,nut,1\n")
    options = ["--orders", tmp_path / "orders.csv", "--speed", 50]
    result = result_of("run", *options, PODFLEET_BROKER=broker.url)
    assert (result["orders_completed"], result["units_picked"]) == (2, 6)


def test_an_outside_client_places_an_order_and_ctrl_c_prints_the_result(broker, tmp_path):
    options = ["--broker", broker.url, "--speed", 30, "--set", "orders.arrivals=none", "--json"]
    with (
        outside_client(broker, "podfleet/v1/main/orders/status") as (client, heard),
        started(tmp_path, "run", *options) as run,
    ):
        eventually(lambda: status_of(broker))
        assert result_of("status", "--broker", broker.url).keys() >= RESULT_KEYS
        order = {"id": "A-1", "lines": [{"sku": "sku-1", "quantity": 2}]}
        client.publish("podfleet/v1/main/orders/submit", json.dumps(order), qos=1)
        eventually(lambda: len(heard) == 2)
        assert run.interrupt() == 0
    assert [json.loads(message.payload) for message in heard] == [
        {"id": "A-1", "status": "accepted"},
        {"id": "A-1", "status": "completed"},
    ]
    assert json.loads(run.stdout)["units_picked"] == 2
    assert "\x1b" not in run.stderr
    assert "is gone" in podfleet("status", "--broker", broker.url, status=1).stderr


@pytest.mark.parametrize("dispatcher_first", [True, False])
def test_the_compose_services_work_as_plain_processes_in_any_order(
    broker, tmp_path, dispatcher_first
):
    commands = [*(command for command, _ in services(tmp_path)), ["referee", "demo"]]
    assert [c[0] for c in commands] == ["dispatcher", "robots", "stations", "orders", "referee"]
    with ExitStack() as stack:
        parts = {}
        for command in commands if dispatcher_first else commands[::-1]:
            arguments = [*command, "--speed", 20, "--json"]
            part = stack.enter_context(started(tmp_path, *arguments, PODFLEET_BROKER=broker.url))
            parts[command[0]] = part
            eventually(lambda part=part: part.stderr)
        monitor = stack.enter_context(started(tmp_path, "monitor", "--broker", broker.url))
        eventually(lambda: (status_of(broker) or {}).get("orders_completed", 0) >= 3)
        eventually(lambda: monitor.stdout)
        assert [part.interrupt() for part in (parts.pop("referee"), monitor)] == [0, 0]
        assert [part.interrupt() for part in parts.values()] == [0] * 4
    assert json.loads(parts["dispatcher"].stdout)["orders_completed"] >= 3


def test_emulated_parts_start_afresh_for_a_new_dispatcher(embedded, tmp_path):
    options = ["demo", "--speed", 20, "--broker", embedded.url]
    with ExitStack() as stack:
        robots, *_ = [
            stack.enter_context(started(tmp_path, part, *options))
            for part in ("robots", "stations", "orders")
        ]
        for _ in range(2):
            with started(tmp_path, "dispatcher", *options) as dispatcher:
                status = eventually(lambda: (s := status_of(embedded)) and s["units_picked"] and s)
                assert status["alerts"] == []
                assert dispatcher.interrupt() == 0
        assert robots.stderr.count("joined run") == 2


def test_a_run_says_so_when_its_broker_does_not_answer():
    url = f"mqtt://127.0.0.1:{free_port()}"
    assert url in podfleet("run", "--broker", url, status=1).stderr


def test_the_embedded_broker_moves_when_its_port_is_busy_and_goes_with_the_run(tmp_path):
    """Whoever has the usual port, the first run or a stranger, the second run must move."""
    with started(tmp_path, "run", "lab") as first:
        eventually(lambda: "units" in first.stderr)
        with started(tmp_path, "run", "lab") as second:
            moved = eventually(lambda: re.search(r"1883 is busy.*:(\d+)", second.stderr))
            assert is_listening(int(moved[1]))
            assert second.interrupt() == 0
        assert not is_listening(int(moved[1]))
        assert first.interrupt() == 0


def test_a_part_on_another_scenario_says_so(embedded, tmp_path):
    where = ["--broker", embedded.url]
    with (
        started(tmp_path, "dispatcher", "lab", "--speed", 5, *where),
        started(tmp_path, "stations", "lab", *where) as same,
        started(tmp_path, "orders", "demo", *where) as other,
    ):
        eventually(lambda: "same scenario" in other.stderr and "joined run" in same.stderr)
        assert same.interrupt() == 0
    assert "same scenario" not in same.stderr
