"""Orders from an outside client, through the whole site."""

from random import Random

import pytest

from controller import orders
from tests.sites import running, stocked, virtual

TWO_PODS = {"p1": {"bolt": 5, "nut": 5}, "p2": {"bolt": 3, "gear": 2}}


def picks(site):
    """The units confirmed, by pod and SKU."""
    items = {c["item"]: c for c in site.heard("stations/+/confirm") if c["kind"] == "pick"}
    return sorted((c["pod"], c["sku"], c["done"]) for c in items.values())


@virtual
async def test_an_order_is_accepted_and_then_completed(tmp_path):
    async with running(stocked(tmp_path, TWO_PODS)) as site:
        site.order("A-1", nut=2, gear=1)
        await site.completed("A-1")
    assert site.heard("orders/status") == [
        {"id": "A-1", "status": "accepted"},
        {"id": "A-1", "status": "completed"},
    ]
    assert picks(site) == [("p1", "nut", 2), ("p2", "gear", 1)]
    assert (site.result.units_picked, site.result.pile_on) == (3, 1.5)


@virtual
async def test_submitting_one_id_twice_places_one_order(tmp_path):
    async with running(stocked(tmp_path, TWO_PODS)) as site:
        site.order("A-1", nut=2)
        site.order("A-1", nut=2)
        await site.completed("A-1")
        site.order("A-1", gear=1)
        site.publish("orders/submit", {"id": "A-1"})
        await site.wait(600)
    assert site.statuses("A-1") == ["accepted"] * 2 + ["completed"] * 3
    assert (site.result.orders_completed, site.result.units_picked) == (1, 2)


@virtual
async def test_a_line_larger_than_any_pods_stock_is_spread_over_pods(tmp_path):
    async with running(stocked(tmp_path, TWO_PODS)) as site:
        site.order("big", bolt=8)
        await site.completed("big")
    assert picks(site) == [("p1", "bolt", 5), ("p2", "bolt", 3)]


@virtual
async def test_a_pick_is_added_on_the_fly_to_a_pod_that_is_on_its_way(tmp_path):
    async with running(stocked(tmp_path, TWO_PODS)) as site:
        site.order("first", nut=1)
        await site.until(lambda: any(s.get("loads") for s in site.heard("uagv/v2/+/+/state")))
        site.order("second", bolt=2)
        await site.completed("first", "second")
    assert picks(site) == [("p1", "bolt", 2), ("p1", "nut", 1)]
    assert site.result.pile_on == 3


@pytest.mark.parametrize(("pick_s", "pile_on"), [(15, 4), (8, 1)])
@virtual
async def test_a_slot_is_free_once_its_last_unit_is_handled_and_a_pod_may_have_left_by_then(
    tmp_path, pick_s, pile_on
):
    setup = stocked(tmp_path, TWO_PODS, "stations.slots=1", f"stations.pick_s={pick_s}")
    async with running(setup) as site:
        for number in range(4):
            site.order(f"o{number}", nut=1)
        await site.completed("o0", "o1", "o2", "o3")
    assert site.result.pile_on == pile_on


@virtual
async def test_an_order_that_stock_cannot_cover_waits_and_blocks_no_other(tmp_path):
    async with running(stocked(tmp_path, TWO_PODS)) as site:
        site.order("short", gear=6, nut=5)
        site.order("other", nut=1, gear=1)
        await site.completed("other")
        assert site.heard("orders/status")[0] == {
            "id": "short",
            "status": "accepted",
            "reason": "waiting for stock: 'gear' has 2 of 6",
        }
        site.publish("replenishments/submit", {"id": "in-1", "sku": "gear", "quantity": 5})
        site.publish("replenishments/submit", {"id": "in-2", "sku": "nut", "quantity": 1})
        await site.completed("short")
    assert site.result.units_picked == 13


