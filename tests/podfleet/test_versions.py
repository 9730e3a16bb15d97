"""Whole sites in each version of VDA 5050, with every message held against its schema."""

import json
from math import hypot

import pytest

from tests.schemas import check_vda5050
from tests.sites import running, stocked, virtual

PODS = {"p1": {"nut": 9}, "p2": {"bolt": 9}}
BATTERY = ["battery.enabled=true", "battery.start=0.25", "battery.charging=1m"]
FRAME = ["map_id=room", "origin_x=3", "origin_y=-2", "rotation_deg=90"]
TOPICS = {"order", "instantActions", "state", "connection", "factsheet"}


def check_all(reference_data, site, versions):
    """`versions` are by the topic levels that a vehicle's topics begin with."""
    seen = {root: set() for root in versions}
    for message in site.messages:
        if not message.topic.startswith("podfleet/"):
            root, _, name = message.topic.rpartition("/")
            check_vda5050(reference_data, name, message.payload, versions[root])
            seen[root].add(name)
    assert seen == dict.fromkeys(versions, TOPICS)


def sent(site, topic):
    return [json.loads(message.payload) for message in site.messages if message.topic == topic]


async def work_with_a_pause(site):
    site.order("A", nut=2, bolt=1)
    await site.until(lambda: any(robot.loaded for robot in site.dispatcher.status().robots))
    site.operate("pause")
    await site.until(lambda: all(robot.paused for robot in site.dispatcher.status().robots))
    site.operate("resume")
    await site.completed("A")


@pytest.mark.parametrize(("version", "prefix"), [("2.0", "uagv/v2"), ("3.0", "vda5050/v3")])
@virtual
async def test_emulated_robots_charge_and_work_in_each_version(
    reference_data, tmp_path, version, prefix
):
    setup = stocked(tmp_path, PODS, "robots.count=2", f"robots.version='{version}'", *BATTERY)
    async with running(setup) as site:
        await work_with_a_pause(site)
    assert site.result.units_picked == 3
    assert any(b"startCharging" in message.payload for message in site.messages)
    check_all(reference_data, site, {f"{prefix}/podfleet/r{n}": version for n in (1, 2)})


@virtual
async def test_one_fleet_speaks_all_three(reference_data, tmp_path):
    each = ["robots.each.r1.version='2.0'", "robots.each.r3.version='3.0'"]
    async with running(stocked(tmp_path, PODS | {"p3": {"pin": 9}}, *each)) as site:
        site.order("B", nut=1, bolt=1, pin=1)
        await work_with_a_pause(site)
        await site.completed("B")
    roots = ["uagv/v2/podfleet/r1", "uagv/v2/podfleet/r2", "vda5050/v3/podfleet/r3"]
    check_all(reference_data, site, dict(zip(roots, ["2.0", "2.1", "3.0"], strict=True)))


@pytest.mark.parametrize("version", ["2.0", "2.1", "3.0"])
@virtual
async def test_a_vehicle_on_a_turned_and_shifted_map_works(reference_data, tmp_path, version):
    profile = [f"profiles.mine.{key}" for key in (*FRAME, "prefix=hall", f"version='{version}'")]
    setup = stocked(
        tmp_path, PODS, "robots.count=0", "robots.outside.acme/7.profile=mine", *profile
    )
    async with running(setup) as site:
        site.switch_on("acme/7", "r5c4")
        await work_with_a_pause(site)
    assert site.result.units_picked == 3
    check_all(reference_data, site, {"hall/acme/7": version})

    floor = setup.site.floor
    nodes = [node for route in sent(site, "hall/acme/7/order") for node in route["nodes"]]
    places = [(node["nodeId"], node["nodePosition"]) for node in nodes]
    for state in sent(site, "hall/acme/7/state"):
        if state["lastNodeId"] and not (state["driving"] or state["nodeStates"]):
            at = state.get("agvPosition") or state["mobileRobotPosition"]
            places.append((state["lastNodeId"], at))
    assert len(places) > len(nodes) > 10
    for name, at in places:
        node = floor.nodes[floor.index[name]]
        assert at["mapId"] == "room"
        assert hypot(3 - at["y"] - node.x, -2 + at["x"] - node.y) < 1e-6


@pytest.mark.parametrize("version", ["2.0", "3.0"])
@virtual
async def test_a_refusal_passes_the_schema_too(reference_data, tmp_path, version):
    async with running(stocked(tmp_path, PODS, f"robots.version='{version}'")) as site:
        root = f"{site.setup.site.robots[0].profile.prefix}/podfleet/r1"
        await site.wait(1)
        site.bus.publish(f"{root}/order", b'{"orderId": "x"}')
        await site.wait(1)
    state = sent(site, f"{root}/state")[-1]
    check_vda5050(reference_data, "state", json.dumps(state).encode(), version)
    name = {"2.0": "validationError", "3.0": "VALIDATION_FAILURE"}[version]
    assert [error["errorType"] for error in state["errors"]] == [name]
