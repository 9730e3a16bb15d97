"""Outside vehicles among emulated ones, on the virtual clock."""

from datetime import datetime
from random import Random

import pytest
from msgspec.structs import replace

from agents.robot import Faults
from protocol.profile import Frame
from tests.controller.test_tasks import doing
from tests.sites import running, setup_of, stocked, virtual

PODS = {"p1": {"nut": 9}, "p2": {"bolt": 9}, "p3": {"nut": 9, "bolt": 9}}
ONE = ["robots.count=0", "robots.outside.acme/7.profile=mine", "profiles.mine.lift_s=2"]


def last_place(site, name):
    at = site.latest(f"uagv/v2/{name}/state")["agvPosition"]
    return at["x"], at["y"]


@pytest.mark.parametrize(
    "profile",
    [
        ["version='2.0'"],
        ["version='3.0'"],
        ["prefix=lab/agv", "map_id=room", "origin_x=3", "origin_y=-2", "rotation_deg=35"],
    ],
)
@virtual
async def test_an_outside_vehicle_alone_is_awaited_found_and_given_work(tmp_path, profile):
    setup = stocked(tmp_path, PODS, *ONE, *(f"profiles.mine.{key}" for key in profile))
    async with running(setup) as site:
        site.order("A", nut=2, bolt=1)
        await site.wait(30)
        assert site.alerts[0] == "no robot moves until these are located: acme/7"
        site.switch_on("acme/7", "r5c4")
        await site.completed("A")


@pytest.mark.parametrize("node", ["r6c2", "r6c6", "r3c3", "r1c2", "r2c4"])
@virtual
async def test_it_may_stand_on_any_node_and_the_emulated_robots_begin_elsewhere(node):
    async with running(setup_of("lab", *ONE, "robots.count=2")) as site:
        site.switch_on("acme/7", node)
        await site.until(lambda: site.robot("acme/7").activity == "storing", 900)
        assert site.alerts == ()


@pytest.mark.parametrize(("off", "works"), [((0.15, 0.1), True), ((0.3, 0.3), False)])
@virtual
async def test_one_that_is_put_down_near_a_node_is_sent_onto_it(tmp_path, off, works):
    async with running(stocked(tmp_path, PODS, *ONE)) as site:
        site.order("A", nut=1)
        site.switch_on("acme/7", "r5c6", off=off)
        await site.wait(200)
        assert ("completed" in site.statuses("A")) == works
        assert works or site.alerts == ("acme/7 stands 0.42 m from node r5c6; put it there",)


@virtual
async def test_one_on_another_map_holds_up_the_start_and_the_operator_is_told_why(tmp_path):
    async with running(stocked(tmp_path, PODS, *ONE)) as site:
        spec = site.setup.site.robots[0]
        elsewhere = replace(spec, profile=replace(spec.profile, frame=Frame("attic")))
        site.switch_on("acme/7", "r5c4", spec=elsewhere)
        await site.wait(10)
        assert "acme/7 is on map 'attic', which is not this floor ('floor')" in site.alerts
        assert site.heard("uagv/v2/+/+/order") == []


@virtual
async def test_one_without_a_lift_is_sent_no_pick_and_stands_for_the_time(tmp_path):
    overrides = [*ONE, "robots.count=2", "profiles.mine.pretend_lift=true"]
    async with running(setup_of("lab", *overrides, "profiles.mine.lift_s=7")) as site:
        site.switch_on("acme/7", "r5c4")
        await site.until(lambda: site.robot("acme/7").activity == "fetching")
        await site.until(lambda: site.count("pods/moved") == 1)
        states = site.heard("uagv/v2/acme/7/state")
        stood = next(state for state in states if state["orderId"] and not state["nodeStates"])
        assert 7 <= site.now - datetime.fromisoformat(stood["timestamp"]).timestamp() <= 8
        await site.until(lambda: site.count("pods/moved") >= 6)
    moves = [move["lifted"] for move in site.heard("pods/moved")]
    assert moves[:6] == [True, False] * 3
    assert not any(n["actions"] for r in site.heard("uagv/v2/acme/7/order") for n in r["nodes"])


