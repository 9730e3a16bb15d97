"""Short picks, through the whole site. The referee judges each run."""

from collections import Counter
from random import Random

import pytest

from controller.snapshot import Snapshot
from tests.controller.device import REAL, Device, stock_of
from tests.controller.test_snapshot import unstamped
from tests.sites import running, stocked, virtual

ONE_SLOT = (REAL, "stations.slots=1", "policy.pick-order=fcfs")
TWO_PICKERS = "#P#P#R#\n.......\n.SSSS..\n.SSSS..\n.......\n#W###W#"


def reasons(site, order_id):
    return [s.get("reason") for s in site.heard("orders/status") if s["id"] == order_id]


def restock(site, name, sku, quantity):
    site.publish("replenishments/submit", {"id": name, "sku": sku, "quantity": quantity})


@pytest.mark.parametrize("done", [0, 2])
@virtual
async def test_a_short_line_is_refilled_from_another_pod(tmp_path, caplog, done):
    async with running(stocked(tmp_path, {"p1": {"nut": 5}, "p2": {"nut": 5}}, REAL)) as site:
        device = Device(site)
        site.order("A", nut=3)
        item = await device.item()
        first = device.work["pod"]
        for _ in range(2):
            await device.confirm(item, done, short=True)
        other, _, units = await device.take_all()
        await device.confirm(item, done, short=True)
        await site.completed("A")
    assert (other != first, units) == (True, 3 - done)
    assert stock_of(site) == {other: {"nut": 2 + done}}
    assert site.statuses("A") == ["accepted", "completed"]
    what = f"at pick-1, where pod {first} lacked {5 - done} of 'nut'"
    assert site.result.alerts == (f"short picks: 1; the last {what}",)
    assert caplog.messages == [f"short pick {what}"]


@virtual
async def test_a_full_count_can_still_say_that_the_pod_is_empty(tmp_path):
    async with running(stocked(tmp_path, {"p1": {"nut": 5, "bolt": 1}}, REAL)) as site:
        site.order("A", nut=3)
        await Device(site).confirm(await Device(site).item(), 3, short=True)
        await site.completed("A")
    assert stock_of(site) == {"p1": {"bolt": 1}}


@virtual
async def test_the_pods_other_items_of_that_sku_are_withdrawn_and_the_rest_stay(tmp_path):
    async with running(stocked(tmp_path, {"p1": {"bolt": 5, "nut": 1}}, REAL)) as site:
        device = Device(site)
        site.order("A", bolt=2)
        site.order("B", bolt=2, nut=1)
        await device.confirm(await device.item(), 1, short=True)
        assert [item["sku"] for item in device.work["items"]] == ["nut"]
        assert reasons(site, "B")[-1].endswith("a short pick left it without 2 of 'bolt'")
        assert "orders that wait for stock in a station's slot: 2" in site.alerts


@virtual
async def test_orders_that_stock_no_longer_covers_wait_and_complete_when_it_comes(tmp_path):
    async with running(stocked(tmp_path, {"p1": {"nut": 5}}, *ONE_SLOT)) as site:
        device = Device(site)
        site.order("A", nut=3)
        site.order("B", nut=2)
        await device.confirm(await device.item(), 1, short=True)
        restock(site, "first", "nut", 2)
        await device.take_all()
        await site.completed("A")
        restock(site, "second", "nut", 2)
        await device.take_all()
        await site.completed("B")
    lacking = "waiting for stock: a short pick left it without 2 of 'nut'"
    assert reasons(site, "A") == [None, lacking, None, None]
    assert reasons(site, "B") == [None, "waiting for stock: 'nut' has 0 of 2", None, None]
    assert stock_of(site) == {}


@virtual
async def test_without_stock_an_order_is_rejected_after_the_wait_and_frees_its_slot(tmp_path):
    pods = {"p1": {"nut": 5}, "p2": {"bolt": 1}}
    async with running(stocked(tmp_path, pods, *ONE_SLOT, "orders.stock_wait=10m")) as site:
        device = Device(site)
        site.order("A", nut=3)
        site.order("B", nut=2)
        site.order("C", bolt=1)
        item = await device.item()
        await site.wait(700)
        await device.confirm(item, 1, short=True)
        await site.wait(590)
        assert "rejected" not in site.statuses("A") + site.statuses("B")
        await device.take_all()
        await site.completed("C")
    assert reasons(site, "A")[-1] == (
        "no stock after 600 s: a short pick left it without 2 of 'nut'; "
        "1 of its 3 units were picked"
    )
    assert reasons(site, "B")[-1] == "no stock after 600 s: 'nut' has 0 of 2"
    assert site.result.orders_rejected == 2


