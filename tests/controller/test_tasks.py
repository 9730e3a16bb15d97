"""Tasks, and what becomes of them when robots stop."""

import json
from random import Random

import pytest

from tests.sites import running, setup_of, stocked, virtual

ONE_POD = {"p1": {"nut": 5}}


def doing(site, activity):
    return [robot.name for robot in site.dispatcher.status().robots if robot.activity == activity]


def unseen_lift(site, robot):
    return not any("pick" in str(route) for route in site.heard(f"uagv/v2/+/{robot}/order"))


@virtual
async def test_the_task_of_a_robot_that_stays_paused_goes_to_another(tmp_path):
    floor = "floor.map='''#WW#############\nW...............\nW..............S\n#P##############'''"
    async with running(stocked(tmp_path, ONE_POD, floor, "robots.count=2", "pods.count=1")) as site:
        await site.wait(5)
        site.order("A", nut=1)
        await site.wait(0.5)
        (first,) = doing(site, "fetching")
        assert unseen_lift(site, first)
        site.instruct(first, "startPause")
        await site.completed("A")
        assert site.dispatcher.status().alerts == (f"{first} is paused",)
        assert doing(site, "storing") not in ([], [first])
        site.instruct(first, "stopPause")
        await site.wait(120)
        assert len(doing(site, "idle")) == 2


@virtual
async def test_a_silent_robots_lines_are_filled_from_another_pod(tmp_path):
    setup = stocked(tmp_path, {"p1": {"nut": 5}, "p2": {"nut": 5}}, scenario="demo")
    async with running(setup) as site:
        site.order("A", nut=2)
        await site.until(lambda: doing(site, "carrying"))
        (silent,) = doing(site, "carrying")
        trapped = site.robot(silent).pod
        site.bus.loses = lambda topic, _: f"/{silent}/" in topic
        await site.completed("A")
        assert site.alerts[0] == f"{silent} is silent"
        assert trapped not in {c["pod"] for c in site.heard("stations/+/confirm")}

        site.bus.loses = lambda topic, _: False
        await site.wait(300)
        assert len(doing(site, "idle")) == 14
        assert len(site.dispatcher.status().stored) == len(setup.siting.pods)
    assert site.result.units_picked == 2


@virtual
async def test_a_robot_whose_route_is_cancelled_between_nodes_is_found_and_goes_on(tmp_path):
    async with running(stocked(tmp_path, ONE_POD, "robots.count=1")) as site:
        site.order("A", nut=1)
        await site.until(lambda: doing(site, "carrying"))
        await site.wait(1)
        site.instruct("r1", "cancelOrder")
        await site.completed("A")
    starts = [route["nodes"][0]["nodeId"] for route in site.heard("uagv/v2/+/+/order")]
    assert any(node.endswith(".start") for node in starts)


@virtual
async def test_a_station_admits_only_as_many_robots_as_its_queue_holds():
    setup = setup_of("demo", "stations.pick=1", "stations.queue=3", "replenishment.enabled=false")
    most = waited = 0
    async with running(setup) as site:
        for _ in range(300):
            await site.wait(2)
            most = max(most, len(doing(site, "carrying") + doing(site, "at station")))
            waited += bool(doing(site, "waiting"))
    assert most == 3
    assert waited


@virtual
async def test_routes_end_at_each_action_and_nothing_follows_until_it_has_finished():
    async with running(setup_of("lab")) as site:
        await site.wait(2400)
    acting, actions = None, 0
    for message in site.messages:
        if message.topic.endswith("/r1/state") and acting:
            done = f'"actionId":"{acting["actionId"]}","actionStatus":"FINISHED"'
            acting = None if done.encode() in message.payload else acting
        elif message.topic.endswith("/r1/order"):
            assert acting is None
            *before, last = json.loads(message.payload)["nodes"]
            assert not any(node["actions"] for node in before)
            if last["actions"]:
                (acting,), actions = last["actions"], actions + 1
                assert last["released"]
    assert actions > 4


@virtual
async def test_a_lift_that_is_cancelled_is_tried_again(tmp_path):
    async with running(stocked(tmp_path, ONE_POD, "robots.count=1")) as site:
        site.order("A", nut=1)
        await site.until(lambda: "RUNNING" in str(site.heard("uagv/v2/+/r1/state")[-1:]))
        site.instruct("r1", "cancelOrder")
        await site.completed("A")
    assert "FAILED" in str(site.heard("uagv/v2/+/r1/state"))


@pytest.mark.parametrize("seed", range(4))
@virtual
async def test_work_goes_on_whenever_routes_are_cancelled_or_paused_from_outside(seed):
    random = Random(seed)
    async with running(setup_of("lab", f"seed={seed}", "faults.message_loss=0.05")) as site:
        for _ in range(60):
            await site.wait(random.uniform(5, 30))
            robot = random.choice(["r1", "r2", "r3"])
            site.instruct(robot, random.choice(["cancelOrder", "cancelOrder", "startPause"]))
            for _ in range(4):
                await site.wait(random.uniform(0, 2))
                site.instruct(robot, "stopPause")
        site.bus.loses = lambda topic, _: topic.endswith("/submit")
        await site.until(lambda: len(doing(site, "idle")) == 3)
        assert site.dispatcher.status().alerts == ()


@virtual
async def test_a_station_that_gets_no_pick_raises_an_alert():
    async with running(setup_of("lab", "robots.count=0")) as site:
        await site.wait(890)
        (no_fleet,) = site.alerts
        await site.wait(20)
    assert no_fleet.startswith("the fleet has no robots")
    assert site.result.alerts == (no_fleet, "pick-1 has orders, and no pick for 15 minutes")


@virtual
async def test_batches_larger_than_a_replenishment_station_go_in_parts():
    async with running(setup_of("lab", "stations.replenish_pods=0.2", "stock.fill=0.2")) as site:
        await site.until(lambda: site.dispatcher.status().fill > 0.3)


@virtual
async def test_a_pod_does_not_stay_at_a_station_while_it_shuts_another_robot_in(tmp_path):
    """r2 loses its task in the one-way lane, and can leave only through the station."""
    floor = "floor.map='''\n.>>>P#\n.###v#\n......\nSSWWWW\n'''"
    pods = {"p1": {"nut": 300}, "p2": {"bolt": 1}}
    fleet = ["robots.count=2", "pods.count=2", "stations.slots=3"]
    async with running(stocked(tmp_path, pods, floor, *fleet)) as site:
        for number in range(40):
            site.order(str(number), nut=5)
            if number == 0:
                await site.until(lambda: doing(site, "at station"))
                site.order("B", bolt=1)
        await site.until(lambda: doing(site, "carrying"))
        (second,) = doing(site, "carrying")
        await site.until(lambda: site.robot(second).node == site.setup.site.floor.index["r1c4"])
        site.operate("pause", second)
        await site.until(lambda: site.robot(second).station is None)
        site.operate("resume", second)
        await site.until(lambda: not site.robot(second).loaded, within_s=300)
        await site.completed("B", "39")
