from dataclasses import replace
from statistics import fmean

import pytest

from agents.orders import from_file, generated
from controller import reports
from tests.sites import running, setup_of, virtual


@pytest.fixture(scope="module")
def demand():
    return setup_of("demo", "stock.skus=1000").demand()


def draw(demand, count=4000, available=lambda sku: 100):
    return [demand.order(f"o{number}", number, available) for number in range(count)]


@pytest.mark.parametrize(("size", "units"), [("small", 1), ("mixed", 1.103), ("large", 4)])
def test_orders_have_the_papers_mean_size(demand, size, units):
    orders = draw(replace(demand, size=size))
    mean = fmean(sum(line.quantity for line in order.lines) for order in orders)
    assert mean == pytest.approx(units, abs=0.02)


def test_a_fifth_of_the_orders_have_priority(demand):
    due = [order.due_in_s for order in draw(demand)]
    assert set(due) == {1800, 7200}
    assert due.count(1800) / len(due) == pytest.approx(0.2, abs=0.02)


def test_the_top_fifth_of_the_skus_takes_its_share_of_the_demand(demand):
    weights = sorted(sku.popularity for sku in demand.catalogue.skus)
    assert sum(weights[800:]) / sum(weights) == pytest.approx(0.58, abs=0.001)


def test_only_skus_in_stock_are_ordered_and_other_orders_stay_the_same(demand):
    plenty = draw(demand, 300)
    gone = plenty[0].lines[0].sku
    scarce = draw(demand, 300, lambda sku: 0 if sku == gone else 100)
    for before, after in zip(plenty, scarce, strict=True):
        assert gone not in [line.sku for line in after.lines]
        assert (before == after) == (gone not in [line.sku for line in before.lines])
    assert draw(demand, 1, lambda sku: 0) == [None]


def test_returns_are_replenishments_of_one_unit(demand):
    goods = [replace(demand, returns=0.3).replenishment("r", number) for number in range(4000)]
    assert fmean(each.quantity == 1 for each in goods) == pytest.approx(0.3, abs=0.02)


@virtual
async def test_the_backlog_is_kept_constant():
    async with running(setup_of("demo")) as site:
        for _ in range(20):
            await site.wait(30.5)
            assert site.dispatcher.status().backlog == 40
    assert site.result.orders_completed > 30


@virtual
async def test_poisson_orders_arrive_at_their_rate():
    setup = setup_of("demo", "orders.arrivals=poisson", "orders.per_hour=1800", "robots.count=0")
    async with running(setup) as site:
        await site.wait(1800)
    assert len(site.heard("orders/submit")) == pytest.approx(900, rel=0.1)


@virtual
async def test_replenishment_pauses_when_the_pods_are_full_and_resumes_when_they_are_not():
    samples = []
    async with running(setup_of("lab", "stock.fill=0.6")) as site:
        for _ in range(180):
            await site.wait(60.5)
            planned = site.latest("backlog")["planned_fill"]
            samples.append((planned, site.count("replenishments/submit")))
    full = next(index for index, (fill, _) in enumerate(samples) if fill > 0.85)
    placed = samples[full][1]
    resumed = next(index for index, (_, count) in enumerate(samples) if count > placed)
    assert samples[resumed - 1][0] == pytest.approx(0.65, abs=0.02)


@virtual
async def test_a_small_stock_file_gets_orders_even_where_no_sku_covers_two_units(tmp_path):
    (tmp_path / "stock.csv").write_text("\n".join(["sku,qty", *(f"s{n},1" for n in range(150))]))
    brisk = ("stations.pick_s=1", "stations.handle_s=1", "replenishment.batch_wait=9h")
    async with running(setup_of("lab", *brisk, stock=tmp_path / "stock.csv")) as site:
        await site.until(lambda: site.dispatcher.status().measures.units_picked == 150, 7200)


@virtual
async def test_orders_begin_at_once_though_the_backlog_overtakes_the_stock_report():
    held = []
    async with running(setup_of("lab")) as site:
        site.bus.loses = lambda topic, data: "/stock/report" in topic and not held.append(data)
        await site.wait(0.5)
        assert site.count("orders/submit") == 0
        site.bus.loses = lambda topic, _: False
        site.publish("stock/report", held[-1])
        await site.wait(0.5)
        assert site.count("orders/submit") >= 10


@virtual
async def test_a_large_stock_and_a_large_backlog_come_in_parts(monkeypatch):
    monkeypatch.setattr(reports, "PODS_A_PART", 1)
    monkeypatch.setattr(reports, "SKUS_A_PART", 15)
    monkeypatch.setattr(generated, "_AT_ONCE", 7)
    async with running(setup_of("lab", "stock.skus=40", "orders.backlog=150")) as site:
        await site.wait(10)
        parts = {report.get("part", 0): report for report in site.heard("stock/report")}
        pods = [pod for part in parts.values() for pod in part["pods"]]
        assert len(pods) == len({pod["id"] for pod in pods}) == len(site.setup.siting.pods)
        assert len(parts) == parts[0]["parts"] == len(pods)
        assert [len(parts[part]["available"]) for part in range(4)] == [15, 15, 10, 0]
        assert site.dispatcher.status().backlog == 150
        ordered = {line["sku"] for order in site.heard("orders/submit") for line in order["lines"]}
        assert all(ordered & parts[part]["available"].keys() for part in range(3))
        site.publish("stock/request", {"id": "beyond", "part": 2**53})
        await site.wait(1)
        assert site.latest("stock/report")["pods"] == []


def timed(folder, *rows):
    (folder / "orders.csv").write_text("\n".join(["order,sku,qty,time,due", *rows]))
    return setup_of("lab", orders=folder / "orders.csv", arrivals="file")


@virtual
async def test_a_files_orders_are_placed_at_their_times(tmp_path):
    setup = timed(tmp_path, "C,x,1,8:05,", "A,x,1,8:00,8:30", "B,x,1,8:01,8:11", "D,x,1,8:05,")
    async with running(setup) as site:
        for until_s, placed in ((59, "A"), (61, "AB"), (299, "AB"), (301, "ABCD")):
            await site.wait(until_s - site.now)
            assert [order["id"] for order in site.heard("orders/submit")] == [*placed]
    due = [order.get("due_in_s") for order in site.heard("orders/submit")]
    assert due == [pytest.approx(1800, abs=1), pytest.approx(600, abs=1), None, None]


@virtual
async def test_an_order_that_waits_for_room_keeps_its_due_time(tmp_path, monkeypatch):
    monkeypatch.setattr(from_file, "_OPEN", 1)
    async with running(timed(tmp_path, "A,x,3,8:00,", "B,x,1,8:00,9:00")) as site:
        await site.until(lambda: site.count("orders/submit") == 2)
        assert site.statuses("A") == ["accepted", "completed"]
        assert site.now > 20
        assert site.now + site.latest("orders/submit")["due_in_s"] == pytest.approx(3600, abs=1.5)
