from math import hypot

import pytest

from agents.robot import Faults
from protocol.profile import POD, ActionSpec, Profile
from tests.agents.robot.track import action, pick, route

UP = ActionSpec("hoist", (("height", 0.05), ("rack", POD)))


@pytest.mark.parametrize("down", [ActionSpec("land"), ActionSpec("hoist", (("height", 0),))])
def test_it_lifts_and_lowers_by_the_names_and_parameters_of_its_profile(tracks, down):
    track = tracks(spec={"profile": Profile(pick=UP, drop=down)})
    assert track.send(route("0,0", actions={"0,0": [pick()]})).order_id == ""
    actions = {"0,0": [UP.action("up", "HARD", "p7")], "1,0": [down.action("down", "HARD")]}
    track.send(route("0,0 1,0", actions=actions))
    assert [load.load_id for load in track.run(4).loads] == ["p7"]
    assert track.run(10).loads == []
    listed = track.sent("factsheet")[0]["protocolFeatures"]["agvActions"]
    assert [each["actionType"] for each in listed[:2]] == ["hoist", down.type]


def test_a_pick_needs_the_parameters_of_its_profile(tracks):
    track = tracks(spec={"profile": Profile(pick=UP)})
    state = track.send(route("0,0", actions={"0,0": [action("hoist")]}))
    assert state.errors[0].error_description == "hoist needs the parameter height"


def test_an_outside_vehicle_goes_by_its_serial(tracks):
    assert tracks(name="acme/7", spec={"outside": True}).state.serial_number == "7"


def test_its_envelope_has_its_radius(track):
    (envelope,) = track.sent("factsheet")[0]["agvGeometry"]["envelopes2d"]
    assert max(hypot(point["x"], point["y"]) for point in envelope["polygonPoints"]) == 0.35


def test_a_slow_robot_still_promises_its_full_speed(tracks):
    track = tracks(faults=Faults(pace=0.25))
    track.send(route("0,0 10,0"))
    track.run(60)
    assert track.arrivals()["10,0"][0] == pytest.approx(20.5)
    assert track.sent("factsheet")[0]["physicalParameters"]["speedMax"] == 2
