"""An operator at a second terminal."""

import json

import pytest

from tests.podfleet.test_live import outside_client, status_of
from tests.processes import eventually, podfleet, result_of, started


def test_robots_are_paused_resumed_and_removed_from_a_second_terminal(embedded, tmp_path):
    def robot(*words, status=0):
        return podfleet("robot", *words, "--broker", embedded.url, status=status)

    with (
        outside_client(embedded, "uagv/v2/+/+/state") as (_, heard),
        started(tmp_path, "run", "lab", "--speed", 10, "--broker", embedded.url, "--json") as run,
    ):
        eventually(lambda: status_of(embedded))
        assert robot("pause").stdout == "r1: paused\nr2: paused\nr3: paused\n"
        states = {message.topic: json.loads(message.payload) for message in list(heard)}
        assert [(s["paused"], s["driving"]) for s in states.values()] == [(True, False)] * 3
        assert "did you mean r1" in robot("resume", "r11", status=2).stderr
        assert robot("remove", "r2").stdout == "r2: removed\n"
        assert robot("resume", "--all").stdout == "r1: resumed\nr2: not on the floor\nr3: resumed\n"
        before = status_of(embedded)["units_picked"]
        eventually(lambda: status_of(embedded)["units_picked"] > before + 2)
        assert run.interrupt() == 0


def test_an_aisle_is_closed_and_opened_from_a_second_terminal(embedded, tmp_path):
    def aisle(*words, status=0):
        return podfleet("aisle", *words, "--broker", embedded.url, status=status)

    with started(tmp_path, "run", "lab", "--speed", 10, "--broker", embedded.url, "--json") as run:
        eventually(lambda: status_of(embedded))
        assert "did you mean r2c7" in aisle("close", "r2c1..r2c77", status=2).stderr
        assert "or pass --all" in aisle("open", status=2).stderr
        done = aisle("close", "r1c2..r2c3")
        assert done.stdout == "closed: r1c2, r2c2, r2c3\nclear: no robot is inside\n"
        assert "cut off by the closed nodes: station pick-1" in done.stderr
        assert aisle("open", "--all").stdout == "open: r1c2, r2c2, r2c3\n"
        before = status_of(embedded)["units_picked"]
        eventually(lambda: status_of(embedded)["units_picked"] > before)
        assert run.interrupt() == 0


def test_a_pause_that_no_robot_confirms_is_a_failure(embedded, tmp_path):
    with started(tmp_path, "dispatcher", "lab", "--broker", embedded.url):
        eventually(lambda: status_of(embedded))
        done = podfleet("robot", "pause", "r1", "--broker", embedded.url, status=1)
    assert (done.stdout, "not paused: r1 is silent" in done.stderr) == ("", True)


@pytest.mark.parametrize("command", ["run", "dispatcher"])
def test_a_speed_other_than_1_with_an_outside_vehicle_must_be_allowed(command):
    done = podfleet(command, "lab", "--robot", "acme/7", "--speed", 2, status=2)
    assert "--allow-speed" in done.stderr


def test_a_simulation_emulates_the_outside_vehicles():
    fleet = ["--set", "robots.count=0", "--set", "robots.outside.acme/7.profile=vda-5050-lib"]
    assert result_of("simulate", "lab", *fleet, "--duration", "5m")["units_picked"] > 0
