from random import Random

import pytest

from protocol.vda5050 import Position
from tests.agents.referee.stage import POINTS, ScriptedRobot, spec, staged


async def collisions(stage):
    return (await stage.verdict()).collisions


@pytest.mark.parametrize("with_routes", [True, False])
@staged
async def test_robots_that_swap_places_between_reports_collide_once(stage, with_routes):
    await stage.open()
    one, two = stage.robot("one", "c0"), stage.robot("two", "d0")
    if with_routes:
        one.route("c0 d0")
        two.route("d0 c0")
    await stage.wait(2)
    one.reach("d0")
    two.reach("c0")
    assert await collisions(stage) == 1


@pytest.mark.parametrize(("head_start_s", "expected"), [(0, 1), (2, 0)])
@staged
async def test_robots_collide_if_they_cross_at_the_same_time(stage, head_start_s, expected):
    await stage.open()
    one, two = stage.robot("one", "a2"), stage.robot("two", "c0")
    one.route("a2 b2 c2 d2 e2")
    await stage.wait(head_start_s)
    two.route("c0 c1 c2 c3 c4")
    await stage.wait(4 - head_start_s)
    one.reach("e2")
    await stage.wait(head_start_s)
    two.reach("c4")
    assert await collisions(stage) == expected


@staged
async def test_each_drive_through_a_standing_robot_counts_once(stage):
    await stage.open()
    one, two = stage.robot("one", "a0"), stage.robot("two", "c0")
    one.route("a0 b0 c0 d0 c0 b0")
    await one.drive("b0 c0")
    assert await collisions(stage) == 1
    for robot in (one, two, two, one):
        await stage.wait(100)
        robot.report()
    await one.drive("d0")
    assert await collisions(stage) == 1
    await one.drive("c0 b0")
    assert await collisions(stage) == 2


@staged
async def test_driving_into_a_robot_that_fell_silent_on_its_way_is_caught(stage):
    await stage.open()
    one, two = stage.robot("one", "a1"), stage.robot("two", "c0")
    two.route("c0 c1 c2")
    await two.drive("c1")
    one.route("a1 b1 c1 d1")
    await one.drive("b1 c1 d1")
    await stage.wait(45)
    assert await collisions(stage) == 1


@staged
async def test_driving_into_a_robot_that_never_reported_is_caught(stage):
    await stage.open(spec("two", "b0"))
    await stage.robot("one", "a0").drive("b0 c0")
    assert await collisions(stage) == 1


@pytest.mark.parametrize(("radius_m", "expected"), [(0.65, 0), (0.66, 1)])
@staged
async def test_each_robot_has_its_own_size(stage, radius_m, expected):
    await stage.open(spec("wide", radius_m=radius_m))
    stage.robot("wide", "d3")
    await stage.robot("undeclared", "c2").drive("d2 e2")
    assert await collisions(stage) == expected


@pytest.mark.parametrize(("other_loaded", "expected"), [(False, 0), (True, 1)])
@staged
async def test_two_loaded_robots_are_as_wide_as_their_pods(stage, other_loaded, expected):
    await stage.open(pod_radius_m=0.55)
    stage.robot("two", "d3", other_loaded)
    await stage.robot("one", "c2", loaded=True).drive("d2 e2")
    assert await collisions(stage) == expected


@pytest.mark.parametrize(("loaded", "expected"), [(False, 0), (True, 2)])
@staged
async def test_only_an_empty_robot_passes_under_stored_pods(stage, loaded, expected):
    for node in ("b0", "c0", "c1"):
        stage.pod(node, node)
    await stage.open()
    await stage.robot("one", "a0", loaded).drive("b0 c0 d0")
    assert await collisions(stage) == expected


@staged
async def test_a_pod_is_in_the_way_where_it_was_set_down_and_not_where_it_was_lifted(stage):
    stage.pod("p", "b1")
    await stage.open(audit_every_s=2)
    one, two = stage.robot("one", "b1"), stage.robot("two", "a1", loaded=True)
    one.lift(True)
    await one.drive("c1 d1")
    one.lift(False)
    await one.drive("d2")
    await two.drive("b1 c1")
    assert await collisions(stage) == 0
    await two.drive("d1")
    assert (await stage.verdict()).findings == (
        "at 6.1 s the pod on 'two' touched the pod at 'd1'",
    )


