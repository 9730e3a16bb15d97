"""Dead robots, strangers and closed aisles: traffic goes round, and work goes elsewhere."""

import json
from dataclasses import replace
from itertools import count

import pytest

from controller.records import assemble
from controller.snapshot import Snapshot
from tests.controller.test_tasks import doing
from tests.sites import running, setup_of, stocked, virtual

RING = "\n".join(["#P##SS" + "#" * 36, "." * 42, "." + "#" * 40 + ".", "." * 42])
"""The way round its far end takes over twice the planning window."""
LOOP = "\n".join(["#P#####S#", "..>>>>..v", "^#SSSSS#v", "^<.....<<"])
HALVES = "\n".join(["PWRW#WRWP", ".........", ".........", "SSSS#SSSS"])
_ids = count()


async def aisle(site, action, *nodes):
    request = f"a{next(_ids)}"
    site.publish("aisles/request", {"id": request, "action": action, "nodes": nodes})
    await site.until(lambda: any(a["request"] == request for a in site.heard("aisles/answer")), 5)
    return site.latest("aisles/answer")


def kill(site, robot):
    """It stops where it is, and says no more. Returns what brings it back."""
    site.instruct(robot, "startPause")
    site.bus.loses = lambda topic, _: f"/{robot}/" in topic

    def revive():
        site.bus.loses = lambda topic, _: False
        site.instruct(robot, "stopPause")

    return revive


def released_since(site, first):
    """Each robot with each node that a route has released to it, beyond the route's start."""
    routes = (m for m in site.messages[first:] if m.topic.endswith("/order"))
    return {
        (message.topic.split("/")[-2], node["nodeId"])
        for message in routes
        for node in json.loads(message.payload)["nodes"][1:]
        if node["released"]
    }


def node_of(site, robot):
    return site.setup.site.floor.nodes[site.robot(robot).node].id


def place_of(site, pod):
    node = Snapshot.from_bytes(site.controller.save()).inventory.pods[pod].node
    return site.setup.site.floor.nodes[node].id


def picks(site, station="+"):
    """The units that were confirmed."""
    return sum({c["item"]: c["done"] for c in site.heard(f"stations/{station}/confirm")}.values())


def on_map(folder, text, pods, *overrides):
    return stocked(folder, pods, f"floor.map='''{text}'''", f"pods.count={len(pods)}", *overrides)


@virtual
async def test_nothing_in_a_closed_aisle_is_released_and_those_inside_drive_out():
    async with running(setup_of("demo")) as site:
        await site.until(lambda: node_of(site, "r1").startswith(("r4c1", "r7c1", "r10c1")))
        row = node_of(site, "r1").split("c")[0]
        answer = await aisle(site, "close", f"{row}c9..{row}c20")
        first = max(n for n, m in enumerate(site.messages) if m.topic.endswith("aisles/answer"))
        assert len(answer["nodes"]) == len(site.dispatcher.status().closed) == 12
        assert "r1" in answer["inside"]
        await site.until(lambda: not site.dispatcher.status().inside, 60)
        clear, before = len(site.messages), picks(site)
        await site.wait(300)
        entered = {robot for robot, node in released_since(site, first) if node in answer["nodes"]}
        assert entered <= set(answer["inside"])
        assert not any(node in answer["nodes"] for _, node in released_since(site, clear))
        assert picks(site) > before + 10

        assert (await aisle(site, "open"))["nodes"] == answer["nodes"]
        await site.until(lambda: site.alerts == (), 5)
        await site.wait(200)
        assert any(node in answer["nodes"] for _, node in released_since(site, clear))


@pytest.mark.parametrize(
    ("nodes", "why"),
    [
        (["r2c1", "r2c77"], "no node 'r2c77'; did you mean r2c7"),
        (["r2c1..R2C7"], "no node 'R2C7'"),
        (["r2c1.."], "no node ''; its ids look like r1c2"),
        (["x*"], "no node 'x*'"),
        (["r2c*"] * 33, "at most 32"),
        ([], "name the nodes"),
    ],
)
@virtual
async def test_a_refused_request_changes_nothing(nodes, why):
    async with running(setup_of()) as site:
        assert why in (await aisle(site, "close", *nodes))["error"]
        assert site.dispatcher.status().closed == ()


@virtual
async def test_corners_and_patterns_name_nodes_and_a_restored_controller_keeps_them_closed():
    async with running(setup_of()) as site:
        block = await aisle(site, "close", "r5c7..r4c6", "r3c[67]")
        assert block["nodes"] == ["r3c6", "r3c7", "r4c6", "r4c7", "r5c6", "r5c7"]
        await aisle(site, "open", "r5c*")
        assert site.alerts[0] == "closed: nodes r3c6, r3c7, r4c6 and 1 more"
        status = site.dispatcher.status()
        saved = assemble(site.controller.changes(notes=True)).to_bytes()
    restored = replace(site.setup, saved=saved).controller("again").status("test", site.now)
    assert restored.closed == status.closed
    assert status.alerts[0] in restored.alerts


