"""What keeps a large site's decisions short: slices, sweeps and indexes."""

from collections import Counter

import pytest

from controller.events import TickAt
from controller.snapshot import Snapshot
from controller.traffic import planner, tiles
from tests.controller.test_snapshot import unstamped
from tests.sites import running, setup_of, virtual

CROWD = ("robots.count=40", "floor.block_columns=6", "faults.delay=0.05")


@virtual
async def test_a_site_works_in_slices_on_tiles_and_can_be_restored_between_two(monkeypatch):
    monkeypatch.setattr(tiles, "WHOLE_NODES", 0)
    monkeypatch.setattr(tiles, "_BLOCK_EDGES", 2)
    monkeypatch.setattr(planner, "_RETIMED_A_SLICE", 5)
    setup = setup_of("demo", *CROWD, "stations.pick=4")
    async with running(setup) as site:
        await site.wait(4.01)
        saved = site.controller.save()
        assert Snapshot.from_bytes(saved).traffic.round.untimed
        twin, handle, slices = setup.resumed(saved).controller("test.0"), site.controller.handle, []

        def handle_in_both(event, now):
            commands = handle(event, now)
            slices.extend(c for c in commands if isinstance(c, TickAt) and not c.whole)
            assert unstamped(twin.handle(event, now)) == unstamped(commands)
            return commands

        site.controller.handle = handle_in_both
        await site.wait(40)
        site.controller.handle = handle
        await site.wait(100)
    assert len(slices) > 40
    assert site.result.units_picked > 50
    assert site.result.longest_stall_s < 60


@pytest.mark.parametrize("rule", ["least-demand", "nearest"])
@virtual
async def test_the_indexes_agree_with_the_pods_and_orders_at_any_moment(rule):
    policy = ["pick-order=due-time", "replenish-order=random", f"replenish-pod={rule}"]
    async with running(setup_of("demo", "robots.count=6", policy=policy)) as site:
        warehouse = site.controller._warehouse
        table, book = warehouse.pod_table, warehouse.orders
        for _ in range(30):
            await site.wait(10)
            pods, backlog = table.pods, [book.open[name] for name in book.backlog]
            wanted = [(Counter(pod.free) & Counter(book.demand)).total() for pod in pods]
            assert table.wanted().tolist() == wanted
            assert table.rooms().tolist() == [warehouse.inventory.room(pod) for pod in pods]
            assert table.nodes().tolist() == [-1 if p.node is None else p.node for p in pods]
            assert book.on_offer() == sorted(backlog, key=lambda order: order.submitted_s)
            pod = max(pods, key=lambda pod: pod.offers(book.demand))
            wanted_s = min(order.due_s for order in backlog if order.lines.keys() & pod.free)
            assert book.ahead_of(pod.free) == sum(order.due_s < wanted_s for order in backlog)
            first_s = min(order.due_s for order in backlog)
            assert set(book.due_first()) == {order for order in backlog if order.due_s == first_s}
    assert site.result.units_picked > 20


@virtual
async def test_on_a_long_floor_robots_work_for_the_stations_at_their_own_end():
    long = ("floor.block_columns=1", "stations.pick=20", "robots.count=20", "orders.backlog=200")
    async with running(setup_of("demo", *long, "replenishment.enabled=false")) as site:
        warehouse = site.controller._warehouse
        starts = {robot: plan.hold.node for robot, plan in warehouse.traffic.plans.items()}
        await site.wait(3)
        pairs = [
            (starts[r], warehouse.stations[t.station].node) for r, t in warehouse.tasks.items()
        ]
    nodes = warehouse.floor.nodes
    assert len(pairs) > 15
    assert max(abs(nodes[start].y - nodes[station].y) for start, station in pairs) < 40
