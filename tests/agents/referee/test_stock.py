import pytest

from protocol import topics
from protocol.warehouse import Item, PodStock, Stock
from tests.agents.referee.stage import staged


async def final_error(stage):
    assert await stage.referee.final_audit()
    return stage.referee.verdict().stock_error


@staged
async def test_confirmations_are_totals_and_may_repeat(stage):
    stage.pod("p", tea=5, jam=1)
    await stage.open()
    for done in (1, 1, 3, 2, 3):
        stage.confirm("one", done)
    stage.confirm("two", 1, sku="jam")
    stage.confirm("three", 4, "put", sku="oil")
    stage.pod("p", tea=2, jam=0, oil=4)
    assert await final_error(stage) == 0


@staged
async def test_a_lasting_difference_counts_once(stage):
    stage.pod("p", tea=5)
    await stage.open(audit_every_s=10)
    stage.confirm("item", 2)
    stage.pod("p", tea=5, jam=1)
    await stage.wait(15)
    assert stage.referee.verdict().stock_error == 3
    await stage.wait(100)
    assert await final_error(stage) == 3


@staged
async def test_a_pod_that_the_dispatcher_forgets_is_missed_in_full(stage):
    stage.pod("p", tea=5, jam=2)
    await stage.open()
    stage.pods.clear()
    assert await final_error(stage) == 7


@staged
async def test_a_pick_of_units_that_the_pod_lacks_is_an_error(stage):
    stage.pod("p", tea=1)
    await stage.open()
    stage.confirm("item", 3)
    stage.pod("p")
    assert await final_error(stage) == 2


@staged
async def test_only_the_final_audit_compares_a_pod_at_a_station(stage):
    stage.pod("p", tea=5)
    await stage.open(audit_every_s=10)
    stage.pod("p", at_station=True, tea=4)
    await stage.wait(100)
    assert stage.referee.verdict().stock_error == 0
    assert await final_error(stage) == 1


@pytest.mark.parametrize("speed", [1, 50])
@pytest.mark.parametrize("offset_real_s", [-0.02, 0.02])
@staged
async def test_a_confirmation_may_cross_an_audit(stage, speed, offset_real_s):
    stage.clock.set(0, speed)
    stage.pod("p", tea=5)
    await stage.open(audit_every_s=100)
    early_s, late_s = 100 - abs(offset_real_s) * speed, 100 + abs(offset_real_s) * speed
    steps = [lambda: stage.pod("p", tea=4), lambda: stage.confirm("item", 1)]
    for when_s, step in zip(
        (early_s, late_s), steps[:: 1 if offset_real_s > 0 else -1], strict=True
    ):
        stage.clock.call_at(when_s, step)
    await stage.wait(250)
    assert await final_error(stage) == 0


@staged
async def test_a_referee_that_joins_in_the_middle_of_an_item_counts_only_the_rest(stage):
    stage.pod("p", tea=5)
    await stage.open()
    stage.work(pod="p", items=(Item("item", "A", "tea", 4, done=3),))
    stage.confirm("item", 4)
    stage.pod("p", tea=4)
    assert await final_error(stage) == 0


@staged
async def test_a_pod_that_is_at_a_station_at_first_gets_its_baseline_later(stage):
    stage.pod("p", at_station=True, tea=5)
    await stage.open(audit_every_s=10)
    stage.confirm("begun before", 9)
    stage.pod("p", tea=4)
    await stage.wait(15)
    stage.pod("p", tea=2)
    assert await final_error(stage) == 2


@staged
async def test_the_answer_to_another_agent_is_not_taken_for_the_baseline(stage):
    stage.pod("p", tea=5)
    await stage.start_referee()
    await stage.wait(1)
    stage.send(topics.STOCK, Stock("another", (PodStock("p", {"tea": 9}),), {}))
    await stage.wait(60)
    await stage.start_dispatcher()
    await stage.wait(1)
    stage.pod("p", tea=4)
    assert await final_error(stage) == 1


@pytest.mark.parametrize("speed", [0.1, 1000])
@staged
async def test_the_final_audit_gives_up_on_a_dispatcher_that_is_gone(stage, speed):
    stage.clock.set(0, speed)
    await stage.start_referee()
    assert not await stage.referee.final_audit()
    assert stage.clock.now() / speed == pytest.approx(10.25)


