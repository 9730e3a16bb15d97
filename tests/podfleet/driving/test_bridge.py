"""The bridge on the virtual clock, around a driver file."""

import asyncio
import re
from math import nan, pi
from pathlib import Path

import pytest

from podfleet.driver_file import DriverFile
from podfleet.driving import bridge
from podfleet.errors import RunError
from protocol.dialect import Dialect
from protocol.profile import Frame, Profile
from protocol.vda5050 import State
from tests.agents.robot.track import Track, action, pick, place, route, statuses
from tests.schemas import check_vda5050

TOY = Path(__file__).with_name("toy.py")


class Bridged(Track):
    def __init__(self, **spec):
        super().__init__(self._bridge, spec=spec)
        self.run(0.1)

    async def _bridge(self, context, setup):
        lifts = not setup.spec.profile.pretend_lift
        driver, self.stop, self.problem = DriverFile(TOY, [], lifts=lifts), asyncio.Event(), None
        self.toy = driver._driver
        try:
            await bridge(driver, setup.spec, setup.map_id, context.bus, self.stop)
        except RunError as error:
            self.problem = str(error)

    def end(self):
        self.stop.set()
        self.run(20)
        assert self.robot.done()

    def fatal(self):
        (error,) = (error for error in self.state.errors if error.error_level == "FATAL")
        return error.error_description

    def is_still(self):
        before = self.toy.at
        self.run(1)
        return self.toy.at == before


@pytest.fixture
def bridges():
    made = []
    yield lambda **spec: made.append(Bridged(**spec)) or made[-1]
    for each in made:
        each.toy.stubborn = False
        each.close()


@pytest.fixture
def track(bridges):
    return bridges()


@pytest.fixture
def under_way(track):
    track.send(route("0,0 50,0"))
    track.run(1)
    assert not track.is_still()
    return track


def line_in(message):
    file, number = re.match(r"(.*), line (\d+): ", message).groups()
    return Path(file).read_text().splitlines()[int(number) - 1].strip()


def test_it_drives_lifts_and_lowers_with_valid_messages(track, reference_data):
    order = route("0,0 1,0 1,2 | 5,2", actions={"1,0": [pick()], "1,2": [action("drop")]})
    order.edges[1].max_speed, order.nodes[2].node_position.theta = 0.4, 1.0
    track.send(order)
    state = track.run(10)
    assert (state.last_node_id, place(state), state.driving) == ("1,2", (1, 2), False)
    assert statuses(state) == {"pick": "FINISHED", "drop": "FINISHED"}
    assert track.toy.goals == [(1, 0, None, 2), (1, 2, pytest.approx(1), 0.4)]
    calls = ["stop", "lower", "drive_to", "stop", "lift", "drive_to", "stop", "lower"]
    assert track.toy.calls == calls
    assert any(0 < state.agv_position.y < 2 and state.loads for _, state in track.log)
    for message in track.messages:
        check_vda5050(reference_data, message.topic, message.payload)


def test_the_driver_works_in_the_robots_own_map(bridges):
    profile = Profile(frame=Frame("room", 3, 1, pi / 2))
    track, dialect = bridges(profile=profile), Dialect(profile, "acme", "r1", "floor")
    track.publish("order", dialect.write(route("3,1 3,3"), 0))
    state = track.run(5)
    assert track.toy.goals[0][:2] == pytest.approx((2, 0), abs=1e-6)
    assert (place(state), state.agv_position.map_id) == (pytest.approx((2, 0), abs=1e-6), "room")
    on_floor = dialect.read(track.messages[-1].payload, State)
    assert (on_floor.last_node_id, place(on_floor)) == ("3,3", pytest.approx((3, 3)))


def test_a_node_is_not_reported_on_the_drivers_word_alone(bridges):
    track = bridges(tolerance_m=0.05)
    track.toy.short_m = 0.04
    track.send(route("0,0 1,0"))
    assert track.run(5).last_node_id == "1,0"
    track.toy.short_m = 0.06
    track.send(route("1,0 2,0", update=1, start=2))
    assert track.run(5).last_node_id == "1,0"
    assert "it is 0.060 m off, and the tolerance is 0.05 m" in track.fatal()


def test_a_pause_is_confirmed_once_the_pose_is_still_and_then_it_goes_on(under_way):
    under_way.toy.deaf = True
    under_way.instruct("startPause")
    assert not under_way.run(2).paused
    under_way.toy.deaf = False
    assert under_way.run(1).paused
    assert under_way.is_still()
    under_way.instruct("stopPause")
    assert under_way.run(60).last_node_id == "50,0"


def test_a_cancel_stops_it_between_nodes(under_way):
    under_way.instruct("cancelOrder")
    state = under_way.run(1)
    assert (statuses(state), state.idle) == ({"cancelOrder": "FINISHED"}, True)
    assert under_way.is_still()
    assert place(state) == (under_way.toy.at.real, 0)


