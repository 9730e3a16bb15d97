"""Swaps while robots drive."""

from collections import Counter
from itertools import count
from random import Random

import pytest

from controller.policies.registry import SETS, Registry
from controller.policies.rule import DECISIONS
from podfleet.errors import InputError
from podfleet.library import built_in
from podfleet.running import run_simulation
from tests.sites import running, setup_of, virtual

RULES = Registry(built_in()).rules
SMALL = ("floor.block_rows=5", "floor.block_columns=1", "robots.count=6", "stock.skus=40")
BRISK = ("stations.pick_s=1", "stations.handle_s=2", "stations.put_s=2")
_ids = count()


async def swap(site, *wanted):
    request = f"q{next(_ids)}"
    site.publish("policy/request", {"id": request, "set": wanted})
    await site.wait(0.001)
    answer = site.latest("policy/answer")
    assert answer["request"] == request
    return answer


@virtual
async def test_a_swap_is_acknowledged_and_splits_the_measures():
    async with running(setup_of("demo", policy=["random"])) as site:
        await site.wait(900)
        assert (await swap(site, "paper-best"))["policies"] == SETS["paper-best"]
        await swap(site, "paper-best")
        await site.wait(900)
    before, after = site.result.periods
    assert (before.policies, after.policies) == (SETS["random"], SETS["paper-best"])
    assert (before.start_s, before.duration_s, after.start_s) == (0, 900, 900)
    assert before.units_picked + after.units_picked == site.result.units_picked
    assert after.pile_on > 1.5 * before.pile_on


@pytest.mark.parametrize(
    ("wanted", "words"),
    [
        (["storage=random", "pick-pod=neerest"], "Did you mean nearest? Choose from: random, near"),
        (["storage=random", "replenish-pod=nearest"], "Choose replenish-order from: random; or"),
        (["storage=random", "best"], "Choose from: paper-best, greedy"),
        (["fixed"], "Write storage=fixed"),
        (["store=random"], "no decision 'store'"),
        (["storage=__import__('os')"], "no storage rule"),
    ],
)
@virtual
async def test_a_refused_swap_names_what_is_valid_and_changes_nothing(wanted, words):
    async with running(setup_of("lab")) as site:
        await site.wait(5)
        answer = await swap(site, *wanted)
    assert words in answer["error"]
    assert answer["policies"] == site.result.policies == SETS["lookahead"]
    assert len(site.result.periods) == 1


def test_a_scenario_schedules_swaps():
    setup = setup_of("lab", "swaps.2m=['greedy', 'reuse=never']", "swaps.1m=storage=fixed")
    periods = run_simulation(setup, duration_s=200).periods
    assert [(p.start_s, p.policies["storage"], p.policies["reuse"]) for p in periods] == [
        (0, "lookahead", "stay"),
        (60, "fixed", "stay"),
        (120, "station-based", "never"),
    ]


@virtual
async def test_a_scheduled_swap_gives_the_waiting_orders_to_the_new_rules_at_once():
    keys = ("policy.mode=greedy", "waves.wait=1h", "swaps.15s=mode=online")
    async with running(setup_of("lab", *keys)) as site:
        station = site.controller._warehouse.stations["pick-1"]
        await site.wait(14)
        assert not station.slots
        await site.wait(2)
        assert station.slots


def test_a_scheduled_swap_that_cannot_work_is_refused_before_the_run():
    with pytest.raises(InputError, match=r"the swap at 2h .* do not go together"):
        setup_of("lab", "swaps.1h=nearest", "swaps.2h=replenish-order=pod-batch")


def submitted(site, topic):
    return {each["id"]: each for each in site.heard(f"{topic}/submit")}


async def drain_and_count(site, setup):
    """Stop all demand, wait for the rest, and check each order and unit from the bus alone."""
    site.bus.loses = lambda topic, _: topic.endswith("/submit")
    orders, goods = submitted(site, "orders"), submitted(site, "replenishments")

    def completed(topic):
        return [s["id"] for s in site.heard(f"{topic}/status") if s["status"] == "completed"]

    while len(completed("orders")) < len(orders) or len(completed("replenishments")) < len(goods):
        assert site.now < 30_000, "something was lost"
        await site.wait(60)
    assert sorted(completed("orders")) == sorted(orders)
    assert sorted(completed("replenishments")) == sorted(goods)

    expected = Counter()
    for pod in site.heard("stock/report")[0]["pods"]:
        expected.update(pod["units"])
    for each in goods.values():
        expected[each["sku"]] += each["quantity"]
    for line in (line for order in orders.values() for line in order["lines"]):
        expected[line["sku"]] -= line["quantity"]
    site.publish("stock/request", {"id": "last"})
    await site.wait(0.001)
    found = sum((Counter(pod["units"]) for pod in site.latest("stock/report")["pods"]), Counter())
    assert found == +expected
    assert site.dispatcher.status().alerts == ()


@pytest.mark.parametrize("seed", range(8))
@virtual
async def test_random_swaps_at_random_moments_lose_no_order_and_no_unit(seed):
    random = Random(seed)
    demand = ("orders.backlog=10", "replenishment.backlog=10", "replenishment.batch_wait=2m")
    faults = ("faults.delay=0.1", "faults.message_loss=0.05", "orders.returns=0.3")
    size = f"orders.size={random.choice(['small', 'mixed', 'large'])}"
    setup = setup_of("demo", f"seed={seed}", size, *SMALL, *BRISK, *demand, *faults)
    async with running(setup) as site:
        for _ in range(40):
            await site.wait(random.expovariate(1 / 20))
            rules = [f"{d}={random.choice(list(RULES[d]))}" for d in random.sample(DECISIONS, 3)]
            await swap(site, *random.choice([rules, rules, [random.choice(list(SETS))]]))
        await drain_and_count(site, setup)
    assert len(site.result.periods) > 25


@pytest.mark.parametrize("decision", DECISIONS)
@virtual
async def test_every_rule_can_follow_every_other(decision):
    demand = ("orders.backlog=10", "replenishment.backlog=5", "replenishment.batch_wait=30s")
    setup = setup_of("demo", *SMALL, *BRISK, *demand, "stock.fill=0.6", policy=["random"])
    async with running(setup) as site:
        names = list(RULES[decision])
        for index, first in enumerate(names):
            for second in names[index + 1 :]:
                for name in (first, second, first):
                    assert "error" not in await swap(site, f"{decision}={name}")
                    await site.wait(20)
        await drain_and_count(site, setup)
