import pytest

from tests.agents.referee.stage import ScriptedRobot, spec, staged


@staged
async def test_a_node_released_to_two_robots_counts_once_however_often_it_is_sent(stage):
    await stage.open()
    one, two = stage.robot("one", "a1"), stage.robot("two", "b0")
    one.route("a1 b1 c1")
    two.route("b0 b1 b2")
    two.resend()
    two.report(order_id="", node_states=[], driving=False)
    two.resend()
    verdict = await stage.verdict()
    assert verdict.release_overlaps == 1
    assert verdict.findings == ("at 1.0 s node 'b1' was released to 'two' while 'one' held it",)


@staged
async def test_a_horizon_holds_nothing_until_it_is_released(stage):
    await stage.open()
    one = stage.robot("one", "a0")
    stage.robot("two", "c0")
    one.route("a0 b0 c0", released=1)
    assert await stage.counts() == (0, 0)
    one.release(1)
    assert await stage.counts() == (0, 1)


@pytest.mark.parametrize(("absent", "overlaps"), [(False, 1), (True, 0)])
@staged
async def test_a_robot_that_has_not_reported_holds_its_declared_start(stage, absent, overlaps):
    await stage.open(spec("two", "b0", absent=absent))
    stage.robot("one", "a0").route("a0 b0")
    assert await stage.counts() == (0, overlaps)


@staged
async def test_a_resent_route_does_not_bring_back_passed_nodes(stage):
    await stage.open()
    one, two = stage.robot("one", "a1"), stage.robot("two", "b0")
    one.route("a1 b1 c1 d1")
    await one.drive("b1 c1")
    one.resend()
    two.route("b0 b1 a1")
    one.resend()
    assert await stage.counts() == (0, 0)


@staged
async def test_a_node_that_a_route_visits_twice_is_held_until_the_second_visit(stage):
    await stage.open()
    one, two = stage.robot("one", "a1"), stage.robot("two", "b0")
    one.route("a1 b1 c1 b1 b2")
    await one.drive("b1 c1")
    two.route("b0 b1")
    assert await stage.counts() == (0, 1)


@pytest.mark.parametrize("route_id", ["", "one-1"], ids=["rebooted", "cancelled"])
@staged
async def test_a_robot_that_lost_its_route_keeps_only_where_it_stands(stage, route_id):
    await stage.open()
    one, two = stage.robot("one", "a1"), stage.robot("two", "c0")
    one.route("a1 b1 c1")
    await one.drive("b1")
    one.report(order_id=route_id, last_node_id="", node_states=[], driving=False)
    two.route("c0 c1 b1", released=1)
    assert await stage.counts() == (0, 0)
    two.release(1)
    assert await stage.counts() == (0, 1)


@staged
async def test_a_state_that_crosses_a_new_route_does_not_end_it(stage):
    await stage.open()
    one, two = stage.robot("one", "a1"), stage.robot("two", "b0")
    one.route("a1 b1")
    one.report(order_id="", node_states=[], driving=False)
    one.report()
    two.route("b0 b1")
    assert await stage.counts() == (0, 1)


@staged
async def test_a_sequence_id_left_from_the_route_before_frees_nothing(stage):
    await stage.open()
    one, two = stage.robot("one", "a1"), stage.robot("two", "b0")
    one.route("a1 b1 a1 a2")
    one.report(last_node_sequence_id=4)
    two.route("b0 b1")
    assert await stage.counts() == (0, 1)


@staged
async def test_temporary_nodes_of_one_name_do_not_overlap(stage):
    await stage.open()
    stage.robot("one", "a0").route("here b0")
    stage.robot("two", "a5").route("here b5")
    assert await stage.counts() == (0, 0)


@pytest.mark.parametrize("speed", [1, 50])
@pytest.mark.parametrize(("late_real_s", "overlaps"), [(0.01, 0), (0.2, 1)])
@staged
async def test_a_route_may_overtake_a_state_by_a_moment(stage, speed, late_real_s, overlaps):
    stage.clock.set(0, speed)
    await stage.open()
    one, two = stage.robot("one", "b0"), stage.robot("two", "a0")
    one.route("b0 c0")
    two.route("a0 b0")
    await stage.wait(late_real_s * speed)
    one.reach("c0")
    await stage.wait(speed)
    assert await stage.counts() == (0, overlaps)


@staged
async def test_a_referee_that_joins_late_ignores_declared_starts(stage):
    await stage.start_dispatcher(spec("two", "b0"))
    await stage.wait(600)
    await stage.start_referee()
    one = ScriptedRobot(stage, "one", "a0")
    one.route("a0 b0 c0")
    await one.drive("b0 c0")
    assert await stage.counts() == (0, 0)


@staged
async def test_declared_starts_are_dropped_when_a_robot_is_first_seen_elsewhere(stage):
    await stage.open(spec("one", "h7"), spec("two", "b0"))
    stage.robot("one", "b0")
    assert await stage.counts() == (0, 0)
