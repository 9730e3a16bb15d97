"""The controller alone, against states written by hand."""

import pytest

from controller.events import Tick
from protocol import vda5050
from tests.controller.rig import Rig


def test_nothing_is_released_until_every_declared_robot_is_located(tmp_path):
    rig = Rig(tmp_path, start=None)
    rig.handle(Tick())
    assert rig.routes == []
    assert rig.alerts[0] == "no robot moves until these are located: r2"
    rig.report("r2", "r2c3")
    assert len(rig.routes) == 1
    assert rig.alerts == ()


@pytest.mark.parametrize("second", [{}, {"start": None, "absent": True}])
def test_nobody_waits_for_a_robot_with_a_declared_start_or_one_declared_absent(tmp_path, second):
    assert len(Rig(tmp_path, **second).routes) == 1


def test_a_robot_found_on_a_foreign_route_is_cancelled_before_anything_moves(tmp_path):
    rig = Rig(tmp_path, start=None)
    rig.report("r2", "r2c3", order_id="old", node_states=[vda5050.NodeState("r1c3", 2, True)])
    assert rig.routes == []
    assert rig.sent[-1].message.actions[0].action_type == "cancelOrder"
    rig.report("r2", "r2c3", order_id="old")
    assert len(rig.routes) == 1


def test_an_update_is_resent_unchanged_until_a_state_echoes_it(tmp_path):
    rig = Rig(tmp_path)
    for _ in range(4):
        rig.handle(Tick())
    assert rig.routes == [rig.routes[0]] * 3
    rig.report_progress(0)
    for _ in range(4):
        rig.handle(Tick())
    assert len(rig.routes) == 3


def test_a_node_reported_early_frees_the_one_behind_only_when_the_body_has_left_it(tmp_path):
    rig = Rig(tmp_path)
    rig.report_progress(2, short_m=0.4)
    assert rig.held[0] == "r1c2"
    rig.report_progress(2)
    assert rig.held[0] == "r1c3"


def test_a_sequence_id_left_over_from_the_last_route_frees_nothing(tmp_path):
    rig = Rig(tmp_path)
    rig.report_progress(0, last_node_sequence_id=4)
    assert rig.held[0] == "r2c2"


def test_silence_and_faults_free_nothing(tmp_path):
    rig = Rig(tmp_path)
    held = rig.held
    rig.report_progress(0, errors=[vda5050.Error("motor", "FATAL")])
    assert "r1 has the fatal error 'motor'" in rig.alerts
    for _ in range(600):
        rig.handle(Tick())
    assert rig.held == held


def test_a_lost_route_frees_its_nodes_only_on_a_state_known_to_be_fresh(tmp_path):
    rig = Rig(tmp_path)
    rig.report_progress(1)
    held = rig.held
    rig.report("r1", "r2c2")
    rig.report("r1", "r2c2")
    assert rig.held == [*held, "r2c2"]
    # An update that is still on its way could set it going after this answer.
    early = vda5050.ActionState(rig.sent[-1].message.actions[0].action_id, "FINISHED")
    rig.report("r1", "r1c3", action_states=[early])
    assert rig.held == [*held, "r2c2"]
    rig.answer("r1c3")
    assert rig.held[0] == rig.routes[-1].nodes[0].node_id == "r1c3"
    assert rig.routes[-1].order_id != rig.routes[0].order_id


def test_a_state_that_was_overtaken_is_passed_over_and_a_reboot_is_still_noticed(tmp_path):
    rig = Rig(tmp_path)
    rig.report_progress(2, header_id=8)
    held = rig.held
    rig.report("r1", "r2c2", header_id=5)
    assert (rig.held, rig.trouble()) == (held, "")
    rig.wait(5)
    rig.report("r1", "r1c3", header_id=1)
    assert rig.trouble() == "r1 is not where its route says"


def test_a_late_state_from_before_its_route_frees_nothing_while_that_is_cancelled(tmp_path):
    rig = Rig(tmp_path)
    rig.report_progress(1)
    rig.report("r1", "r2c2")
    ahead = [vda5050.NodeState("r1c4", 6, True)]
    rig.answer("r1c3", order_id=rig.route_ids[0], node_states=ahead, driving=True)
    held = rig.held
    rig.report("r1", "r2c2")
    assert (rig.held, len(rig.instant("cancelOrder"))) == (held, 1)


def test_a_robot_that_refuses_three_routes_is_halted_with_its_own_words(tmp_path):
    rig = Rig(tmp_path)
    for _ in range(3):
        ids = {"orderId": rig.routes[-1].order_id, "orderUpdateId": "0"}
        references = [vda5050.ErrorReference(*each) for each in ids.items()]
        errors = [vda5050.Error("noRouteError", "WARNING", "no such map", references)]
        rig.report("r1", "r2c2", errors=errors)
        rig.answer("r2c2", errors=errors)
    assert len({route.order_id for route in rig.routes}) == 3
    assert "r1 refuses its routes ('noRouteError: no such map')" in rig.alerts[-1]
    assert rig.held == ["r2c2"]


def test_a_route_that_is_ignored_is_given_up_and_an_unrelated_error_is_no_refusal(tmp_path):
    rig = Rig(tmp_path)
    errors = [vda5050.Error("lowBattery", "WARNING")]
    rig.report("r1", "r2c2", errors=errors)
    assert not any(alert.startswith("r1") for alert in rig.alerts)
    for _ in range(9):
        rig.handle(Tick())
        rig.report("r1", "r2c2", errors=errors)
    rig.answer("r2c2")
    assert len({route.order_id for route in rig.routes}) == 2


def test_a_standing_robot_with_a_foreign_horizon_is_cancelled_though_it_speaks_only_when_asked(
    tmp_path,
):
    rig = Rig(tmp_path, start=None)
    rig.handle(Tick())
    rig.report("r2", "r2c3", order_id="old", node_states=[vda5050.NodeState("r1c3", 2, False)])
    assert rig.sent[-1].message.actions[0].action_type == "cancelOrder"
