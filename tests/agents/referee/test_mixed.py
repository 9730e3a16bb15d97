"""Outside vehicles: other versions and maps, factsheets, restarts, removals and moved pods."""

import pytest

from protocol import topics
from protocol import vda5050 as vda
from protocol.directory import dialect_of
from protocol.profile import Frame, Profile
from protocol.warehouse import PodMove, Removal
from tests.agents.referee.stage import ScriptedRobot, spec, staged

PROFILES = [
    Profile("2.0"),
    Profile("3.0", "vda5050/v3"),
    Profile("3.0", "hall/a/agv", Frame("room", 3, -2, 0.6)),
]


def outside(name="one", start=None, **profile):
    return spec(name, start, outside=True, profile=Profile(**profile))


def sheet(radius_m):
    side_m = radius_m * 2**0.5
    return vda.Factsheet(physical_parameters={"width": side_m, "length": side_m})


async def follow(robot, nodes):
    robot.route(f"{robot.node} {nodes}")
    await robot.drive(nodes)


async def pods_met(stage, node, nodes):
    """Where a loaded robot that drives this way touches a stored pod."""
    before = len((await stage.verdict()).findings)
    await follow(stage.robot("probe", node, loaded=True), nodes)
    findings = (await stage.verdict()).findings[before:]
    return [finding.split("the pod at ")[1].strip("'") for finding in findings]


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize(("other", "counts"), [("c1", (0, 0)), ("c0", (1, 1))])
@staged
async def test_a_vehicle_is_followed_in_any_version_and_frame(stage, profile, other, counts):
    await stage.open(spec("one", outside=True, profile=profile))
    stage.robot("two", other)
    await follow(stage.robot("one", "a0"), "b0 c0 d0")
    assert await stage.counts() == counts


@pytest.mark.parametrize("profile", [*PROFILES[:2], Profile("3.0"), Profile()])
@staged
async def test_a_stranger_of_any_version_can_be_driven_into(stage, profile):
    await stage.open()
    stranger = ScriptedRobot(stage, "9", "c0")
    stranger.dialect = dialect_of(spec("9", profile=profile), "floor")
    stranger.report()
    await follow(stage.robot("one", "a0"), "b0 c0")
    assert "'acme/9' touched 'one'" in str((await stage.verdict()).findings)
    assert await stage.counts() == (1, 1)


@staged
async def test_a_vehicle_on_another_map_is_in_nobodys_way(stage):
    await stage.open()
    stranger = ScriptedRobot(stage, "9", "c0")
    stranger.dialect = dialect_of(spec("9", profile=Profile(frame=Frame("attic"))), "floor")
    stranger.report()
    stranger.route("c0 b0")
    await follow(stage.robot("one", "a0"), "b0 c0")
    assert await stage.counts() == (0, 0)


@pytest.mark.parametrize("early", [True, False])
@pytest.mark.parametrize(
    ("name", "guessed", "collisions"), [("two", ("radius_m",), 1), ("two", (), 0), ("9", (), 1)]
)
@staged
async def test_a_factsheet_gives_the_size_that_the_scenario_left_open(
    stage, early, name, guessed, collisions
):
    await stage.open(spec("two", outside=True, guessed=guessed))
    wide = ScriptedRobot(stage, name, "d3")
    for step in (wide.report, lambda: wide.send(sheet(0.7)))[:: -1 if early else 1]:
        step()
    await follow(stage.robot("one", "c2"), "d2 e2")
    assert await stage.counts() == (collisions, 0)


@pytest.mark.parametrize(("tolerance_m", "stall_s"), [(0.02, 10), (0.2, 40)])
@staged
async def test_wandering_within_the_tolerance_is_no_progress(stage, tolerance_m, stall_s):
    await stage.open(spec("one", tolerance_m=tolerance_m))
    one = stage.robot("one", "b0", loaded=True)
    for x in (1.1, 1.0, 1.1, 1.0):
        await stage.wait(10)
        one.report(agv_position=vda.Position(x, 0, 0, "floor", True))
    assert (await stage.verdict()).longest_stall_s == pytest.approx(stall_s, abs=0.2)


@staged
async def test_an_outside_vehicle_away_from_its_start_frees_no_other_start(stage):
    await stage.open(outside("one", "h7"), spec("two", "b0"))
    stage.robot("one", "a0").route("a0 b0")
    assert await stage.counts() == (0, 1)


def ask(robot, action_id):
    robot.send(vda.InstantActions([vda.Action("stateRequest", action_id, "NONE")]))
    return [vda.ActionState(action_id, "FINISHED")]


@pytest.mark.parametrize(
    ("word", "counts"),
    [("none", (0, 0)), ("late", (0, 0)), ("an answer", (1, 1)), ("more and more", (1, 1))],
)
@staged
async def test_a_removed_robot_is_gone_until_it_really_returns(stage, word, counts):
    await stage.open()
    two = stage.robot("two", "c0")
    two.route("c0 b0")
    earlier = ask(two, "before")
    stage.send(topics.REMOVAL, Removal("two"))
    answer = ask(two, "after")
    await stage.wait(60)
    two.plan([])
    if word != "none":
        two.report(action_states=answer if word == "an answer" else earlier)
        two.report()
    await stage.wait(29)
    if word == "more and more":
        two.report()
    await follow(stage.robot("one", "a0"), "b0 c0 d0")
    assert await stage.counts() == counts


