"""What real vehicles do that has broken other controllers. Spelling is in tests/protocol."""

import pytest

from controller.events import FromFactsheet
from podfleet.scenario import admit, load_scenario, outside_spec
from protocol.profile import Profile
from protocol.vda5050 import (
    ActionState,
    BatteryState,
    Error,
    ErrorReference,
    Load,
    NodeState,
    Point,
)
from protocol.warehouse import Facts, PodMove
from tests.controller.rig import AS_OUTSIDE, LOADED, Rig
from tests.sites import running, stocked, virtual

LIB = outside_spec(admit(load_scenario("lab"), ["a/b=vda-5050-lib"]), "a/b").profile


@pytest.fixture
def rig(tmp_path):
    return Rig(tmp_path, AS_OUTSIDE | {"profile": Profile()})


@pytest.fixture
def lib(tmp_path):
    return Rig(tmp_path, AS_OUTSIDE | {"profile": LIB})


def being_cancelled(rig):
    """r1 drives a route that is not ours, and has been told to cancel it."""
    foreign = {"order_id": "other", "node_states": [NodeState("r1c3", 2, True)]}
    rig.report_progress(1)
    rig.report("r1", "r1c2", **foreign)
    rig.answer("r1c2", **foreign)
    (cancel,) = rig.instant("cancelOrder")
    return cancel.action_id


def test_one_that_reboots_and_never_acknowledges_a_cancel_goes_on(rig):
    being_cancelled(rig)
    rig.report("r1", "r1c2", last_node_id="")
    rig.wait(5)
    rig.answer("r1c2", last_node_id="")
    assert len(rig.route_ids) == 2
    assert rig.routes[-1].nodes[0].node_id == "r1c2"


def test_one_that_reports_a_cancel_as_running_gets_no_route_until_it_has_finished(rig):
    cancel = being_cancelled(rig)
    held = rig.held
    for _ in range(3):
        rig.wait(6)
        rig.answer("r1c2", ActionState(cancel, "RUNNING"), order_id="other")
    assert (len(rig.route_ids), rig.held) == (1, held)
    rig.report("r1", "r1c2", order_id="other", action_states=[ActionState(cancel, "FINISHED")])
    assert len(rig.route_ids) == 2


def test_one_that_faults_in_mid_route_keeps_the_node_that_it_stands_on(rig):
    rig.report_progress(2)
    fault = {"errors": [Error("motor", "FATAL")], "order_id": rig.route_ids[0]}
    rig.report("r1", "r1c3", **fault)
    rig.answer("r1c3", **fault)
    rig.wait(600)
    assert rig.held == ["r1c3"]
    assert len(rig.route_ids) == 1


def test_one_that_loses_power_while_idle_gets_no_more_work(tmp_path):
    rig = Rig(tmp_path, AS_OUTSIDE, ordered=False)
    rig.wait(55)
    rig.report("r2", "r2c4")
    rig.order()
    assert rig.trouble() == "r1 is silent"
    assert {c.robot for c in rig.sent if c.message in rig.routes} == {"r2"}
    assert rig.held == ["r2c2"]


def test_an_error_that_names_no_order_is_no_rejection(rig):
    rig.report("r1", "r2c2", errors=[Error("orderError", "WARNING")])
    assert rig.trouble() == ""
    rig.report_progress(2, errors=[Error("orderError", "WARNING")])
    assert (rig.held[0], len(rig.route_ids)) == ("r1c3", 1)


def test_one_that_blanks_its_last_node_after_manual_mode_is_located_by_position(rig):
    rig.report_progress(1)
    rig.report("r1", "r1c2", operating_mode="MANUAL", last_node_id="")
    rig.report("r1", "r1c8", short_m=0.5, operating_mode="MANUAL", last_node_id="", driving=True)
    assert {"r1c2", "r1c7", "r1c8"} <= set(rig.held)
    rig.answer("r1c8", operating_mode="MANUAL", last_node_id="")
    assert (rig.held, rig.trouble()) == (["r1c8"], "r1 is in mode 'MANUAL'")
    rig.report("r1", "r1c8", last_node_id="")
    assert rig.routes[-1].nodes[0].node_id == "r1c8"