@virtual
async def test_pods_on_their_way_for_a_rejected_order_go_back_with_their_units(tmp_path):
    pods = {f"p{n}": {f"s{n}": 1} for n in range(3)}
    async with running(stocked(tmp_path, pods, REAL, "orders.stock_wait=0")) as site:
        device = Device(site)
        site.order("A", s0=1, s1=1, s2=1)
        item = await device.item()
        await site.wait(109 - site.now % 10)
        await device.confirm(item, 0, short=True)
        await site.until(lambda: {r.activity for r in site.dispatcher.status().robots} == {"idle"})
        assert site.statuses("A")[-1] == "rejected"
        site.order("A", **{f"s{n}": 1 for n in range(3) if f"s{n}" != item["sku"]})
        for _ in range(2):
            await device.take_all()
        await site.completed("A")


@virtual
async def test_units_in_the_pickers_hand_count_before_their_order_is_rejected(tmp_path):
    pods = {"p1": {"bolt": 1, "nut": 2}}
    async with running(stocked(tmp_path, pods, REAL, "orders.stock_wait=0")) as site:
        device = Device(site)
        site.order("A", bolt=1, nut=2)
        await device.confirm(await device.item(), 0, short=True)
        await site.wait(60)
        await device.take_all()
        await site.until(lambda: "rejected" in site.statuses("A"))
    assert reasons(site, "A")[-1].endswith("2 of its 3 units were picked")


def check_books(site):
    """Claims and demand, counted afresh from the orders."""
    state = Snapshot.from_bytes(site.controller.save())
    book, demand = state.orders, Counter()
    for name in book.backlog:
        demand.update(book.open[name].lines)
    for station in state.work.stations.values():
        for slot in station.slots.values():
            demand.update(slot.open)
    free, units = Counter(), Counter()
    for pod in state.inventory.pods.values():
        free.update(pod.free)
        units.update(pod.units)
    assert demand == Counter(book.demand) <= free
    assert Counter(state.inventory.claimed) == demand + (units - free)


def shadow(site, setup):
    """From now on, a restored controller must decide as the site's does."""
    twin, handle = (
        setup.resumed(site.controller.save()).controller("test.0"),
        site.controller.handle,
    )

    def handle_in_both(event, now):
        commands = handle(event, now)
        assert unstamped(twin.handle(event, now)) == unstamped(commands)
        return commands

    site.controller.handle = handle_in_both
    assert twin.status("test", site.now).alerts == site.alerts


@pytest.mark.parametrize("seed", range(16))
@virtual
async def test_random_short_picks_lose_no_order_and_no_unit(tmp_path, seed):
    random, skus = Random(seed), "abcd"
    pods = {f"p{n}": {s: random.randint(2, 6) for s in random.sample(skus, 3)} for n in range(5)}
    setup = stocked(
        tmp_path,
        pods,
        f"seed={seed}",
        f"floor.map='''{TWO_PICKERS}'''",
        "robots.count=2",
        "pods.count=5",
        'stations.real=["pick-1", "pick-2"]',
        f"stations.slots={random.randint(1, 3)}",
        f"orders.split={random.choice(['true', 'false'])}",
        f"orders.stock_wait={random.choice([0, 40, 600])}",
        f"policy.reuse={random.choice(['never', 'stay', 'requeue'])}",
        f"policy.mode={'greedy' if seed % 3 == 2 else 'online'}",
        "replenishment.batch_wait=10",
    )
    orders = {
        f"o{n}": {s: random.randint(1, 3) for s in random.sample(skus, random.randint(1, 3))}
        for n in range(10)
    }
    left = Counter()
    for units in pods.values():
        left.update(units)
    picked, shorts = {name: Counter() for name in orders}, 0

    def ends():
        return [s for s in site.heard("orders/status") if s["status"] != "accepted"]

    async with running(setup) as site:
        for name, lines in orders.items():
            site.order(name, **lines)
        while len(ends()) < len(orders):
            assert site.now < 20_000
            await site.wait(random.uniform(1, 20))
            device = Device(site, random.choice(["pick-1", "pick-2"]))
            if not device.work["items"]:
                continue
            item, pod = random.choice(device.work["items"]), device.work["pod"]
            done, short = random.randint(item["done"], item["quantity"]), random.random() < 0.25
            sku, units = item["sku"], done - item["done"]
            picked[item["order"]][sku] += units
            left[sku] -= stock_of(site)[pod][sku] if short else units
            for _ in range(random.randint(1, 2)):
                await device.confirm(item, done, short=short)
            shorts += short
            if short and shorts == 3:
                shadow(site, setup)
            if short and random.random() < 0.5:
                restock(site, f"r{shorts}", sku, 3)
                left[sku] += 3
            check_books(site)
        await site.wait(900)
        assert {robot.activity for robot in site.dispatcher.status().robots} == {"idle"}
        check_books(site)
    assert shorts
    assert sum(map(Counter, stock_of(site).values()), Counter()) == left
    assert site.result.units_picked == sum(units.total() for units in picked.values())
    assert sorted(end["id"] for end in ends()) == sorted(orders)
    for end in ends():
        got, wanted = picked[end["id"]], Counter(orders[end["id"]])
        if end["status"] == "completed":
            assert got == wanted
        else:
            assert got < wanted
            assert not got.total() or f"; {got.total()} of its" in end["reason"]