@pytest.mark.parametrize("dropped", [False, True], ids=["on it", "just set down"])
@staged
async def test_a_removed_robots_pod_is_where_the_operator_says(stage, dropped):
    stage.pod("p", "b1")
    await stage.open()
    one = stage.robot("one", "b1")
    one.lift(True)
    await follow(one, "c1")
    one.lift(not dropped)
    stage.send(topics.REMOVAL, Removal("one"))
    stage.send(topics.POD_MOVE, PodMove("p", "e1", lifted=False))
    assert await pods_met(stage, "a1", "b1 c1 d1 e1") == ["e1"]


@staged
async def test_a_pretended_lift_and_drop_move_the_pod_whatever_the_loads_say(stage):
    stage.pod("p", "b1")
    stage.pod("q", "c2")
    await stage.open(outside(pretend_lift=True))
    one = stage.robot("one", "b1")
    stage.send(topics.POD_MOVE, PodMove("p", "b1", lifted=True, robot="one"))
    await follow(one, "c1 c2 c1 d1")
    assert await stage.counts() == (1, 0)
    stage.send(topics.POD_MOVE, PodMove("p", "d1", lifted=False, robot="one"))
    await follow(one, "d2 c2 c3")
    assert await stage.counts() == (1, 0)
    assert await pods_met(stage, "a1", "b1 c1 d1") == ["d1"]


async def carrying(stage, **profile):
    """A vehicle that has lifted the pod at b1, and is at c1 on its way to e1."""
    stage.pod("p", "b1")
    stage.pod("q", "g1")
    await stage.open(outside(**profile))
    one = stage.robot("one", "b1")
    one.lift(True)
    one.route("b1 c1 d1 e1")
    await one.drive("c1")
    await stage.wait(20)
    return one


@pytest.mark.parametrize("places", ["c1", "d1", "g1", "h1", "e1 h1 g1"])
@staged
async def test_a_programs_pod_is_with_it_wherever_it_restarts(stage, places):
    one = await carrying(stage, simulated=True)
    stage.robot("two", "f1")
    for place in places.split():
        one.restart(place)
        await stage.wait(5)
    one.route(one.node)
    one.report()
    one.lift(True)
    column = one.node[0]
    await follow(one, f"{column}2 {column}3")
    one.lift(False)
    await follow(one, f"{column}4")
    stage.send(topics.REMOVAL, Removal("two"))
    assert await stage.counts() == (0, 0)
    assert await pods_met(stage, "a1", "b1 c1 d1 e1 f1 g1 h1 h2 h3 g3 f3 e3 d3 c3") == [
        "g1",
        f"{column}3",
    ]


@staged
async def test_a_program_that_restarts_with_its_pod_still_must_not_drive_into_others(stage):
    one = await carrying(stage, simulated=True)
    one.restart("g1")
    one.lift(True)
    await follow(one, "g2 g1")
    assert await stage.counts() == (1, 0)


@pytest.mark.parametrize("simulated", [False, True])
@staged
async def test_one_that_drives_off_empty_after_a_restart_had_set_its_pod_down(stage, simulated):
    one = await carrying(stage, simulated=simulated)
    one.restart("c1")
    await follow(one, "c2 c3")
    assert await pods_met(stage, "a1", "b1 c1 d1") == ["c1"]


@staged
async def test_a_real_pod_does_not_turn_up_with_its_robot(stage):
    one = await carrying(stage)
    one.restart("e3")
    await follow(one, "e4")
    assert await pods_met(stage, "d3", "e3 f3") == []


@staged
async def test_a_load_that_is_none_of_the_pods_leaves_none_behind(stage):
    stage.pod("p", "b1")
    await stage.open(outside(simulated=True))
    one = stage.robot("one", "c1", loaded=True)
    one.lift(False)
    await follow(one, "c2")
    assert await pods_met(stage, "d1", "c1 b1") == ["b1"]


@staged
async def test_a_pod_that_was_under_way_when_the_referee_joined_is_stored(stage):
    stage.pod("p")
    await stage.open()
    one = stage.robot("one", "c1", loaded=True)
    one.lift(False)
    await follow(one, "c2")
    assert await pods_met(stage, "d1", "c1 b1") == ["c1"]


@pytest.mark.parametrize(("node", "collisions"), [("e0", 0), ("c0", 1)])
@staged
async def test_an_idle_vehicle_that_is_put_down_elsewhere_is_judged_only_there(
    stage, node, collisions
):
    await stage.open(outside())
    one = stage.robot("one", "a0")
    stage.robot("two", "c0")
    await stage.wait(5)
    one.restart(node)
    assert await stage.counts() == (collisions, 0)
