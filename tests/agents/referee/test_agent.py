from protocol import topics
from protocol.codec import decode
from protocol.vda5050 import Position
from protocol.warehouse import Verdict
from tests.agents.referee.stage import spec, staged


async def retained_verdict(stage):
    async with stage.bus.connect("reader", {stage.topics.of(topics.VERDICT): 1}) as connection:
        return decode((await anext(aiter(connection))).payload, Verdict)


@staged
async def test_a_violation_is_published_at_once_and_logged(stage, caplog):
    await stage.open()
    stage.robot("one", "a0")
    stage.robot("two", "a0")
    await stage.wait(0.01)
    finding = "at 1.0 s 'one' touched 'two'"
    assert await retained_verdict(stage) == Verdict("run", 1, 0, 0, 0, (finding,))
    assert [(r.name, r.getMessage()) for r in caplog.records] == [
        ("podfleet", f"referee: {finding}")
    ]


@staged
async def test_the_verdict_is_published_now_and_then(stage):
    await stage.open()
    stage.order("A", "accepted")
    await stage.wait(70)
    assert await retained_verdict(stage) == Verdict("run", 0, 0, 59, 0)


@staged
async def test_all_violations_count_and_the_first_are_described(stage):
    await stage.open()
    for number in range(10):
        stage.robot(f"r{number}", "a0")
    verdict = await stage.verdict()
    assert (verdict.collisions, len(verdict.findings)) == (45, 20)


@staged
async def test_what_comes_before_the_site_is_judged_by_it(stage):
    await stage.start_referee()
    one = stage.robot("one", "a0")
    stage.robot("wide", "b1")
    one.route("a0 b0 c0 d0", released=3)
    await one.drive("b0 c0")
    await stage.wait(10)
    stage.announce(spec("wide", radius_m=0.7), spec("unseen", "d0"))
    assert await stage.counts() == (1, 1)


@staged
async def test_what_was_missed_while_the_link_was_down_is_held_against_nobody(stage):
    stage.pod("p", "b0", tea=5)
    stage.pod("q", "e0")
    await stage.open()
    one, two = stage.robot("one", "b0"), stage.robot("two", "a0", loaded=True)
    stage.order("A", "accepted")
    await stage.wait(5)
    stage.bus.link(False)
    one.lift(True)
    await one.drive("b1 b2")
    stage.confirm("item", 1)
    stage.order("A", "completed")
    stage.pod("p", tea=4)
    await stage.wait(100)
    stage.bus.link(True)
    two.route("a0 b0 c0 d0 e0")
    await two.drive("b0 c0 d0")
    assert await stage.referee.final_audit()
    assert await stage.verdict() == Verdict("run", 0, 0, 5, 0)
    await two.drive("e0")
    assert await stage.counts() == (1, 0)


@staged
async def test_garbage_is_dropped_and_the_judging_goes_on(stage):
    await stage.open()
    one = stage.robot("one", "a0")
    names = [
        topics.SITE,
        topics.STOCK,
        topics.ORDER_STATUS,
        "stations/s/work",
        "stations/s/confirm",
    ]
    for payload in (b"", b"\xff", b"{}", b"[1]", b"null", b'{"x":' * 5000):
        for name in names:
            stage.bus.publish(stage.topics.of(name), payload)
        one.publish("state", payload)
        one.publish("order", payload)
    one.publish("order", b'{"orderId": "x", "orderUpdateId": 0, "nodes": []}')
    one.report(agv_position=Position("NaN", 0, 0, "floor", True))
    assert await stage.verdict() == Verdict("run", 0, 0, 0, 0)
    stage.robot("two", "a0")
    assert await stage.counts() == (1, 0)
