"""Whole sites on floors that come from LIF."""

import re
from pathlib import Path

import pytest
from msgspec.structs import replace

from podfleet.floors import parse_map
from podfleet.floors.lif_writing import lif_bytes
from tests.sites import running, setup_of, virtual

PAGE = (Path(__file__).parents[3] / "docs" / "floors.md").read_text(encoding="utf-8")
BUSY = ["policy.reuse=never", "policy.storage=random", "stations.slots=1", "stock.skus=200"]
BUSY += ["stations.pick_s=1", "stations.handle_s=1", "stations.put_s=1"]
"""Short visits, so that the robots mostly drive."""
BATTERIES = ["battery.enabled=true", "battery.start=0.3", "battery.charging=2m"]


@pytest.mark.parametrize("more", [[], [*BATTERIES, "faults.delay=0.1"]])
@virtual
async def test_orders_complete_on_the_documented_lif_floor(reference_data, tmp_path, more):
    scenario = tmp_path / "kit.toml"
    scenario.write_text(re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1])
    file = reference_data / "floors" / "kit-robofleet5050.lif.json"
    async with running(setup_of(scenario, f"floor.file={file}", *BUSY, *more)) as site:
        await site.wait(1800)
        orders = site.heard("uagv/v2/+/+/order")
    assert site.result.orders_completed > 20
    assert (site.result.collisions, site.result.stock_error) == (0, 0)
    assert {node["nodePosition"]["mapId"] for o in orders for node in o["nodes"]} == {"Map_1"}


@pytest.mark.parametrize(("key", "barred"), [("unloaded_only", True), ("loaded_only", False)])
@virtual
async def test_no_robot_is_routed_against_a_load_restriction(tmp_path, key, barred):
    floor = parse_map("#SS#W#W#\nS......P\nS.####.#\nS......#\n#SS#####", source="the test")
    start, end = floor.index["r2c4"], floor.index["r2c5"]
    shortcut = replace(floor, **{key: ((start, end), (end, start))})
    (tmp_path / "floor.json").write_bytes(lif_bytes(shortcut, "test"))
    setup = setup_of("lab", f"floor.file={tmp_path / 'floor.json'}", "pods.count=5", *BUSY)
    async with running(setup) as site:
        await site.wait(1800)
        crossed = set()
        for robot in ("r1", "r2", "r3"):
            before = None
            for state in site.heard(f"uagv/v2/+/{robot}/state"):
                if {before, state["lastNodeId"]} == {"r2c4", "r2c5"}:
                    crossed.add(bool(state.get("loads")))
                before = state["lastNodeId"]
    assert site.result.orders_completed > 5
    assert crossed == {not barred}
