"""What an operator is told of a robot's path, and of why an order waits."""

from itertools import pairwise

from podfleet.running import run_simulation
from tests.sites import running, setup_of, stocked, virtual

PODS = {"p1": {"nut": 5}, "p2": {"bolt": 5}}


async def ask(site, **about):
    asked = site.count("inspect/answer")
    site.publish("inspect/request", {"id": "q", **about})
    await site.wait(0.01)
    assert site.count("inspect/answer") == asked + 1
    return site.latest("inspect/answer")


@virtual
async def test_an_order_says_what_it_waits_for_at_each_step(tmp_path):
    async with running(stocked(tmp_path, PODS, "stations.slots=1", "robots.count=1")) as site:
        site.order("A", nut=2, bolt=1)
        site.order("B", nut=1)
        site.order("C", bolt=9)
        await site.wait(1)
        assert "every slot is taken" in (await ask(site, order="B"))["order"]["why"]
        assert "'bolt' has 4 of 9" in (await ask(site, order="C"))["order"]["why"]
        said, picked = [], []
        while order := (answer := await ask(site, order="A")).get("order"):
            said += order["why"].split("; ")
            picked.append((order["picked"], order["units"]))
            assert ("r1" in order["why"]) or "robots" not in order
            await site.wait(1)
        assert answer["error"] == "that order is completed"
        assert "never placed" in (await ask(site, order="Z"))["error"]
    assert list(dict.fromkeys(picked)) == [(0, 3), (1, 3), (2, 3), (3, 3)]
    assert {
        "at pick-1, no pod is on its way for 1 of its units: no robot is free",
        "r1 fetches pod p1 for pick-1",
        "r1 carries pod p1 to pick-1",
        "pick-1 picks from pod p2, on r1",
        "pick-1 is handling its last unit",
    } <= set(said)


@virtual
async def test_a_path_runs_from_the_robot_along_edges_and_begins_with_what_it_was_sent():
    async with running(setup_of("demo")) as site:
        floor, planned = site.setup.site.floor, 0
        for _ in range(60):
            await site.wait(1.37)
            answer = await ask(site, robot="r1")
            path = answer["released"] + answer.get("planned", [])
            assert set(pairwise(path)) <= set(floor.edges)
            state = site.latest("uagv/v2/podfleet/r1/state")
            sent = [floor.index[node["nodeId"]] for node in state["nodeStates"] if node["released"]]
            update = site.latest("uagv/v2/podfleet/r1/order")
            if update["orderUpdateId"] != state["orderUpdateId"]:
                sent += [floor.index[n["nodeId"]] for n in update["nodes"][1:] if n["released"]]
            assert answer["released"] == [floor.index[state["lastNodeId"]], *sent]
            planned += len(answer.get("planned", []))
        assert planned
        assert "no robot of that name" in (await ask(site, robot="nobody"))["error"]


@virtual
async def test_the_status_counts_late_orders_and_lists_those_due_first(tmp_path):
    async with running(stocked(tmp_path, {"p1": {"nut": 50}})) as site:
        for number in range(20):
            lines = [{"sku": "nut", "quantity": 1}]
            site.publish(
                "orders/submit", {"id": f"{number}", "lines": lines, "due_in_s": 20 - number}
            )
        await site.wait(3.5)
        status = site.dispatcher.status()
    assert (status.open_orders, status.late_orders) == (20, 3)
    assert [order.id for order in status.urgent] == [f"{n}" for n in range(19, 7, -1)]


def test_every_open_order_has_a_reason_in_a_busy_warehouse():
    reasons = []

    def look(status):
        reasons.extend(order.why for order in status.urgent)
        return True

    run_simulation(setup_of("demo", "orders.backlog=4"), duration_s=900, on_progress=look)
    assert len(reasons) > 100
    assert all(reasons)