@virtual
async def test_an_order_is_rejected_when_stock_does_not_come(tmp_path):
    async with running(stocked(tmp_path, TWO_PODS, "orders.stock_wait=5m")) as site:
        site.order("short", gear=3)
        await site.wait(290)
        assert site.statuses("short") == ["accepted"]
        await site.wait(30)
    assert site.heard("orders/status")[-1]["reason"] == "no stock after 300 s: 'gear' has 2 of 3"
    assert site.result.orders_rejected == 1


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        ([{"sku": "a/#", "quantity": 1}], "unknown SKU 'a/#'"),
        ([{"sku": "nut", "quantity": 999_999}], "not enough stock: 'nut' has 5 of 999999"),
        ([{"sku": "nut", "quantity": 0}], "$.lines[0].quantity"),
        ([{"sku": "nut", "quantity": 1.5}], "$.lines[0].quantity"),
        ([{"sku": "nut", "quantity": True}], "$.lines[0].quantity"),
        ([{"sku": "nut"}], "missing required field `quantity`"),
        ([], "$.lines"),
    ],
)
@virtual
async def test_a_bad_order_is_rejected_with_its_cause(tmp_path, lines, reason):
    async with running(stocked(tmp_path, TWO_PODS)) as site:
        site.publish("orders/submit", {"id": "bad", "lines": lines})
        await site.wait(1)
    (status,) = site.heard("orders/status")
    assert status["status"] == "rejected"
    assert reason in status["reason"]


@virtual
async def test_garbage_on_any_topic_stops_nothing(tmp_path):
    async with running(stocked(tmp_path, TWO_PODS)) as site:
        site.order("good", nut=3)
        await site.wait(20)
        for topic in {message.topic for message in site.messages}:
            for payload in (b"", b"\xff\xfe", b"[]", b"{}", b"null", b'{"x":' + b"[" * 100_000):
                site.bus.publish(topic, payload)
        await site.until(lambda: site.dispatcher.status().measures.orders_completed)
    assert site.result.units_picked == 3


@virtual
async def test_the_backlog_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(orders, "MAX_OPEN_ORDERS", 2)
    async with running(stocked(tmp_path, TWO_PODS)) as site:
        for name in "abc":
            site.order(name, nut=1)
        await site.wait(1)
    assert [site.statuses(name) for name in "abc"] == [["accepted"], ["accepted"], ["rejected"]]


@pytest.mark.parametrize(("split", "stations"), [("false", 1), ("true", 2)])
@virtual
async def test_an_order_can_be_picked_at_several_stations(tmp_path, split, stations):
    pods = {f"p{number}": {f"s{number}": 4} for number in range(12)}
    setup = stocked(tmp_path, pods, f"orders.split={split}", scenario="demo")
    async with running(setup) as site:
        site.order("wide", **{f"s{number}": 4 for number in range(12)})
        await site.completed("wide")
    assert len({c["station"] for c in site.heard("stations/+/confirm")}) == stations
    assert site.statuses("wide") == ["accepted", "completed"]
    assert site.result.units_picked == 48


@virtual
async def test_lost_work_and_lost_confirmations_are_made_good(tmp_path):
    async with running(stocked(tmp_path, TWO_PODS)) as site:
        luck = Random(1)
        site.bus.loses = lambda topic, _: "/stations/" in topic and luck.random() < 0.5
        site.order("A", bolt=8, nut=2)
        await site.completed("A")
    assert site.result.units_picked == 10


@virtual
async def test_names_that_mean_something_elsewhere_come_back_unchanged_and_in_no_topic(tmp_path):
    names = ["[bold]x[/]", "<script>", "=1+1", "a/#", "x\x1b[31my"]
    async with running(stocked(tmp_path, {"p1": dict.fromkeys(names, 1)})) as site:
        for name in names:
            site.order(name, **{name: 1})
        await site.completed(*names)
    picked = {confirmation["sku"] for confirmation in site.heard("stations/+/confirm")}
    assert picked == set(names)
    assert not [m.topic for m in site.messages if any(name in m.topic for name in names)]