@staged
async def test_a_lift_seen_before_the_first_stock_wins_over_it(stage):
    stage.pod("p", "b1")
    stage.pod("q", "d1")
    await stage.start_referee()
    one = stage.robot("one", "b1")
    one.lift(True)
    await stage.wait(3)
    await stage.start_dispatcher()
    await one.drive("c1")
    assert await collisions(stage) == 0
    await one.drive("d1")
    assert await collisions(stage) == 1


@staged
async def test_lost_states_round_a_corner_do_not_cut_it(stage):
    stage.pod("p", "b1")
    await stage.open()
    one = stage.robot("one", "a0", loaded=True)
    one.route("a0 b0 c0 c1 c2")
    await stage.wait(8)
    one.reach("c2")
    assert await stage.counts() == (0, 0)


@staged
async def test_a_robot_whose_start_was_lost_waits_for_its_release(stage):
    await stage.open()
    one, two = stage.robot("one", "a0"), stage.robot("two", "b0")
    one.route("a0 b0", released=0)
    await stage.wait(20)
    two.route("b0 c0")
    await two.drive("c0")
    one.release(1)
    await one.drive("b0")
    assert await stage.counts() == (0, 0)


@pytest.mark.parametrize(
    "state",
    [
        {"operating_mode": "MANUAL"},
        {"agv_position": Position(1e9, 0, 0, "floor", True)},
        {"order_id": "never seen"},
    ],
    ids=["by hand", "a jump", "an unknown route"],
)
@staged
async def test_a_robot_that_turns_up_elsewhere_did_not_drive_straight_there(stage, state):
    await stage.open()
    one = stage.robot("one", "a0")
    stage.robot("two", "c0")
    await stage.wait(20)
    one.reach("e0", lost=True)
    one.report(**state)
    assert await collisions(stage) == 0


@staged
async def test_a_robot_that_reports_no_position_is_followed_by_its_nodes(stage):
    await stage.open()
    stage.robot("two", "b0")
    one = ScriptedRobot(stage, "one", "a0")
    one.report(agv_position=None)
    await stage.wait(2)
    one.reach("c0", lost=True)
    one.report(agv_position=None)
    assert await collisions(stage) == 1


async def wander(stage, robot, holders, random, careless):
    """Drive random routes close behind others, with a third of the states lost."""
    seen = 0

    def report():
        nonlocal seen
        if random.random() < 1 / 3:
            return
        robot.report()
        for node in robot.nodes[seen : robot.index]:
            holders[node].remove(robot)
        seen = robot.index

    while True:
        nodes = [robot.node]
        while len(nodes) < 7:
            x, y = POINTS[nodes[-1]]
            near = [name for name, (a, b) in POINTS.items() if abs(a - x) + abs(b - y) == 1]
            nodes.append(random.choice(near))
        robot.plan(nodes)
        seen = waits = 0
        while seen < robot.base or (waits < 5 and robot.base < 6):
            count = 0
            for node in nodes[robot.base + 1 : robot.base + 4]:
                if not careless and any(other is not robot for other in holders[node]):
                    break
                holders[node].append(robot)
                count += 1
            if count:
                robot.release(count)
            await stage.wait(random.choice([0, 0.1, 0.7, 4]))
            if robot.index < robot.base:
                robot.reach(nodes[robot.index + 1], lost=True)
            else:
                waits += 1
            report()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("joins_s", [0, 60])
@pytest.mark.parametrize("careless", [False, True])
@staged
async def test_dense_lossy_traffic_is_accused_only_if_careless(stage, seed, joins_s, careless):
    random = Random(seed)
    await stage.start_dispatcher()
    holders = {node: [] for node in POINTS}
    for node in random.sample(list(POINTS), 14):
        robot = ScriptedRobot(stage, node, node, loaded=True)
        holders[node].append(robot)
        stage.spawn(wander(stage, robot, holders, random, careless))
    await stage.wait(joins_s)
    await stage.start_referee()
    await stage.wait(100 if careless else 400)
    assert [count > 0 for count in await stage.counts()] == [careless, careless]