def test_one_that_is_put_down_in_anothers_way_has_that_robot_stopped(tmp_path):
    rig = Rig(tmp_path, **AS_OUTSIDE)
    rig.report("r2", "r2c4")
    rig.report_progress(1)
    assert "r1c5" in rig.held
    rig.report("r2", "r1c5", last_node_id="")
    assert len(rig.instant("cancelOrder")) == 1
    assert "r1c5" in rig.held_by("r2")
    rig.answer("r1c3", order_id=rig.route_ids[0])
    assert "r1c5" not in rig.held
    rig.answer("r1c5", robot="r2", last_node_id="")
    assert rig.trouble("r2") == ""
    assert set(rig.held).isdisjoint(rig.held_by("r2"))


def test_one_that_drives_off_its_route_is_stopped(rig):
    rig.report_progress(1)
    rig.report_progress(1, short_m=0.6)
    assert "r1c1" in rig.held
    rig.report_progress(
        1, short_m=0.6, action_states=[ActionState(rig.instant("stateRequest")[-1].action_id, "")]
    )
    assert len(rig.instant("cancelOrder")) == 1


def test_no_update_is_stitched_on_an_action_and_nothing_follows_a_failed_one(rig):
    end = rig.drive_to_action()
    sent = len(rig.routes)
    rig.wait(3)
    rig.follow(action_states=[ActionState(end.actions[0].action_id, "FAILED")])
    assert len(rig.routes) == sent
    assert rig.held == [end.node_id]
    assert not any(route.nodes[0].actions for route in rig.routes)


def test_a_lift_whose_outcome_cannot_be_known_is_left_to_the_operator(rig):
    end = rig.drive_to_action(loads=None)
    rig.report("r1", end.node_id, loads=None)
    rig.answer(end.node_id, loads=None)
    assert "does not say whether it has lifted" in rig.trouble()
    assert len(rig.route_ids) == 1


def test_a_lift_that_no_loads_show_is_announced(rig):
    rig.lift(loads=None)
    (move,) = [command for command in rig.commands if isinstance(command, PodMove)]
    assert (move.pod, move.lifted, move.robot) == ("p1", True, "r1")


def test_one_that_restarts_under_its_pod_lifts_it_again(rig):
    rig.lift()
    node = rig.follow(loads=LOADED).node_id
    rig.report("r1", node)
    rig.answer(node)
    again = rig.routes[-1]
    assert [action.action_type for each in again.nodes for action in each.actions] == ["pick"]
    assert len(again.nodes) == 1
    rig.report("r1", node, order_id=again.order_id, loads=LOADED)
    assert rig.trouble() == ""


def test_a_real_pod_that_was_left_behind_keeps_others_away_until_the_operator_places_it(rig):
    rig.lift()
    held, routes = rig.held, len(rig.routes)
    rig.report("r1", "r2c3")
    for _ in range(3):
        rig.answer("r2c3")
        rig.wait(6)
    assert "has lost its pod" in rig.trouble()
    assert (rig.held, len(rig.routes)) == ([*held, "r2c3"], routes)


@pytest.mark.parametrize(
    ("width_m", "speed", "trouble"), [(0.4, 0.2, ""), (1.4, None, "give radius_m in its profile")]
)
def test_a_factsheet_gives_what_the_profile_leaves_open(tmp_path, width_m, speed, trouble):
    rig = Rig(tmp_path, AS_OUTSIDE | {"guessed": ("radius_m", "speed")}, ordered=False)
    assert len(rig.instant("factsheetRequest")) == 1
    rig.handle(FromFactsheet("r1", Facts(width_m / 2, speed, acceleration=9.0)))
    rig.answer("r2c2")
    limits = rig.controller._traffic.bodies["r1"].roadmap.limits
    assert (limits.speed, limits.acceleration) == (speed or 0.5, 0.5)
    assert rig.trouble().endswith(trouble)
    assert ("r1c2" in rig.held) == bool(trouble) == bool(rig.trouble())


# The virtual vehicle of vda-5050-lib. tests/podfleet/test_third_party.py runs the real one.


def test_its_picks_name_a_floor_station_and_a_pallet_and_no_node_has_a_heading(lib):
    (pick,) = lib.drive_to_action().actions
    given = {parameter.key: parameter.value for parameter in pick.action_parameters}
    assert given == {"stationType": "floor", "loadType": "EPAL", "duration": 1}
    assert {node.node_position.theta for route in lib.routes for node in route.nodes} == {None}


def test_its_random_load_id_is_no_other_pod(lib):
    lib.lift(loads=[Load("RFID_1234", "EPAL")])
    status = lib.controller.status("test", lib.now).robots[0]
    assert (status.activity, status.pod) == ("carrying", "p1")