@pytest.mark.parametrize("obstacle", ["closed", "stranger"])
@virtual
async def test_a_detour_may_be_far_longer_than_the_window(tmp_path, obstacle):
    async with running(on_map(tmp_path, RING, {"p1": {"nut": 5}}, "robots.count=1")) as site:
        if obstacle == "closed":
            await aisle(site, "close", "r2c3")
        else:
            site.switch_on("acme/1", "r2c3")
        site.order("A", nut=1)
        await site.completed("A")
        assert ("r1", "r4c42") in released_since(site, 0)


@virtual
async def test_no_robot_enters_a_one_way_loop_that_is_cut(tmp_path):
    async with running(on_map(tmp_path, LOOP, {"p1": {"nut": 5}}, "robots.count=2")) as site:
        await site.wait(20)
        answer = await aisle(site, "close", "r3c1")
        assert answer["notes"] == ["cut off by the closed nodes: station pick-1"]
        first = len(site.messages)
        site.order("A", nut=1)
        await site.wait(200)
        assert released_since(site, first) == set()
        assert site.alerts[-1].endswith("station pick-1; order 'A' must wait")
        await aisle(site, "open")
        await site.completed("A")


@pytest.mark.parametrize("rules", ["greedy", "demand"])
@virtual
async def test_orders_for_a_trapped_pod_leave_the_slots_to_others(tmp_path, rules):
    pods = {"p1": {"nut": 50}, "p2": {"bolt": 50}}
    async with running(stocked(tmp_path, pods, "stations.slots=2", "robots.count=1")) as site:
        site.publish("policy/request", {"id": "p", "set": [rules]})
        site.order("A", nut=1, bolt=1)
        site.order("B", nut=1)
        site.order("C", nut=1)
        site.order("D", bolt=1)
        await aisle(site, "close", place_of(site, "p1"))
        await site.completed("D")
        await site.wait(100)
        assert (
            site.alerts[-1] == "cut off by the closed nodes: pod p1; orders 'A', 'B', 'C' must wait"
        )
        await aisle(site, "open")
        await site.completed("A", "B", "C")
    assert site.result.units_picked == picks(site) == 5


@virtual
async def test_each_half_of_a_divided_floor_works_with_its_own_pods(tmp_path):
    pods = {f"p{n}": {f"sku{n}": 9} for n in range(1, 7)}
    starts = ["robots.count=2", "robots.each.r1.start=r2c1", "robots.each.r2.start=r2c9"]
    async with running(on_map(tmp_path, HALVES, pods, *starts)) as site:
        assert "notes" not in await aisle(site, "close", "r2c5..r3c5")
        for n in range(1, 7):
            site.order(f"o{n}", **{f"sku{n}": 1})
        await site.completed(*(f"o{n}" for n in range(1, 7)))
        assert min(picks(site, "pick-1"), picks(site, "pick-2")) > 0


@pytest.mark.parametrize("end", ["revived", "removed"])
@pytest.mark.parametrize("where", ["at station", "in its lane"])
@virtual
async def test_a_station_with_a_dead_robot_hands_its_orders_to_the_other(tmp_path, where, end):
    pods = {f"p{n}": {"nut": 6, f"sku{n % 4}": 6} for n in range(1, 21)}
    orders = [f"o{n}" for n in range(12)]
    # Slow enough to be caught in the lane by a look every second.
    slow = ["speed=1.5", "acceleration=0.5", "deceleration=0.5", "full_turn_s=2.5", "lift_s=3"]
    setup = stocked(tmp_path, pods, *(f"robots.{key}" for key in slow), scenario="demo")
    async with running(setup) as site:
        for n, name in enumerate(orders):
            site.order(name, nut=2, **{f"sku{n % 4}": 2})

        def victims():
            if where == "at station":
                return doing(site, where)
            return [r for r in doing(site, "carrying") if node_of(site, r) in ("r6c35", "r12c35")]

        await site.until(victims)
        dead = victims()[0]
        station, revive = site.robot(dead).station, kill(site, dead)
        await site.completed(*orders)
        assert site.alerts[0] == f"{dead} is silent"
        assert site.alerts[1].startswith(f"cut off by {dead} at ")
        assert f"station {station};" in site.alerts[1]
        revive() if end == "revived" else site.operate("remove", dead)
        await site.until(lambda: len(doing(site, "idle")) == 14 - (end == "removed"), 600)
        assert not any("cut off" in alert for alert in site.alerts)
    assert site.result.units_picked == picks(site) == 48