@virtual
async def test_an_absent_one_joins_late_leaves_and_returns():
    overrides = [*ONE, "robots.count=1", "robots.outside.acme/7.absent=true"]
    async with running(setup_of("lab", *overrides, "robots.each.r1.start=r6c2")) as site:
        await site.until(lambda: doing(site, "carrying"), 60)
        assert (site.robot("acme/7").activity, site.alerts) == ("absent", ())
        for _ in range(2):
            vehicle = site.switch_on("acme/7", "r6c6")
            await site.until(lambda: site.robot("acme/7").activity == "storing")
            await site.until(lambda: not site.robot("acme/7").loaded)
            vehicle.cancel()
            await site.until(lambda: "acme/7 is silent" in site.alerts)
            site.operate("remove", "7", **({"pod_at": "r6c2"} if site.robot("acme/7").pod else {}))
            await site.wait(1)
            if "error" in site.latest("robots/answer"):
                site.operate("remove", "7")
            await site.wait(200)
            assert site.robot("acme/7").activity == "absent"


@pytest.mark.parametrize("activity", ["fetching", "carrying", "at station", "storing"])
@virtual
async def test_one_that_reboots_where_it_stands_finishes_its_work(tmp_path, activity):
    async with running(stocked(tmp_path, PODS, *ONE)) as site:
        site.order("A", nut=2)
        site.order("B", bolt=12)
        vehicle = site.switch_on("acme/7", "r5c7")
        await site.until(lambda: doing(site, activity))
        await site.wait(3)
        vehicle.cancel()
        await site.wait(100)
        site.switch_on("acme/7", last_place(site, "acme/7"))
        await site.completed("A", "B")
    assert site.result.units_picked == 14


@pytest.mark.parametrize("node", ["r2c4", "r3c2", "r4c4"])
@virtual
async def test_a_vehicle_that_is_not_admitted_gets_no_route_and_is_avoided(node):
    starts = [f"robots.each.r{n}.start={at}" for n, at in enumerate(["r6c2", "r6c6"], 1)]
    setup = setup_of("lab", "robots.count=2", *starts)
    async with running(setup, already_on={"acme/9": node}) as site:
        stranger = site.vehicles["acme/9"]
        await site.wait(1800)
        assert (
            f"'acme/9' is not admitted, and gets no routes. Robots keep clear of it, at {node}"
            in (site.alerts)
        )
        assert site.count("uagv/v2/acme/9/order") == 0
        (asked,) = site.heard("uagv/v2/acme/9/instantActions")
        assert [action["actionType"] for action in asked["actions"]] == ["stateRequest"]
        stranger.cancel()
        await site.wait(120)
        assert site.robot("acme/9").node == site.setup.site.floor.index[node]
        site.operate("remove", "acme/9")
        await site.wait(20)
        assert site.alerts == ()
    assert site.result.units_picked > 15


@pytest.mark.parametrize("seed", [1, 2, 3])
@virtual
async def test_a_robot_at_a_third_of_its_promised_speed_causes_no_collision(seed):
    slow = [f"robots.each.r{n}.pace=0.333" for n in (1, 2)]
    async with running(setup_of("demo", f"seed={seed}", *slow)) as site:
        await site.wait(600)
    fastest = {
        name: max(state["velocity"]["vx"] for state in site.heard(f"uagv/v2/+/{name}/state"))
        for name in ("r1", "r3")
    }
    assert fastest["r1"] == pytest.approx(fastest["r3"] / 3, rel=0.05)
    assert site.result.collisions == 0
    assert site.result.units_picked > 100


@pytest.mark.parametrize("seed", range(6))
@virtual
async def test_random_pauses_and_reboots_lose_nothing(tmp_path, seed):
    random, names = Random(seed), {"acme/7": "r5c1", "acme/8": "r5c7"}
    overrides = [*ONE, "robots.count=1", "robots.outside.acme/8.profile=other", f"seed={seed}"]
    overrides += ["profiles.other.pretend_lift=true", "robots.each.r1.start=r6c2"]
    async with running(stocked(tmp_path, PODS, *overrides)) as site:
        faults = Faults(delay=0.1)
        for name, node in names.items():
            site.switch_on(name, node, faults=faults, loss=0.03, seed=seed)
        await site.wait(40)
        for number in range(12):
            site.order(str(number), nut=1, bolt=1)
            name = random.choice(list(names))
            await site.wait(random.uniform(0, 60))
            site.operate("pause", name)
            await site.until(lambda name=name: site.robot(name).paused)
            if random.random() < 0.6:
                site.vehicles[name].cancel()
                await site.wait(random.uniform(0, 120))
                site.switch_on(name, last_place(site, name), faults=faults, loss=0.03, seed=number)
            await site.wait(random.uniform(0, 40))
            site.operate("resume", name)
        await site.completed(*map(str, range(12)))
    assert site.result.units_picked == 24
