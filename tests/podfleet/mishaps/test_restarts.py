"""Scripted faults on the real clock, and real kills of the parts and the broker."""

import json
from contextlib import ExitStack

import pytest
from msgspec.structs import replace

from controller.snapshot import Snapshot
from tests.podfleet.mishaps.test_script import script, step
from tests.podfleet.test_live import outside_client
from tests.processes import eventually, result_of, started
from tests.sites import setup_of

SITE = "podfleet/v1/main"


def order_file(folder, count):
    rows = [f"o{number},sku{number % 7},2" for number in range(count)]
    (folder / "orders.csv").write_text("\n".join(["order,sku,qty", *rows]))
    return folder / "orders.csv"


def test_a_script_runs_on_the_real_clock(embedded, tmp_path):
    steps = script(
        step(10, "robot-death", target="r1", length=20),
        step(20, "link-cut", target="r2", length=10),
        step(40, "broker-outage", length=10),
        step(60, "bad-payloads"),
    )
    options = ["--orders", order_file(tmp_path, 6), "--speed", 40, "--set", steps]
    with outside_client(embedded, "uagv/v2/podfleet/r1/connection") as (_, heard):
        result = result_of("run", "lab", "--broker", embedded.url, *options)
    assert (result["orders_completed"], result["units_picked"]) == (6, 12)
    assert any(b"CONNECTIONBROKEN" in message.payload for message in heard)


def test_a_resumed_fleet_keeps_its_charge_and_leaves_removed_robots_off():
    setup = setup_of("lab", "battery.enabled=true")
    state = Snapshot.from_bytes(setup.saved)
    state.robots["r1"] = replace(state.robots["r1"], absent=True)
    state.robots["r2"] = replace(state.robots["r2"], charge=0.37)
    robots = setup.resumed(state.to_bytes()).robots()
    assert [(robot.spec.name, robot.charge) for robot in robots] == [("r2", 0.37), ("r3", 1.0)]


@pytest.mark.mosquitto
def test_the_parts_and_the_broker_can_be_killed_in_mid_run(mosquitto, tmp_path):
    removal = script(step(20, "remove", target="r3"))
    options = ["lab", "--orders", order_file(tmp_path, 25), "--speed", 40, "--set", removal]
    options += ["--set", "robots.speed=1.5", "--broker", mosquitto.url, "--json"]

    def status_when(wanted):
        def look():
            return heard and wanted(status := json.loads(heard[-1].payload)) and status

        with outside_client(mosquitto, f"{SITE}/status") as (_, heard):
            return eventually(look)

    def pick_more(units):
        before = status_when(bool)["measures"]["units_picked"]
        status_when(lambda status: status["measures"]["units_picked"] >= min(before + units, 50))

    with ExitStack() as stack:

        def start(name):
            return stack.enter_context(started(tmp_path, name, *options))

        parts = {name: start(name) for name in ("referee", "robots", "stations", "orders")}
        eventually(lambda: all(part.stderr for part in parts.values()))
        parts["dispatcher"] = start("dispatcher")
        pick_more(4)
        mosquitto.stop()
        eventually(lambda: "Lost the broker" in parts["referee"].stderr)
        mosquitto.start()
        pick_more(16)
        status_when(lambda status: any(robot.get("loaded") for robot in status["robots"]))
        for name in ("robots", "stations", "orders"):
            parts[name].process.kill()
            parts[name].process.wait()
        with outside_client(mosquitto, "uagv/v2/podfleet/+/state") as (_, states):
            parts |= {name: start(name) for name in ("robots", "stations", "orders")}
            status = status_when(lambda status: status["measures"]["orders_completed"] == 25)
        assert {message.topic.split("/")[3] for message in states} == {"r1", "r2"}
        assert status["measures"]["units_picked"] == 50
        assert parts["referee"].interrupt() == 0, parts["referee"].stderr
    assert "on trust" not in parts["referee"].stderr
