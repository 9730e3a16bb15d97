"""The example driver, its stand-in robot and a broker, each a real process."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from protocol.codec import decode, encode
from protocol.vda5050 import InstantActions, State
from tests.agents.robot.track import action, place, route
from tests.brokers import free_port
from tests.podfleet.test_live import outside_client
from tests.processes import eventually, podfleet, result_of, started

EXAMPLES = Path(__file__).parents[3] / "examples"
DRIVER = ["--robot", "acme/7", "--driver", EXAMPLES / "diff_drive.py"]
QUICK = ["speed=0.8", "turn_rate=4", "braking=2"]
ROOT = "uagv/v2/acme/7"
SCENARIO = """
version = 1
floor = { map = "#P#\\n...\\nSWS", cell_m = 0.5 }
pods = { count = 1, radius_m = 0.15 }
stations = { pick_s = 0.1, handle_s = 0.1 }
replenishment = { enabled = false }
robots = { count = 0, radius_m = 0.15, outside."acme/7".profile = "mine" }
profiles.mine = { speed = 0.8, map_id = "room", origin_x = 0.5, rotation_deg = 90 }
"""


class Rig:
    def __init__(self, stack, folder, broker, *link, scenario="lab"):
        self._told = folder / "robot.out"
        quick = ["--acceleration", "8", "--lift-s", "0.2"]
        command = [sys.executable, EXAMPLES / "stand_in_robot.py", *link, *quick]
        self.robot = subprocess.Popen(command, stdout=stack.enter_context(self._told.open("w")))
        stack.callback(self.robot.wait)
        stack.callback(self.robot.kill)
        port = eventually(self._told.read_text).strip()
        self._client, self._heard = stack.enter_context(outside_client(broker, f"{ROOT}/state"))
        options = [f"--driver-option={each}" for each in (f"port={port}", *QUICK)]
        self.bridge = stack.enter_context(
            started(folder, "robots", scenario, *DRIVER, *options, "--broker", broker.url)
        )
        self.until(lambda state: True)

    def until(self, wanted):
        def look():
            ended = self.bridge.process.poll() is not None
            state = decode(self._heard[-1].payload, State) if self._heard else None
            if state and wanted(state):
                return state
            assert not ended, self.bridge.stderr
            assert "stopping" not in self.bridge.stderr
            return None

        return eventually(look)

    def error(self):
        return eventually(lambda: json.loads(self._heard[-1].payload)["errors"])[0]

    def send(self, path):
        self._client.publish(f"{ROOT}/order", encode(route(path)))

    def instruct(self, kind):
        self._client.publish(f"{ROOT}/instantActions", encode(InstantActions([action(kind)])))

    def set_off(self):
        self.send("0,0 500,0")
        self.until(lambda state: state.agv_position.x > 0.1)

    def rests(self):
        """Where the stand-in really came to rest each time, and why."""
        found = re.findall(r"at rest (\S+) (\S+) \((.*)\)", self._told.read_text())
        return [(float(x), float(y), why) for x, y, why in found]

    def rest_after(self, x_m, why):
        return eventually(lambda: [r for r in self.rests() if r[0] >= x_m and r[2] == why])[-1]


@pytest.fixture
def rigs(tmp_path, embedded):
    with ExitStack() as stack:
        yield lambda *link, **more: Rig(stack, tmp_path, embedded, *link, **more)


def test_over_tcp_it_completes_an_order_for_the_dispatcher(rigs, embedded, tmp_path):
    scenario, orders = tmp_path / "tiny.toml", tmp_path / "orders.csv"
    scenario.write_text(SCENARIO)
    orders.write_text("order,sku,quantity\nA,nut,2\n")
    rig = rigs(scenario=scenario)
    result = result_of("run", scenario, "--orders", orders, "--broker", embedded.url)
    assert (result["orders_completed"], result["collisions"], result["stock_error"]) == (1, 0, 0)
    # The station is at (0.5, 1) on the floor.
    assert pytest.approx((1, 0), abs=0.05) in [rest[:2] for rest in rig.rests()]
    assert rig.bridge.interrupt() == 0


def test_over_a_pseudo_terminal_it_moves_and_stops_when_terminated(rigs):
    rig = rigs("--pty")
    rig.send("0,0 0,0.3 500,0.3")
    state = rig.until(lambda state: state.last_node_id == "0,0.3" and state.agv_position.x > 0.2)
    assert state.agv_position.y == pytest.approx(0.3, abs=0.05)
    rig.bridge.process.terminate()
    assert rig.bridge.wait() == 0
    assert rig.error()["errorType"] == "bridgeEnded"
    eventually(lambda: rig.rests()[-1][0] >= state.agv_position.x - 0.01)


def test_it_stops_when_paused_and_by_its_watchdog_when_the_bridge_is_killed(rigs):
    rig = rigs()
    rig.set_off()
    rig.instruct("startPause")
    x_m, y_m = place(rig.until(lambda state: state.paused))
    eventually(
        lambda: [rest[:2] for rest in rig.rests()][-1:] == [pytest.approx((x_m, y_m), abs=0.05)]
    )
    rig.instruct("stopPause")
    x_m, _ = place(rig.until(lambda state: state.agv_position.x > x_m + 0.1))
    rig.bridge.process.kill()
    rig.rest_after(x_m - 0.01, "watchdog")


@pytest.mark.parametrize(
    ("cut", "cause"), [(signal.SIGKILL, "is lost"), (signal.SIGSTOP, "has not returned in 2 s")]
)
def test_a_link_that_is_cut_or_silent_is_a_fatal_error(rigs, cut, cause):
    rig = rigs()
    rig.set_off()
    os.kill(rig.robot.pid, cut)
    error = rig.error()
    assert error["errorLevel"] == "FATAL"
    assert re.search(rf"diff_drive.py, line \d+: .*{cause}", error["errorDescription"])
    if cut == signal.SIGSTOP:
        os.kill(rig.robot.pid, signal.SIGCONT)
        eventually(lambda: rig.rests() and rig.rests()[-1][0] > 0.09)
    assert rig.bridge.interrupt() == 1
    assert error["errorDescription"] in rig.bridge.stderr


def test_a_robot_that_cannot_be_reached_is_named_with_the_line(embedded):
    port = f"--driver-option=port=tcp://127.0.0.1:{free_port()}"
    done = podfleet("robots", "lab", *DRIVER, port, "--broker", embedded.url, status=1)
    assert re.fullmatch(r"podfleet: .*diff_drive.py, line \d+: ConnectionRefused.*\n", done.stderr)


def test_a_driver_that_blocks_is_interrupted_and_stopped(embedded, tmp_path):
    toy = Path(__file__).with_name("toy.py").read_text()
    toy = toy.replace('self.check("drive_to")', "__import__('time').sleep(1000)")
    (tmp_path / "mine.py").write_text(toy.replace('self.check("stop")', "print('S', flush=True)"))
    options = ["--robot", "acme/7", "--driver", "mine.py", "--broker", embedded.url]
    with (
        outside_client(embedded, f"{ROOT}/state") as (client, heard),
        started(tmp_path, "robots", "lab", *options) as bridge,
    ):
        eventually(lambda: heard)
        client.publish(f"{ROOT}/order", encode(route("0,0 9,0")))
        eventually(lambda: bridge.stdout.count("S") > 1)
        assert re.search(r"mine.py, line \d+: it has blocked the bridge", bridge.stderr)
        bridge.process.send_signal(signal.SIGHUP)
        assert bridge.wait() == 1