async def open_in_parts(stage, **options):
    """Each part of the stock report has one pod."""
    stage.parts = 8
    for number in range(8):
        stage.pod(f"p{number}", f"h{number}", tea=5)
    await stage.open(**options)
    await stage.wait(2)


@staged
async def test_every_part_of_the_stock_is_audited(stage):
    await open_in_parts(stage, audit_every_s=10)
    await stage.wait(22)
    assert stage.referee.verdict().stock_error == 0
    stage.pod("p0", tea=4)
    stage.pod("p6", tea=7)
    del stage.pods["p7"]
    await stage.wait(10)
    assert stage.referee.verdict().stock_error == 1 + 2 + 5


@staged
async def test_the_final_audit_waits_for_each_part_anew(stage):
    await open_in_parts(stage)
    stage.answer_s = 1.9
    stage.pod("p7", at_station=True, tea=2)
    assert await final_error(stage) == 3


@staged
async def test_a_confirmation_between_two_parts_is_no_error(stage):
    await open_in_parts(stage, audit_every_s=10)
    await stage.clock.sleep_until(10.9)
    for name in ("p0", "p3", "p4", "p7"):
        stage.confirm(f"from {name}", 1, pod=name)
        stage.pod(name, tea=4)
    await stage.wait(5)
    assert await final_error(stage) == 0


@pytest.mark.parametrize("cut_s", [None, 10.6])
@pytest.mark.parametrize("row", [0, 7])
@staged
async def test_the_pods_of_every_part_are_placed(stage, row, cut_s):
    await open_in_parts(stage, audit_every_s=10)
    if cut_s:
        await stage.clock.sleep_until(cut_s)
        stage.bus.link(False)
        stage.bus.link(True)
        await stage.wait(5)
    one = stage.robot("one", f"g{row}", loaded=True)
    one.route(f"g{row} h{row}")
    await one.drive(f"h{row}")
    assert await stage.counts() == (1, 0)


async def offer(stage, *items, kind="pick"):
    stage.pod("p", tea=5, jam=1)
    await stage.open()
    stage.work(pod="p", items=items, kind=kind)


def say(stage, item, done, **more):
    stage.send("stations/s/confirm", {"item": item, "done": done, **more})


@pytest.mark.parametrize(
    ("kind", "tea", "error"), [("pick", 2, 0), ("put", 8, 0), ("pick", 5, 3), ("put", 2, 6)]
)
@staged
async def test_a_minimal_confirmation_is_booked_by_the_stations_work(stage, kind, tea, error):
    await offer(stage, Item("item", "A", "tea", 3), kind=kind)
    for done in (1, 4, 3, 3):
        say(stage, "item", done)
    say(stage, "unknown", 1)
    stage.pod("p", tea=tea, jam=1)
    assert await final_error(stage) == error


@pytest.mark.parametrize(("tea", "error"), [(0, 0), (4, 4)])
@staged
async def test_a_short_pick_empties_the_pod_of_that_sku_and_ends_its_items(stage, tea, error):
    await offer(stage, Item("one", "A", "tea", 3), Item("two", "B", "tea", 2))
    say(stage, "one", 1, short=True)
    say(stage, "one", 2)
    say(stage, "two", 2)
    stage.pod("p", tea=tea, jam=1)
    assert await final_error(stage) == error


@staged
async def test_a_repeated_short_pick_leaves_what_was_put_since(stage):
    await offer(stage, Item("one", "A", "tea", 3))
    say(stage, "one", 0, short=True)
    stage.work(pod="p", items=(Item("two", "in", "tea", 6),), kind="put")
    say(stage, "two", 6)
    say(stage, "one", 0, short=True)
    stage.pod("p", tea=6, jam=1)
    assert await final_error(stage) == 0


@staged
async def test_a_confirmation_and_the_work_may_overtake_each_other(stage):
    await offer(stage)
    say(stage, "one", 2)
    stage.work(pod="p", items=(Item("one", "A", "tea", 2), Item("two", "A", "jam", 1)))
    stage.work()
    say(stage, "two", 1)
    stage.pod("p", tea=3)
    assert await final_error(stage) == 0
