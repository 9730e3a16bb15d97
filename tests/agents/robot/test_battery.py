import pytest

from protocol.profile import ActionSpec, Profile
from protocol.warehouse import Battery
from tests.agents.robot.track import action, pick, place, route, statuses

BATTERY = {"battery": Battery(driving_s=100, standing_s=1000, charging_s=200)}


def charge(track):
    return track.ask().battery_state.battery_charge


def errors(state):
    return [(error.error_type, error.error_level) for error in state.errors]


def test_it_drains_faster_while_it_drives_or_lifts(tracks):
    track = tracks(spec=BATTERY, charge=0.8)
    track.run(100)
    assert charge(track) == pytest.approx(70)
    track.send(route("0,0 10,0", actions={"10,0": [pick()]}))
    track.run(7 + 3 + 50)
    assert charge(track) == pytest.approx(70 - 10 - 5)


def test_it_charges_only_while_it_stands_on_a_charger(tracks):
    track = tracks(spec=BATTERY, charge=0.5, chargers=((0, 0), (10, 0)))
    track.send(route("0,0 5,0"))
    assert statuses(track.instruct(action("startCharging", "busy")))["busy"] == "FAILED"
    track.run(4.5)
    assert statuses(track.instruct(action("startCharging", "away")))["away"] == "FAILED"
    track.send(route("5,0 10,0", id="B"))
    track.run(4.5)
    assert track.instruct("startCharging").battery_state.charging
    track.run(40)
    assert charge(track) == pytest.approx(50 - 9 + 20)
    assert errors(track.send(route("10,0 0,0", id="C"))) == [("orderError", "WARNING")]
    track.run(1000)
    assert not track.instruct("stopCharging").battery_state.charging
    track.run(10)
    assert charge(track) == pytest.approx(99)
    assert track.send(route("10,0 0,0", id="C")).driving


def test_with_an_empty_battery_it_brakes_and_stays(tracks):
    track = tracks(spec=BATTERY, charge=0.1)
    track.send(route("0,0 100,0"))
    assert errors(track.run(9.9)) == []
    assert errors(track.run(0.2)) == [("batteryEmpty", "FATAL")]
    track.instruct("startPause", "stopPause")
    state = track.run(100)
    assert (place(state), state.driving) == (pytest.approx((20, 0)), False)
    track.instruct("cancelOrder")
    assert not track.send(route("20,0 0,0", id="B")).driving
    assert charge(track) == 0


def test_one_that_ran_out_on_a_charger_can_be_revived(tracks):
    names = Profile(start_charging=ActionSpec("dock"), stop_charging=ActionSpec("undock"))
    track = tracks(spec=BATTERY | {"profile": names}, charge=0.01, chargers=((0, 0),))
    assert errors(track.run(11)) == [("batteryEmpty", "FATAL")]
    assert errors(track.instruct("dock")) == []
    track.run(100)
    track.instruct("undock")
    track.send(route("0,0 1,0"))
    assert track.run(5).last_node_id == "1,0"


def test_without_a_battery_it_is_always_full_and_cannot_charge(tracks):
    track = tracks(chargers=((0, 0),))
    track.run(1000)
    assert statuses(track.instruct("startCharging")) == {"startCharging": "FAILED"}
    assert charge(track) == 100
