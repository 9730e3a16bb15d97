from math import pi

import pytest

from protocol.vda5050 import Load
from tests.agents.robot.track import action, east, pick, place, route, statuses


def error_types(state):
    return [error.error_type for error in state.errors]


def test_it_stops_to_pick_and_to_drop_and_reports_its_load(track):
    actions = {"1,0": [pick(loadId="p7")], "2,0": [action("drop")]}
    track.send(route("0,0 1,0 2,0", actions=actions))
    track.run(20)
    pod = [Load("p7", "pod")]
    assert [(t, *statuses(s).values(), s.loads, s.driving) for t, s in track.log[1:]] == [
        (0, "WAITING", "WAITING", [], True),
        (2, "RUNNING", "WAITING", [], False),
        (5, "FINISHED", "WAITING", pod, True),
        (7, "FINISHED", "RUNNING", pod, False),
        (10, "FINISHED", "FINISHED", [], False),
    ]


def test_the_actions_of_one_node_are_done_in_turn(tracks):
    track = tracks(load="p1")
    assert track.state.loads == [Load("p1", "pod")]
    track.send(route("0,0", actions={"0,0": [action("drop"), pick()]}))
    assert statuses(track.run(3)) == {"drop": "FINISHED", "pick": "RUNNING"}
    assert track.run(3).loads == [Load(None, "pod")]


@pytest.mark.parametrize(("load", "handling"), [("p1", pick()), (None, action("drop"))])
def test_a_pick_when_loaded_or_a_drop_when_empty_fails(tracks, load, handling):
    track = tracks(load=load)
    loads = track.state.loads
    track.send(route("0,0 1,0 2,0", actions={"1,0": [handling]}))
    state = track.run(20)
    assert (statuses(state), error_types(state)) == (
        {handling.action_id: "FAILED"},
        ["actionError"],
    )
    assert (state.loads, place(state)) == (loads, (2, 0))


def test_an_action_in_the_horizon_waits(track):
    track.send(route("0,0 | 1,0", actions={"1,0": [pick()]}))
    assert statuses(track.run(60)) == {"pick": "WAITING"}


@pytest.fixture
def speeding(track):
    """At 3.5 m and full speed, with a pick ahead at 10 m."""
    track.send(route(east(0, 10), actions={"10,0": [pick()]}))
    track.run(2.75)
    return track


def test_a_cancel_is_finished_only_when_the_robot_has_braked(speeding):
    state = speeding.instruct("cancelOrder")
    assert statuses(state) == {"pick": "FAILED", "cancelOrder": "RUNNING"}
    state = speeding.run(1.99)
    assert (state.driving, state.last_node_id, state.idle) == (True, "5,0", False)
    state = speeding.run(0.02)
    assert statuses(state) == {"pick": "FAILED", "cancelOrder": "FINISHED"}
    assert (state.driving, state.idle, state.order_id) == (False, True, "A")
    assert place(state) == pytest.approx((5.5, 0))


def test_after_a_cancel_a_route_can_start_at_a_temporary_node(speeding):
    speeding.instruct("cancelOrder")
    speeding.run(5)
    assert speeding.send(route("5.5,0 5,0", id="B")).action_states == []
    state = speeding.run(10)
    assert (place(state), abs(state.agv_position.theta)) == ((5, 0), pi)


@pytest.mark.parametrize("wait_s", [0, 5])
def test_a_cancelled_route_takes_no_update(speeding, wait_s):
    speeding.instruct("cancelOrder")
    speeding.run(wait_s)
    speeding.send(route("10,0 11,0", update=1, start=20))
    state = speeding.run(20)
    assert (error_types(state), state.last_node_id) == (["orderUpdateError"], "5,0")


def test_a_cancelled_pick_is_not_done_even_if_the_robot_brakes_onto_its_node(speeding):
    speeding.run(3)
    speeding.instruct("cancelOrder")
    state = speeding.run(20)
    assert (place(state), state.last_node_id, state.loads) == ((10, 0), "10,0", [])


def test_a_cancel_breaks_off_a_lift(track):
    track.send(route("0,0", actions={"0,0": [pick()]}))
    track.run(1)
    assert statuses(track.instruct("cancelOrder")) == {"pick": "FAILED", "cancelOrder": "FINISHED"}
    assert track.run(60).loads == []


