"""The decision model: cases that can be worked out on paper, and what always holds."""

import json
from collections import Counter
from itertools import chain, repeat
from math import inf
from random import Random
from statistics import fmean, stdev

import pytest

from controller.process.floor import Errand, OpenFloor
from controller.process.process import Chance, Process
from controller.process.state import state_of
from controller.snapshot import Snapshot, first_snapshot
from podfleet import InputError, rule
from podfleet.cli.model import model
from podfleet.library import Library, built_in
from podfleet.model.running import result_of, run_model, start_model
from tests.sites import setup_of

MAP = "P.....P\n.......\nSSSSSSS\n"
NIMBLE = ("robots.speed=1", "robots.acceleration=100", "robots.deceleration=100")
NIMBLE += ("robots.full_turn_s=0.01", "robots.lift_s=1", "stations.pick_s=4", "stations.handle_s=6")


def about(seconds):
    return pytest.approx(seconds, abs=0.25)


def on_paper(orders, robots=1, **chance):
    """A metre takes a second. Robot n and pod pn stand in column n, and pn holds SKU sn."""
    starts = [f"robots.each.r{n}.start=r3c{n}" for n in range(1, robots + 1)]
    keys = (f"floor.map='''{MAP}'''", f"robots.count={robots}", "pods.count=2", *NIMBLE, *starts)
    setup = setup_of("lab", *keys, virtual=True)
    index = setup.site.floor.index
    pods = [(f"p{n}", index[f"r3c{n}"], {f"s{n}": 10_000}) for n in (1, 2)]
    saved = first_snapshot(setup.site, {"s1": 1, "s2": 1}, pods, {}).to_bytes()
    floor = OpenFloor(setup.settings(), setup.siting.layout, Snapshot.from_bytes(saved))
    arrivals = chain(((0.0, *order) for order in orders), repeat((inf, "s1", 1, 0, 0)))
    return Process(floor, Chance(1, arrivals, **chance), inf), floor, index


def fetch(process, robot, order, station="pick-1"):
    floor = process.floor
    order = floor.orders.open[order]
    process.retrieve(robot, Errand(order, *floor.orders.pods_for(order), floor.stations[station]))


def test_each_decision_costs_what_it_does_on_paper():
    process, floor, index = on_paper([("s2", 2, 10, 3), ("s2", 1, 99, 3), ("s2", 1, 99, 3)])
    costs, book = process.costs, floor.orders
    fetch(process, process.advance(), "o1")
    assert costs.travel_s == about(1 + 1 + 3), "to the pod, the lift, to the station"
    robot = process.advance()
    assert floor.out.now == about(5 + 6 + 4), "the first unit is handled, and the second picked"
    assert (costs.cycle_s, costs.penalty / 3) == (about(15), about(5))
    process.stay(robot, book.open["o2"])
    assert (process.advance(), floor.out.now, costs.travel_s) == (robot, about(21), about(5))
    process.requeue(robot, book.open["o3"], floor.stations["pick-2"])
    assert (process.advance(), floor.out.now, costs.travel_s) == (robot, about(31), about(11))
    process.store(robot, index["r3c5"])
    process.wait(process.advance())
    assert (costs.travel_s, costs.cycle_s) == (about(16), about(36))
    assert process.advance() is None
    state = state_of(process).physical
    assert (state.pods["p2"], state.stock["p2"]) == (index["r3c5"], {"s2": 9996})
    assert (floor.totals.orders, floor.totals.late_orders) == (3, 1)


@pytest.mark.parametrize(("decision", "turns"), [("stay", "r1 r1 r2"), ("requeue", "r1 r2 r1")])
def test_a_pod_that_stays_keeps_its_turn_and_one_that_requeues_loses_it(decision, turns):
    process, floor, _ = on_paper([("s1", 1, 99, 0), ("s2", 1, 99, 0), ("s1", 1, 99, 0)], robots=2)
    for order in ("o1", "o2"):
        fetch(process, process.advance(), order)
    done = [process.advance()]
    where = [floor.stations["pick-1"]] * (decision == "requeue")
    getattr(process, decision)(done[0], floor.orders.open["o3"], *where)
    while len(done) < 3:
        if (robot := process.advance()).pod:
            done.append(robot)
            process.store(robot, floor.inventory.vacant.argmax())
        else:
            process.wait(robot)
    assert [robot.name for robot in done] == turns.split()


def test_belief_has_the_expected_times_and_chance_does_not_show_in_it():
    orders = [("s1", 1, 99, 0), ("s2", 1, 99, 0), ("s2", 3, 50, 7)]
    process, _, index = on_paper(orders, robots=2, travel_spread=1.0, pick_spread=1.0)
    for order in ("o1", "o2"):
        fetch(process, process.advance(), order)
    state = state_of(process)
    assert state.information.orders == {"o3": ("s2", 3, 50, 7)}
    assert state.belief.arrival_s == about({"r1": 3, "r2": 4})
    assert state.belief.robot_free_s == about({"r1": 7, "r2": 13})
    assert state.belief.place_free_s == about({index["r3c1"]: 1, index["r3c2"]: 1})
    assert state.belief.pod_free_s == {"p1": inf, "p2": inf}


@pytest.mark.parametrize(("key", "varies_s"), [("travel_spread", 6), ("pick_spread", 4)])
def test_random_times_keep_their_mean_and_have_the_spread_asked_for(key, varies_s):
    process, floor, _ = on_paper([("s1", 1, 99, 0)] * 2000, **{key: 0.25})
    fetch(process, robot := process.advance(), "o1")
    ends_s = []
    for number in range(2, 2001):
        process.advance()
        ends_s.append(floor.out.now)
        station = floor.stations[f"pick-{2 - number % 2}"]
        process.requeue(robot, floor.orders.open[f"o{number}"], station)
    trips_s = [b - a for a, b in zip(ends_s, ends_s[1:], strict=False)]  # noqa: RUF007
    assert (fmean(trips_s), stdev(trips_s)) == (about(10), pytest.approx(varies_s / 4, rel=0.1))


