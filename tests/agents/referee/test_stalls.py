import pytest

from protocol import topics
from protocol import vda5050 as vda
from protocol.warehouse import Removal
from tests.agents.referee.stage import staged


async def stall_after(stage, seconds):
    await stage.wait(seconds)
    return stage.referee.verdict().longest_stall_s


@staged
async def test_a_robot_with_nodes_left_stalls_until_it_moves(stage):
    await stage.open()
    one = stage.robot("one", "a0")
    assert await stall_after(stage, 500) == 0
    one.route("a0 b0", released=0)
    assert await stall_after(stage, 30) == 30
    one.report()
    assert await stall_after(stage, 30) == 60
    one.release(1)
    await one.drive("b0")
    assert await stall_after(stage, 500) == 61


@staged
async def test_a_loaded_robot_stalls_until_it_sets_its_pod_down(stage):
    await stage.open()
    one = stage.robot("one", "a0", loaded=True)
    await stage.wait(40)
    one.lift(False)
    assert await stall_after(stage, 500) == 40


@staged
async def test_a_robot_that_a_station_waits_for_stalls_until_it_lifts(stage):
    await stage.open()
    one = stage.robot("one", "a0")
    stage.work(robots=("one",))
    await stage.wait(40)
    one.lift(True)
    await stage.wait(30)
    one.lift(False)
    stage.work()
    assert await stall_after(stage, 500) == 40


@pytest.mark.parametrize(
    ("queue", "totals", "stall_s"),
    [(("one",), [1, 2, 3, 4], 10), ((), [1, 2, 3, 4], 40), (("one",), [1, 1, 1, 1], 30)],
    ids=["served", "in no queue", "only repeats"],
)
@staged
async def test_a_queue_that_is_being_served_is_no_stall(stage, queue, totals, stall_s):
    await stage.open()
    stage.robot("one", "a0", loaded=True)
    stage.work(robots=queue)
    for done in totals:
        await stage.wait(10)
        stage.confirm("item", done)
    assert await stall_after(stage, 0) == stall_s


@staged
async def test_a_site_with_orders_stalls_while_nothing_moves_or_is_confirmed(stage):
    await stage.open()
    one = stage.robot("one", "a0")
    stage.order("A", "accepted")
    await stage.wait(19)
    await one.drive("b0")
    await stage.wait(20)
    stage.confirm("item", 1)
    assert await stall_after(stage, 10) == 20
    stage.order("B", "accepted")
    stage.order("A", "completed")
    assert await stall_after(stage, 80) == 90
    stage.order("B", "completed")
    assert await stall_after(stage, 500) == 90


@staged
async def test_an_order_that_waits_for_stock_is_no_stall(stage):
    await stage.open()
    stage.order("A", "accepted", "no tea")
    assert await stall_after(stage, 500) == 0
    stage.order("A", "accepted")
    assert await stall_after(stage, 7) == 7


def tell(stage, run_id="run", **activities):
    robots = [{"name": name, "activity": activity} for name, activity in activities.items()]
    stage.send(topics.STATUS, {"run_id": run_id, "robots": robots})


@pytest.mark.parametrize(
    "why",
    [
        {"paused": True},
        {"operating_mode": "MANUAL"},
        {"battery_state": vda.BatteryState(5, True)},
        {"safety_state": vda.SafetyState("MANUAL", False)},
        {"errors": [vda.Error("motor", "FATAL")]},
    ],
    ids=lambda why: next(iter(why)),
)
@staged
async def test_the_time_that_a_robot_cannot_drive_is_left_out_of_its_stall(stage, why):
    await stage.open()
    one = stage.robot("one", "a0", loaded=True)
    await stage.wait(10)
    one.report(**why)
    assert await stall_after(stage, 500) == 10
    one.report()
    assert await stall_after(stage, 20) == 30


@pytest.mark.parametrize(
    ("run_id", "activity", "stall_s"),
    [("run", "halted", 10), ("run", "carrying", 110), ("old", "halted", 110)],
)
@staged
async def test_a_robot_that_the_dispatcher_has_halted_is_no_stall(stage, run_id, activity, stall_s):
    await stage.open()
    stage.robot("one", "a0", loaded=True)
    await stage.wait(10)
    tell(stage, run_id, one=activity)
    assert await stall_after(stage, 100) == stall_s


@staged
async def test_a_halted_robot_that_moves_can_stall_again(stage):
    await stage.open()
    one = stage.robot("one", "a0", loaded=True)
    tell(stage, one="halted")
    await one.drive("b0")
    assert await stall_after(stage, 100) == 100


@staged
async def test_a_removed_robot_and_a_stranger_are_no_stalls(stage):
    await stage.open()
    stage.robot("one", "a0", loaded=True)
    stage.robot("stranger", "c0", loaded=True)
    stage.work(robots=("one",))
    await stage.wait(10)
    stage.send(topics.REMOVAL, Removal("one"))
    assert await stall_after(stage, 500) == 10


@staged
async def test_a_site_does_not_stall_while_none_of_its_robots_can_work(stage):
    await stage.open()
    one = stage.robot("one", "a0")
    stage.order("A", "accepted")
    tell(stage, two="absent")
    await stage.wait(10)
    one.report(paused=True)
    assert await stall_after(stage, 500) == 10
    one.report()
    assert 25 <= await stall_after(stage, 20) <= 30
