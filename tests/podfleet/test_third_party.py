"""Three unmodified vehicles of vda-5050-lib, over Mosquitto, with real podfleet processes."""

import json
import tomllib
from contextlib import ExitStack, contextmanager

import pytest

from podfleet.scenario import build_floor, load_scenario
from tests.podfleet.test_live import outside_client
from tests.processes import eventually, result_of, started
from tests.third_party.vehicles import Vehicle

pytestmark = [pytest.mark.mosquitto, pytest.mark.third_party]

SPEED = 10
FLOOR = build_floor(load_scenario("lab"))
STATIONS = {FLOOR.nodes[station.node].id for station in FLOOR.stations}
# An aisle, a storage place and a parking place, with no last node, a false one and an unknown one.
STARTS = {"lib/a": ("r2c3", ""), "lib/b": ("r4c4", "r2c1"), "lib/c": ("r6c2", "0")}
ALONE = ["robots.count=0"]
AMONG = ["robots.count=3"]
QUICK_WORKERS = ["stations.pick_s=1", "stations.handle_s=1", "stations.put_s=1"]
"""So that it is robots that the site is short of."""


@pytest.fixture
def vehicles(mosquitto, tmp_path):
    with ExitStack() as stack:
        fleet = [Vehicle(mosquitto, tmp_path, name, SPEED) for name in STARTS]
        for vehicle, (start, last) in zip(fleet, STARTS.values(), strict=True):
            stack.callback(vehicle.kill)
            node = FLOOR.nodes[FLOOR.index[start]]
            vehicle.start(node.x, node.y, lastNodeId=last)
        yield fleet


class Run:
    """What any client on the broker sees of a run."""

    def __init__(self, command, vehicles, heard):
        self._command, self._vehicles, self._heard = command, vehicles, heard
        self._read, self._by_topic = 0, {}

    def messages(self, topic):
        for message in self._heard[self._read :]:
            self._by_topic.setdefault(message.topic, []).append(json.loads(message.payload))
            self._read += 1
        return self._by_topic.get(topic, [])

    def states(self, name):
        return self.messages(f"uagv/v2/{name}/state")

    def orders(self, status):
        told = self.messages("podfleet/v1/main/orders/status")
        return {order["id"] for order in told if order["status"] == status}

    def until(self, happened):
        def look():
            assert self._command.process.poll() is None, self._command.stderr
            for vehicle in self._vehicles:
                vehicle.check_alive()
            return happened()

        return eventually(look)

    def has_worked(self, name, since=0):
        """Whether it has brought a pod to a station."""
        return any(
            s.get("loads") and s["lastNodeId"] in STATIONS for s in self.states(name)[since:]
        )

    def complete_all_that_is_ordered(self):
        ordered = self.until(lambda: self.orders("accepted"))
        self.until(lambda: ordered <= self.orders("completed"))

    def kill(self, vehicle):
        """Returns its last state. Its will comes after all else that it sent."""
        topic = f"uagv/v2/{vehicle.name}/connection"
        vehicle.kill()
        eventually(lambda: self.messages(topic)[-1]["connectionState"] == "CONNECTIONBROKEN")
        return self.states(vehicle.name)[-1]


@contextmanager
def run_of(broker, folder, vehicles, overrides):
    """Afterwards the referee must have found nothing."""
    options = ["--broker", broker.url, "--speed", SPEED, "--allow-speed", "--json"]
    options += [f"--robot={vehicle.name}=vda-5050-lib" for vehicle in vehicles]
    options += [f"--set={override}" for override in (*overrides, *QUICK_WORKERS)]
    topics = ("uagv/v2/+/+/state", "uagv/v2/+/+/connection", "podfleet/v1/main/orders/status")
    with (
        outside_client(broker, *topics) as (_, heard),
        started(folder, "run", "lab", "--policy", "pick-order=fcfs", *options) as command,
    ):
        yield Run(command, vehicles, heard)
        assert command.interrupt() == 0, command.stderr
    result = json.loads(command.stdout)
    assert (result["collisions"], result["release_overlaps"], result["stock_error"]) == (0, 0, 0)
    assert result["orders_completed"] > 0


def test_three_vehicles_pass_the_check(mosquitto, tmp_path, vehicles):
    options = ["lab", "--broker", mosquitto.url, "--yes", "--json"]
    with ExitStack() as stack:
        checks = [
            stack.enter_context(
                started(tmp_path, "robot", "check", f"{name}=vda-5050-lib", *options)
            )
            for name in STARTS
        ]
        for check, (start, _) in zip(checks, STARTS.values(), strict=True):
            assert check.wait() == 0, check.stderr
            steps = {step["name"]: step for step in json.loads(check.stdout)["steps"]}
            assert {step["outcome"] for step in steps.values()} == {"passed"}
            assert not any(step["settings"] for step in steps.values())
            assert steps["position"]["detail"].endswith(f"on node {start}")


def test_with_no_profile_the_check_finds_one_that_passes(mosquitto, tmp_path, request):
    vehicle = Vehicle(mosquitto, tmp_path, "lib/a", SPEED)
    request.addfinalizer(vehicle.kill)
    vehicle.start(0, 0, mapId="local", lastNodeId="0")
    options = ["--broker", mosquitto.url, "--yes"]
    text = result_of("robot", "check", "lib/a", *options)["profile"]
    found = tomllib.loads(text)["profiles"]["mine"]
    assert found.items() >= {"version": "2.0", "map_id": "local", "speed": 2}.items()
    assert (found["instant_actions_key"], found["omits_empty_loads"]) == ("instantActions", True)
    assert found["pick_parameters"]["loadType"] == found["drop_parameters"]["loadType"] == "EPAL"
    (tmp_path / "mine.toml").write_text(f"{text}origin_x = 1\n[floor]\nmap = 'P.SS'")
    assert result_of("robot", "check", "lib/a", tmp_path / "mine.toml", *options)["passed"]


@pytest.mark.parametrize(
    ("overrides", "emulated"),
    [(ALONE, []), (AMONG, ["podfleet/r1", "podfleet/r2"])],
    ids=["alone", "among"],
)
def test_they_complete_orders(mosquitto, tmp_path, vehicles, overrides, emulated):
    with run_of(mosquitto, tmp_path, vehicles, overrides) as run:
        run.until(lambda: all(map(run.has_worked, (*STARTS, *emulated))))
        run.complete_all_that_is_ordered()


@pytest.mark.parametrize("overrides", [ALONE, AMONG], ids=["alone", "among"])
def test_orders_complete_though_one_is_killed_in_mid_route_empty_and_then_loaded(
    mosquitto, tmp_path, vehicles, overrides
):
    def is_under_way(state, loaded):
        return (
            any(n["released"] for n in state["nodeStates"]) and bool(state.get("loads")) == loaded
        )

    def under_way(loaded):
        told = ((vehicle, run.states(vehicle.name)) for vehicle in vehicles)
        return next((v for v, states in told if states and is_under_way(states[-1], loaded)), None)

    with run_of(mosquitto, tmp_path, vehicles, overrides) as run:
        loads = [False, True]
        while loads:
            victim = run.until(lambda: under_way(loads[0]))
            last = run.kill(victim)
            since = len(run.states(victim.name))
            victim.start(**{key: last["agvPosition"][key] for key in ("x", "y", "theta")})
            run.until(lambda name=victim.name, since=since: run.has_worked(name, since))
            # It may have arrived just before the blow, which then does not count.
            if is_under_way(last, loads[0]):
                del loads[0]
        run.complete_all_that_is_ordered()