@pytest.mark.parametrize("seed", range(12))
def test_under_any_rules_no_pod_unit_or_order_is_lost_and_the_indexes_are_true(seed):
    random = Random(seed)
    rules = {}
    for each in random.sample(built_in(), len(built_in())):
        if each.decision in ("pick-order", "pick-pod", "storage", "reuse", "allocation"):
            rules[each.decision] = str(each)
    keys = [f"seed={seed}", "model.travel_spread=0.5", "model.pick_spread=0.5", "orders.size=even"]
    keys += [f"model.rejoin={random.choice(['true', 'false'])}", "orders.due_soonest=1m"]
    keys += [f"orders.arrivals={random.choice(['backlog', 'poisson'])}", "orders.per_hour=200"]
    ruling = start_model(setup_of("demo", *keys, policy=list(rules.values()), virtual=True), 1800)
    floor = ruling.process.floor
    pods, book = floor.inventory.pods.values(), floor.orders
    first = sum(sum(pod.units.values()) for pod in pods)
    while robot := ruling.until_storage():
        places = [t.place for t in floor.tasks.values() if t.place is not None]
        places += [pod.node for pod in pods if pod.node is not None]
        assert sorted([*places, *floor.inventory.vacant.nonzero()[0]]) == list(floor.floor.storage)
        assert max(Counter(task.pod for task in floor.tasks.values()).values()) == 1
        backlog = sorted((book.open[name] for name in book.backlog), key=lambda order: order.due_s)
        wanting = (ahead for ahead, order in enumerate(backlog) if order.sku in robot.pod.free)
        assert book.ahead_of(robot.pod.free) == next(wanting, None)
        book.look(None)
        assert book.due_first() == sorted(book.on_offer(), key=lambda order: order.due_s)[:1]
        ruling.store(robot)
    result = result_of(ruling)
    assert first - sum(sum(pod.units.values()) for pod in pods) == result.orders_completed > 50
    assert len(book.open) == len(book.backlog) + sum(len(s.slots) for s in floor.stations.values())
    assert (result.alerts, result.duration_s) == ((), 1800)
    assert result.travel_s < result.cycle_s


def test_it_asks_a_users_rule_and_replaces_one_that_fails():
    asked = []

    @rule("storage", "mine")
    def mine(trip):
        asked.append((trip.robot.node, trip.next_pod and trip.next_pod.stored))
        return trip.any() if len(asked) < 50 else -1

    setup = setup_of("rimele", policy=["storage=mine"], library=Library(given=[mine]))
    result = run_model(setup, 3600)
    assert set(asked[-5:]) == {(setup.site.floor.stations[0].node, True)}
    assert "returned -1, which was not offered" in result.alerts[0]
    assert result.policies["storage"] == "nearest"


@pytest.mark.parametrize("decision", ["pick-order", "pick-pod", "allocation"])
def test_a_rule_that_defers_is_asked_again_though_nothing_happens(decision):
    def run_with(decide):
        library = Library(given=[rule(decision, "mine")(decide)])
        return run_model(setup_of("demo", policy=[f"{decision}=mine"], library=library), 1200)

    late = run_with(lambda choice: choice.any() if choice.view.now_s > 900 else None)
    never = run_with(lambda _: None)
    assert (late.duration_s, never.duration_s) == (1200, 1200)
    assert late.orders_completed > never.orders_completed
    assert "has chosen nothing for 15 minutes" in never.alerts[0]


def test_orders_that_are_due_at_once_are_offered_oldest_first():
    process, floor, _ = on_paper([("s1", 1, 99, 0), ("s2", 1, 50, 0)] * 3)
    process.advance()
    assert [order.id for order, _ in floor.orders.offers(5)] == ["o2", "o4", "o6", "o1", "o3"]


def test_before_the_first_order_is_complete_none_has_a_cost():
    result = run_model(setup_of("rimele", "orders.arrivals=backlog"), 10)
    assert (result.orders_completed, result.travel_s, result.cycle_s) == (0, 0, 0)


def test_it_ends_early_when_the_stock_is_used_up(capsys):
    model("rimele", ["pods.capacity=12", "stock.skew=1"], as_json=True)
    result = json.loads(capsys.readouterr().out)
    assert result["orders_completed"] == pytest.approx(103 * 12, abs=103)
    assert result["duration_s"] < 86400
    assert "stock covers no more orders" in result["alerts"][0]


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ("orders.arrivals=none", "no outside clients"),
        ("robots.count=0", "needs a robot"),
        ("orders.per_hour=1000000", "up to 1,000,000 arriving orders"),
        ("stock.skus=104", "103 pods for 104 SKUs"),
    ],
)
def test_what_it_cannot_run_is_refused(key, cause):
    with pytest.raises(InputError, match=cause):
        run_model(setup_of("rimele", key), 86400)


def test_demand_follows_the_curve_of_the_paper():
    ruling = start_model(setup_of("rimele", "stock.skew=0.4"), 8 * 3600)
    before = dict(ruling.process.floor.orders.turnover)
    ruling.run()
    book = ruling.process.floor.orders
    ordered = [book.turnover[sku] - before[sku] for sku in before]
    assert sum(ordered) == pytest.approx(10_000, rel=0.04)
    for top in (1, 20, 60):
        assert sum(ordered[:top]) / sum(ordered) == pytest.approx((top / 103) ** 0.4, abs=0.02)
    assert all(60 <= o.due_s - o.submitted_s <= 0.4 * 86400 for o in book.open.values())