@virtual
async def test_an_order_waits_for_the_only_pod_which_a_dead_robot_carries(tmp_path):
    async with running(stocked(tmp_path, {"p1": {"nut": 5}}, scenario="demo")) as site:
        site.order("A", nut=2)
        await site.until(lambda: doing(site, "carrying"))
        (dead,) = doing(site, "carrying")
        revive = kill(site, dead)
        await site.wait(120)
        assert "p1" in site.alerts[1]
        assert site.alerts[1].endswith("order 'A' must wait")
        revive()
        await site.completed("A")


@virtual
async def test_replenishments_leave_a_closed_station_and_a_trapped_pod(tmp_path):
    async with running(stocked(tmp_path, {"p1": {"nut": 5}}, scenario="demo")) as site:
        for n in range(4):
            site.publish("replenishments/submit", {"id": f"b{n}", "sku": "nut", "quantity": 5})

        def bundles():
            return list(Snapshot.from_bytes(site.controller.save()).work.bundles.values())

        await site.until(lambda: bundles() and bundles()[0].station)
        first, floor = bundles()[0], site.setup.site.floor
        node = next(floor.nodes[s.node].id for s in floor.stations if s.name == first.station)
        await aisle(site, "close", node, place_of(site, first.pod))
        await site.until(lambda: not bundles())
        confirmed = site.heard("stations/+/confirm")
        assert picks(site) == 20
        assert not any(first.station == c["station"] or first.pod == c["pod"] for c in confirmed)


@virtual
async def test_a_pause_of_the_fleet_moves_no_work_and_forgets_no_dead_robot():
    def work():
        state = Snapshot.from_bytes(site.controller.save())
        tasks = {name: (t.pod, t.station) for name, t in state.work.tasks.items() if t.station}
        return tasks, state.traffic.obstacles.covered

    async with running(
        setup_of(
            "demo", "stations.handle_s=3600", "stations.pick_s=3600", "replenishment.enabled=false"
        )
    ) as site:
        await site.wait(10)
        kill(site, "r1")
        await site.wait(150)
        site.operate("pause")
        await site.wait(10)
        before = work()
        assert before[0]
        assert set(before[1].values()) == {"r1"}
        await site.wait(300)
        assert work() == before
        site.operate("resume")
        await site.wait(3)
        assert work()[1] == before[1]


@virtual
async def test_a_unit_in_hand_counts_once_though_its_robot_is_removed_from_the_station(tmp_path):
    late = []
    async with running(stocked(tmp_path, {"p1": {"nut": 5}})) as site:
        site.bus.loses = lambda topic, payload: "/confirm" in topic and not late.append(payload)
        site.order("A", nut=3)
        await site.until(lambda: late)
        site.bus.loses = lambda topic, _: False
        site.operate("remove", *doing(site, "at station"))
        await site.wait(20)
        assert "units in hand at pick-1" in site.latest("robots/answer")["notes"][1]
        for _ in range(2):
            site.publish("stations/pick-1/confirm", late[0])
        await site.completed("A")
    assert site.result.units_picked == picks(site) == 3


@virtual
async def test_a_lost_confirmation_is_repeated_though_its_robot_has_been_removed(tmp_path):
    lost = []
    async with running(stocked(tmp_path, {"p1": {"nut": 5}})) as site:
        site.bus.loses = lambda topic, payload: "/confirm" in topic and not lost.append(payload)
        site.order("A", nut=3)
        await site.until(lambda: lost)
        site.operate("remove", *doing(site, "at station"))
        await site.wait(15)
        site.bus.loses = lambda topic, _: False
        await site.wait(15)
        assert site.dispatcher.status().measures.units_picked == 1
        await site.completed("A")
    assert site.result.units_picked == 3


@virtual
async def test_an_aisle_is_not_clear_while_a_dead_robot_is_in_it():
    async with running(setup_of()) as site:
        await site.wait(5)
        kill(site, "r1")
        await site.wait(100)
        assert (await aisle(site, "close", node_of(site, "r1")))["inside"] == ["r1"]
        await site.wait(100)
        assert site.dispatcher.status().inside == ("r1",)


@virtual
async def test_a_robot_leaves_a_closed_charger_and_none_goes_there_until_it_opens():
    async with running(setup_of("lab", "battery.enabled=true", "battery.start=0.3")) as site:
        await site.until(lambda: any(node_of(site, r) == "r6c4" for r in doing(site, "charging")))
        await site.wait(10)
        assert len((await aisle(site, "close", "r6c4"))["inside"]) == 1
        await site.until(lambda: not site.dispatcher.status().inside, 60)
        await site.wait(60)
        assert doing(site, "charging") == []
        await aisle(site, "open")
        await site.until(lambda: doing(site, "charging"), 300)