def test_its_stop_at_every_node_is_no_lost_route(lib):
    lib.report_progress(1, driving=False)
    lib.report_progress(2, driving=False)
    assert (lib.held[0], lib.trouble(), len(lib.route_ids)) == ("r1c3", "", 1)


@virtual
async def test_it_gets_work_while_its_retained_connection_stays_broken(tmp_path):
    fleet = ["robots.count=0", "robots.outside.acme/7.profile=vda-5050-lib"]
    async with running(stocked(tmp_path, {"p1": {"nut": 1}}, *fleet)) as site:
        site.switch_on("acme/7", "r5c4")
        await site.wait(5)
        broken = b'{"connectionState": "CONNECTIONBROKEN"}'
        site.bus.publish("uagv/v2/acme/7/connection", broken, 1, True)
        site.order("A", nut=1)
        await site.completed("A")
        assert site.latest("uagv/v2/acme/7/connection")["connectionState"] == "CONNECTIONBROKEN"


def test_robots_keep_off_the_way_that_another_controller_has_released_to_a_stranger(tmp_path):
    rig = Rig(tmp_path, ordered=False)
    end = rig.floor.nodes[rig.floor.index["r1c5"]]
    ahead = [NodeState("wp1", 2, True, Point(end.x, end.y))]
    rig.report("other/1", "r1c8", node_states=ahead)
    assert rig.held_by("other/1") == ["r1c8", "r1c7", "r1c6", "r1c5"]


def test_its_empty_factsheet_changes_nothing(tmp_path):
    rig = Rig(tmp_path, AS_OUTSIDE | {"guessed": ("radius_m",)})
    rig.handle(FromFactsheet("r1", Facts()))
    assert rig.trouble() == ""


def test_its_old_sequence_id_in_a_new_route_frees_nothing(lib):
    lib.report_progress(0, last_node_sequence_id=4)
    assert lib.held[0] == "r2c2"


def test_a_finished_route_is_never_sent_again_and_a_late_copy_that_it_drives_is_cancelled(lib):
    lib.lift()
    first, sent = lib.route_ids[0], len(lib.routes)
    node = lib.follow(loads=LOADED).node_id
    lib.wait(10)
    again = {"order_id": first, "node_states": [NodeState("r1c2", 2, True)], "loads": LOADED}
    lib.report("r1", node, **again)
    lib.answer(node, **again)
    assert first not in {route.order_id for route in lib.routes[sent:]}
    assert len(lib.instant("cancelOrder")) == 1


def test_a_cancel_that_comes_when_it_is_idle_gives_only_an_error_and_that_is_enough(lib):
    cancel = being_cancelled(lib)
    error = Error("noOrderToCancel", "WARNING", None, [ErrorReference("actionId", cancel)])
    lib.report("r1", "r1c2", order_id="other", errors=[error])
    assert len(lib.route_ids) == 2


def test_a_pause_that_a_cancel_has_cleared_is_sent_again(lib):
    lib.operate("pause", "r1")
    lib.report_progress(1, paused=True, driving=False)
    lib.wait(2)
    assert len(lib.instant("startPause")) == 1
    lib.report("r1", "r1c2", order_id=lib.route_ids[0], paused=False)
    assert len(lib.instant("startPause")) == 2
    lib.answer("r1c2", order_id=lib.route_ids[0], paused=False)
    assert len(lib.route_ids) == 1


def test_it_is_told_to_stop_charging_before_it_gets_a_route(tmp_path):
    rig = Rig(tmp_path, AS_OUTSIDE | {"profile": LIB}, ordered=False)
    rig.report("r1", "r2c2", battery_state=BatteryState(90, charging=True))
    rig.order()
    assert (len(rig.instant("stopCharging")), rig.routes) == (1, [])
    rig.report("r1", "r2c2", battery_state=BatteryState(90, charging=False))
    assert len(rig.routes) == 1


def test_an_old_rejection_that_it_still_lists_refuses_nothing_new(lib):
    ids = [ErrorReference("orderId", lib.route_ids[0]), ErrorReference("orderUpdateId", "0")]
    old = [Error("orderError", "WARNING", None, ids)]
    lib.report("r1", "r2c2", errors=old)
    lib.answer("r2c2", errors=old)
    lib.report("r1", "r2c2", errors=old)
    assert (len(lib.route_ids), lib.trouble()) == (2, "")
