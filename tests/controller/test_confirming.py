"""A device confirms in place of the emulated worker."""

import json

import pytest

from tests.controller.device import REAL, Device, stock_of
from tests.sites import running, stocked, virtual

NUTS = {"p1": {"nut": 5}}


@virtual
async def test_an_item_and_a_total_are_enough_and_repeats_change_nothing(tmp_path, caplog):
    async with running(stocked(tmp_path, NUTS, REAL)) as site:
        device = Device(site)
        site.order("A", nut=3)
        item = await device.item()
        await site.wait(300)
        assert stock_of(site) == NUTS
        for done in (0, 2, 2, 1):
            await device.confirm(item, done)
        assert device.work["items"] == [item | {"done": 2}]
        for done in (3, 3, 2):
            await device.confirm(item, done)
        await site.completed("A")
    assert (stock_of(site), site.result.units_picked) == ({"p1": {"nut": 2}}, 3)
    assert "ignored" not in caplog.text


@pytest.mark.parametrize(("given", "busy_s"), [({}, 100), ({"busy_s": 7}, 7)])
@virtual
async def test_a_picker_who_gives_no_time_is_busy_while_an_item_waits(tmp_path, given, busy_s):
    async with running(stocked(tmp_path, NUTS, REAL)) as site:
        device = Device(site)
        for name in "AB":
            site.order(name, nut=2)
            item = await device.item()
            for done in (1, 2):
                await site.wait(50)
                await device.confirm(item, done, **given)
            await site.wait(500)
    busy = (1 - site.result.station_idle_fraction) * site.result.duration_s
    assert busy == pytest.approx(2 * busy_s, abs=2)


@pytest.mark.parametrize(
    ("station", "change", "reason"),
    [
        ("pick-1", {"item": "other"}, "not in the station's present work"),
        ("pick-1", {"done": 4}, "done is 4, but the item's quantity is 3"),
        ("pick-1", {"done": 0, "short": True}, "done is 0, but 1 were confirmed before"),
        ("pick-1", {"sku": "bolt"}, "its sku is 'nut', not 'bolt'"),
        ("pick-1", {"pod": "p2"}, "its pod is 'p1', not 'p2'"),
        ("pick-1", {"kind": "put"}, "its kind is 'pick', not 'put'"),
        ("pick-1", {"done": -1}, ">= 0"),
        ("pick-1", {"done": None}, "$.done"),
        ("pick-9", {"item": "other"}, "no such station"),
    ],
)
@virtual
async def test_an_unusable_confirmation_is_logged(tmp_path, caplog, station, change, reason):
    async with running(stocked(tmp_path, NUTS, REAL)) as site:
        device = Device(site)
        site.order("A", nut=3)
        item = await device.item()
        await device.confirm(item, 1)
        site.publish(f"stations/{station}/confirm", {"item": item["id"], "done": 2} | change)
        await site.wait(1)
    assert reason in caplog.text
    assert stock_of(site) == {"p1": {"nut": 4}}


@virtual
async def test_the_topic_names_the_station(tmp_path, caplog):
    async with running(stocked(tmp_path, NUTS, REAL)) as site:
        site.order("A", nut=3)
        item = await Device(site).item()
        await Device(site, "replenish-1").confirm(item, 3, station="pick-1")
        assert stock_of(site) == NUTS
        await Device(site).confirm(item, 3, station="replenish-1")
        await site.completed("A")
    assert "from station 'replenish-1'" in caplog.text


@virtual
async def test_a_real_replenishment_station_puts_and_cannot_be_short(tmp_path, caplog):
    async with running(stocked(tmp_path, NUTS, 'stations.real=["replenish-1"]')) as site:
        device = Device(site, "replenish-1")
        site.order("A", nut=9)
        site.publish("replenishments/submit", {"id": "in", "sku": "nut", "quantity": 6})
        item = await device.item()
        assert device.work["kind"] == "put"
        await device.confirm(item, 1, short=True)
        assert stock_of(site) == NUTS
        for done in (2, 6):
            await device.confirm(item, done)
        await site.completed("A")
    assert "only a pick can be short" in caplog.text
    assert sum(units["nut"] for units in stock_of(site).values()) == 2


@virtual
async def test_a_late_joiner_gets_the_present_work_and_none_after_the_run(tmp_path):
    async def join():
        topic = site.context.topics.station("pick-1", "work")
        async with site.bus.connect("late", {topic: 1}) as link:
            assert len(link) == 1
            return json.loads((await anext(link)).payload)

    async with running(stocked(tmp_path, NUTS, REAL)) as site:
        site.order("A", nut=3)
        item = await Device(site).item()
        await Device(site).confirm(item, 1)
        work = await join()
        assert (work["online"], work["items"]) == (True, [item | {"done": 1}])
    work = await join()
    assert (work["online"], work["pod"], work["items"]) == (False, None, [])