def test_a_lift_that_was_cancelled_half_way_is_lowered_before_it_drives(track):
    track.send(route("0,0", actions={"0,0": [pick()]}))
    track.run(0.5)
    track.instruct("cancelOrder")
    track.send(route("0,0 1,0", id="B"))
    assert track.run(5).loads == []
    assert track.toy.calls == ["stop", "lift", "stop", "lower", "drive_to", "stop"]


@pytest.mark.parametrize(
    ("breakage", "cause", "line", "is_located"),
    [
        ({"broken": "drive_to"}, "OSError: drive_to is broken", "raise OSError", True),
        ({"broken": "pose"}, "OSError: pose is broken", "raise OSError", False),
        ({"hangs": True}, "pose() has not returned in 2 s", "async def pose", False),
        ({"says": (1, nan, 0)}, "not three finite numbers", "async def pose", False),
        ({"says": (1, 0)}, "not three finite numbers", "async def pose", False),
        ({"says": (1, 0, 0)}, "pose() has not changed in 5 s", "async def pose", False),
        ({"charge": 80}, "returned 80, which is not from 0 to 1", "async def battery", True),
    ],
)
def test_a_failure_stops_it_for_good_and_names_the_line(
    under_way, breakage, cause, line, is_located
):
    sound = {key: getattr(under_way.toy, key) for key in breakage}
    vars(under_way.toy).update(breakage)
    assert under_way.run(10).agv_position.position_initialized == is_located
    assert under_way.is_still()
    assert cause in under_way.fatal()
    assert line_in(under_way.fatal()).startswith(line)
    vars(under_way.toy).update(sound)
    under_way.instruct("startPause", "stopPause", "cancelOrder")
    under_way.run(5)
    under_way.send(route(f"{under_way.toy.at.real},0 0,0", id="B"))
    assert under_way.is_still()
    assert under_way.state.order_id == "A"
    under_way.end()
    assert cause in under_way.problem


def test_a_lift_that_fails_is_not_reported_as_done(track):
    track.toy.broken = "lift"
    track.send(route("0,0 1,0", actions={"0,0": [pick()]}))
    assert track.run(5).loads == []
    assert "lift is broken" in track.fatal()
    assert track.toy.calls == ["stop", "lift", "stop"]


@pytest.mark.parametrize(
    ("breakage", "cause"),
    [({"deaf": True}, "not brought the robot to rest"), ({"broken": "stop"}, "stop is broken")],
)
def test_a_stop_that_does_not_work_is_repeated_and_never_confirmed(under_way, breakage, cause):
    vars(under_way.toy).update(breakage)
    under_way.instruct("startPause")
    state = under_way.run(10)
    assert (state.driving, state.paused) == (True, False)
    assert cause in under_way.fatal()
    assert under_way.toy.calls.count("stop") > 10


def test_a_drive_that_swallows_its_cancellation_does_not_hold_up_the_stop(under_way):
    under_way.toy.stubborn = True
    under_way.instruct("startPause")
    under_way.run(0.2)
    assert under_way.is_still()
    under_way.run(3)
    assert "drive_to() goes on after it was cancelled" in under_way.fatal()


def test_a_failure_in_a_stray_task_of_the_drivers_own_stops_it_too(under_way):
    under_way.toy.broken = "chore"
    under_way.loop.create_task(under_way.toy.chore())
    under_way.run(1)
    assert under_way.is_still()
    assert line_in(under_way.fatal()).startswith("raise OSError")


def test_at_the_end_it_stops_closes_and_says_so(under_way):
    under_way.end()
    assert under_way.toy.calls[-2:] == ["stop", "close"]
    assert (under_way.state.driving, under_way.problem) == (False, None)
    assert under_way.state.errors[0].error_type == "bridgeEnded"
    assert under_way.sent("connection")[-1]["connectionState"] == "OFFLINE"


def test_cancelling_the_bridge_stops_the_robot(under_way):
    under_way.robot.cancel()
    under_way.run(1)
    assert under_way.toy.calls[-2:] == ["stop", "close"]


def test_it_reports_being_carried_and_its_charge(track):
    track.toy.at = track.toy.goal = 2 + 3j
    state = track.run(1)
    assert (place(state), state.battery_state.battery_charge) == ((2, 3), 50)
    assert track.instruct("startCharging").battery_state.charging


def test_it_refuses_what_it_cannot_do(bridges):
    track = bridges(profile=Profile(pretend_lift=True))
    moved = action("initPosition", x=1, y=1, theta=0, mapId="floor", lastNodeId="")
    assert statuses(track.instruct(moved)) == {"initPosition": "FAILED"}
    assert track.send(route("0,0", actions={"0,0": [pick()]})).order_id == ""
    track.send(route("0,0 1,0"))
    track.run(5)
    assert track.toy.calls == ["stop", "drive_to", "stop"]
