"""Pausing, resuming and removing robots."""

import pytest

from protocol.profile import Profile
from protocol.vda5050 import ActionState
from tests.controller.rig import AS_OUTSIDE, Rig
from tests.controller.test_tasks import doing
from tests.sites import running, setup_of, stocked, virtual

REAL = AS_OUTSIDE | {"profile": Profile()}


def places(site):
    return [
        site.latest(f"uagv/v2/podfleet/{r.name}/state")["agvPosition"]
        for r in site.setup.site.robots
    ]


@pytest.mark.parametrize("loss", [0, 0.3])
@virtual
async def test_a_paused_fleet_stands_still_keeps_its_tasks_and_goes_on(loss):
    async with running(setup_of("demo", f"faults.message_loss={loss}")) as site:
        await site.wait(60)
        site.operate("pause")
        await site.until(lambda: all(r.paused for r in site.dispatcher.status().robots), 60)
        before, status = places(site), site.dispatcher.status()
        await site.wait(300)
        assert places(site) == before
        assert [r.pod for r in site.dispatcher.status().robots] == [r.pod for r in status.robots]
        site.operate("resume")
        await site.until(lambda: site.alerts == (), 90)
        await site.wait(120)
    assert site.result.units_picked > status.measures.units_picked + 10


@virtual
async def test_a_resume_right_after_a_pause_leaves_no_robot_paused():
    async with running(setup_of("demo")) as site:
        await site.wait(20)
        site.operate("pause")
        await site.wait(0.2)
        site.operate("resume")
        await site.wait(10)
        assert site.alerts == ()


def test_a_pause_by_the_robots_own_button_is_left_alone_until_the_operator_resumes(tmp_path):
    rig = Rig(tmp_path, REAL, ordered=False)
    rig.report("r1", "r2c2", paused=True)
    rig.wait(20)
    assert rig.instant("stopPause") == []
    rig.operate("resume")
    (resume,) = rig.instant("stopPause")
    rig.report("r1", "r2c2", action_states=[ActionState(resume.action_id, "FINISHED")])
    rig.report("r1", "r2c2", paused=True)
    rig.wait(20)
    assert len(rig.instant("stopPause")) == 1


@pytest.mark.parametrize("activity", ["fetching", "carrying", "at station", "storing"])
@pytest.mark.parametrize("pod_at", [None, "r2c7"])
@virtual
async def test_a_removed_robots_pod_and_work_go_to_the_others(tmp_path, activity, pod_at):
    async with running(stocked(tmp_path, {"p1": {"nut": 5}})) as site:
        site.order("A", nut=3)
        await site.until(lambda: doing(site, activity))
        (robot,) = doing(site, activity)
        site.operate("remove", robot, **({"pod_at": pod_at} if pod_at else {}))
        await site.wait(1)
        if "error" in site.latest("robots/answer"):
            assert (activity, pod_at) == ("fetching", "r2c7")
            site.operate("remove", robot)
        site.order("B", nut=2)
        await site.completed("A", "B")
        await site.wait(120)
        status = site.dispatcher.status()
        assert site.robot(robot).activity == "absent"
        assert (
            len(status.stored) == len(set(status.stored) & set(site.setup.site.floor.storage)) == 6
        )
    assert site.result.units_picked == 5


def test_a_real_pod_must_be_placed_and_a_refusal_changes_nothing(tmp_path):
    rig = Rig(tmp_path, REAL)
    rig.lift()
    held = rig.held
    assert "say with --pod-at NODE" in rig.operate("remove", "r1").error
    assert "has no node 'nowhere'" in rig.operate("remove", "r1", pod_at="nowhere").error
    assert "did you mean r1" in rig.operate("remove", "r1", "r11").error
    assert rig.held == held
    assert rig.operate("remove", "r1", pod_at="r2c9").notes == ("pod p1 is recorded at r2c9",)
    assert rig.held == []


def test_a_removed_robot_that_is_still_on_is_kept_clear_of_and_stays_paused(tmp_path):
    rig = Rig(tmp_path, REAL)
    rig.report_progress(1)
    rig.operate("remove", "r1")
    rig.report_progress(2)
    assert rig.held == []
    rig.answer("r1c3", ActionState(rig.instant("stateRequest")[0].action_id, "FINISHED"))
    assert rig.held == ["r1c3"]
    assert len(rig.instant("cancelOrder")) == len(rig.route_ids) == 1
    assert rig.instant("startPause")


def test_one_that_missed_its_removal_is_paused_when_it_is_back_and_resumed_only_by_name(tmp_path):
    rig = Rig(tmp_path, REAL)
    rig.report_progress(1)
    rig.operate("remove", "r1")
    rig.wait(20)
    rig.answer("r1c3", order_id=rig.route_ids[0])
    assert (len(rig.route_ids), bool(rig.instant("startPause"))) == (1, True)
    rig.report("r1", "r1c3", order_id=rig.route_ids[0], paused=True)
    assert rig.operate("resume").robots == ("r2",)
    assert rig.instant("stopPause") == []
    rig.operate("resume", "r1")
    rig.report("r1", "r1c3", order_id=rig.route_ids[0])
    assert rig.routes[-1].nodes[0].node_id == "r1c3"


def test_a_removed_robot_that_is_switched_on_again_rejoins(tmp_path):
    rig = Rig(tmp_path, REAL)
    rig.operate("remove", "r1")
    rig.wait(10)
    rig.answer("r1c7")
    assert rig.routes[-1].nodes[0].node_id == "r1c7"


def test_removing_a_robot_that_never_came_lets_the_others_start(tmp_path):
    rig = Rig(tmp_path, start=None, **AS_OUTSIDE)
    assert rig.routes == []
    rig.operate("remove", "r2")
    assert len(rig.routes) == 1