def test_a_cancel_with_nothing_to_cancel_fails(track):
    state = track.instruct(action("cancelOrder", "c1"))
    assert (statuses(state), error_types(state)) == ({"c1": "FAILED"}, ["noOrderToCancel"])
    assert state.errors[0].error_references[0].reference_value == "c1"


def test_a_doubled_instant_action_is_done_once(track):
    track.send(route("0,0 | 1,0"))
    track.instruct("cancelOrder")
    state = track.instruct("cancelOrder")
    assert (len(state.action_states), state.errors) == (1, [])


def test_a_paused_robot_brakes_keeps_its_route_and_goes_on_later(speeding):
    state = speeding.instruct("startPause")
    assert (state.paused, statuses(state)["startPause"]) == (False, "RUNNING")
    state = speeding.run(60)
    assert (state.paused, statuses(state)["startPause"]) == (True, "FINISHED")
    assert place(state) == pytest.approx((5.5, 0))
    assert not speeding.instruct("stopPause").paused
    state = speeding.run(20)
    assert (place(state), statuses(state)["pick"]) == ((10, 0), "FINISHED")


def test_a_pause_called_off_while_it_brakes_leaves_nothing_running(speeding):
    speeding.instruct("startPause")
    speeding.run(1)
    state = speeding.instruct("stopPause")
    assert (state.velocity.vx, statuses(state)["startPause"]) == (pytest.approx(1), "FAILED")
    assert speeding.run(20).idle


def test_a_pause_holds_the_lift(track):
    track.send(route("0,0", actions={"0,0": [pick()]}))
    track.run(1)
    track.instruct("startPause")
    assert statuses(track.run(10))["pick"] == "PAUSED"
    assert statuses(track.instruct("stopPause"))["pick"] == "RUNNING"
    assert statuses(track.run(10))["pick"] == "FINISHED"
    assert track.log[-1][0] == 13


def test_a_pause_outlasts_a_cancel_and_a_new_route(track):
    track.send(route("0,0 1,0"))
    track.instruct("startPause", "cancelOrder")
    track.send(route("0,0 2,0", id="B"))
    state = track.run(60)
    assert (state.order_id, state.paused, place(state)) == ("B", True, (0, 0))
    track.instruct("stopPause")
    assert place(track.run(10)) == (2, 0)


def test_only_the_last_few_ended_instant_actions_are_kept(speeding):
    speeding.instruct("cancelOrder")
    for _ in range(20):
        speeding.ask()
    kept = ["ask18", "ask19", "ask20", "cancelOrder"]
    assert statuses(speeding.run(1))["cancelOrder"] == "RUNNING"
    assert list(statuses(speeding.run(60))) == ["pick", *kept]


def test_every_instant_action_is_reported_at_least_once(track):
    requests = [action("stateRequest", str(number)) for number in range(65)]
    assert len(track.instruct(*requests[:64]).action_states) == 64
    assert error_types(track.instruct(*requests)) == ["validationError"]


def test_an_unknown_instant_action_fails(track):
    state = track.instruct("dance")
    assert (statuses(state), error_types(state)) == ({"dance": "FAILED"}, ["actionError"])


POSE = {"x": 4, "y": "5", "theta": 1, "mapId": "floor", "lastNodeId": "4,5"}


def test_init_position_moves_an_idle_robot_off_its_old_route(track):
    track.send(route("0,0"))
    state = track.instruct(action("initPosition", **POSE))
    assert (place(state), state.agv_position.theta, state.last_node_id) == ((4, 5), 1, "4,5")
    assert error_types(track.send(route("0,0 1,0", update=1))) == ["orderUpdateError"]
    track.send(route("4,5 4,6", id="B"))
    assert place(track.run(10)) == (4, 6)


@pytest.mark.parametrize(
    ("path", "pose"), [("0,0 | 1,0", POSE), ("0,0", {"x": 4}), ("0,0", POSE | {"x": "inf"})]
)
def test_init_position_fails_on_a_busy_robot_or_a_bad_pose(track, path, pose):
    track.send(route(path))
    state = track.instruct(action("initPosition", **pose))
    assert (statuses(state), place(state)) == ({"initPosition": "FAILED"}, (0, 0))
