"""The `lookahead` set: each idea on a case that can be checked on paper, and then whole runs."""

from random import Random

import pytest

from controller.work import Phase, Slot
from podfleet.running import run_simulation
from tests.controller.policies.desk import Desk
from tests.controller.policies.test_rules import next_order, place_for
from tests.controller.policies.test_swapping import BRISK, SMALL, drain_and_count
from tests.processes import result_of
from tests.sites import running, setup_of, stocked, virtual


def desk_with(pods, *overrides, **more):
    desk = Desk(pods, *overrides, **more)
    desk.use("lookahead")
    return desk


def place_orders(desk, **counts):
    for sku, count in counts.items():
        for number in range(count):
            desk.order(f"{sku}{number}", {sku: 1})


def slots(desk, station="pick-1"):
    assert not desk.lineup.alerts
    return list(desk.stations[station].slots)


def test_each_station_gets_one_order_which_calls_the_best_pod_left():
    desk = desk_with({"one": (1, {"a": 9}), "four": (6, {"b": 9}), "three": (7, {"c": 9})})
    place_orders(desk, a=1, b=4, c=3)
    desk.picking.pod_moved(desk.stations["pick-1"])
    assert slots(desk) == ["b0"]
    desk.picking.promise(desk.stations["pick-1"], desk.task("r1", "four", "pick-1"))
    desk.picking.pod_moved(desk.stations["pick-2"])
    assert slots(desk, "pick-2") == ["c0"], "the other b's will meet the pod that is coming"


def test_of_two_pods_that_fill_as_much_the_nearer_is_called():
    desk = desk_with({"far": (10, {"a": 9}), "near": (1, {"b": 9})})
    place_orders(desk, a=2, b=2)
    assert next_order(desk) == "b0"


def test_an_order_that_only_one_pod_can_fill_goes_before_one_that_many_will_meet():
    common = {f"p{place}": (place, {"a": 9}) for place in range(1, 5)}
    desk = desk_with(common | {"only": (5, {"b": 9})})
    place_orders(desk, a=1, b=1)
    assert next_order(desk) == "b0"


def test_a_lone_order_outweighs_a_full_pod_once_it_has_waited_long_enough():
    desk = desk_with({"busy": (1, {"a": 9}), "lone": (10, {"b": 9})})
    place_orders(desk, b=1, a=5)
    assert next_order(desk) == "a0"
    desk = desk_with({"busy": (1, {"a": 9}), "lone": (10, {"b": 9})})
    place_orders(desk, b=1)
    desk.at(2000)
    place_orders(desk, a=5)
    assert next_order(desk) == "b0"


def crowded_desk():
    """More pods of a SKU in demand than are valued in full, and a late order for a rare one."""
    desk = desk_with({f"p{n}": (1 + n % 5, {"a": 9}) for n in range(99)} | {"only": (10, {"b": 1})})
    desk.order("b0", {"b": 1}, due_in_s=100)
    desk.at(2000)
    place_orders(desk, a=5)
    return desk


def test_the_only_pod_for_a_late_order_is_called_however_many_others_are_in_demand():
    assert next_order(crowded_desk()) == "b0"


def test_the_only_pod_for_a_late_order_is_fetched_however_many_others_are_in_demand():
    desk = crowded_desk()
    station, book = desk.stations["pick-1"], desk.warehouse.orders
    for order in (book.open["a0"], book.open["b0"]):
        book.leave_backlog(order)
        station.slots[order.id] = Slot(order.id, dict(order.lines), 1, 2000)
    assert desk.picking.choose_pod(station, "r1").id == "only"


def test_the_standing_pod_takes_whole_orders_first_and_leaves_slots_to_turn():
    desk = desk_with({"here": (1, {"a": 20}), "rest": (2, {"b": 20})}, "stations.slots=8")
    desk.order("calls the next", {"b": 1}, slot_at="pick-1")
    for number in range(4):
        desk.order(f"half{number}", {"a": 1, "b": 1})
    place_orders(desk, a=2)
    task = desk.task("r1", "here", "pick-1", Phase.AT_STATION)
    desk.picking.pod_moved(desk.stations["pick-1"])
    taken = ["a0", "a1", "half0", "half1", "half2"]
    assert slots(desk)[1:] == [item.order for item in task.items] == taken


def test_a_late_order_that_needs_two_pods_gets_the_last_slot_before_a_whole_one():
    desk = desk_with({"here": (1, {"a": 20}), "rest": (2, {"b": 20})}, "stations.slots=2")
    desk.order("first", {"a": 1}, slot_at="pick-1")
    task = desk.task("r1", "here", "pick-1", Phase.AT_STATION)
    desk.picking.promise(desk.stations["pick-1"], task)
    desk.order("two pods", {"a": 1, "b": 1}, due_in_s=100)
    place_orders(desk, a=1)
    assert next_order(desk) == "a0"
    desk.at(101)
    assert next_order(desk) == "two pods"


def test_where_pods_may_not_stay_their_orders_are_given_before_they_come():
    desk = desk_with({"here": (1, {"a": 20}), "coming": (2, {"b": 20})}, robots=(4, 5))
    desk.use("reuse=never")
    place_orders(desk, a=2, b=2)
    desk.task("r1", "here", "pick-1", Phase.AT_STATION)
    desk.task("r2", "coming", "pick-1")
    desk.picking.pod_moved(desk.stations["pick-1"])
    assert slots(desk) == ["b0", "b1"]


@pytest.mark.parametrize(("is_halted", "called"), [(False, "b0"), (True, "a0")])
def test_a_pod_that_a_robot_means_to_fetch_is_called_if_that_robot_halts(is_halted, called):
    desk = desk_with({"meant": (1, {"a": 9}), "other": (2, {"b": 9}), "held": (3, {"c": 1})})
    place_orders(desk, a=3, b=1)
    desk.task("r1", "held", "replenish-1", Phase.STORING).next_pod = "meant"
    desk.warehouse.traffic.plans["r1"].halted = is_halted
    assert next_order(desk) == called


def test_it_keeps_all_robots_going_in_the_decision_model():
    ours, theirs = (
        result_of("model", "--duration", "20m", "--policy", name)["orders_per_hour"]
        for name in ("lookahead", "paper-best")
    )
    assert ours > 0.9 * theirs


def test_a_station_whose_line_waits_for_a_pod_that_is_held_elsewhere_gets_other_work():
    desk = desk_with({"held": (1, {"a": 9}), "free": (2, {"b": 9})})
    desk.task("r1", "held", "replenish-1", Phase.AT_STATION)
    desk.order("waits", {"a": 1}, slot_at="pick-1")
    desk.order("also waits", {"a": 1}, slot_at="pick-2")
    place_orders(desk, b=1)
    desk.picking.assign()
    assert slots(desk) == ["waits", "b0"]


@pytest.mark.parametrize(("held_by", "last"), [("r1", ["b0"]), (None, [])])
def test_the_last_slot_is_kept_for_a_pod_only_if_one_can_come(held_by, last):
    desk = desk_with({"rare": (1, {"a": 9}), "free": (2, {"b": 9})}, "stations.slots=2")
    if held_by:
        desk.task(held_by, "rare", "replenish-1", Phase.AT_STATION)
    desk.order("waits", {"a": 1}, slot_at="pick-1")
    desk.stations["pick-1"].slots["waits"].picked = 1
    place_orders(desk, b=1)
    desk.picking.pod_moved(desk.stations["pick-1"])
    assert slots(desk) == ["waits", *last]


@pytest.mark.parametrize("size", [2, 3])
def test_at_a_small_station_the_standing_pod_begins_an_order_of_several_lines(size):
    desk = desk_with({"here": (1, {"a": 20}), "rest": (2, {"b": 20})}, f"stations.slots={size}")
    desk.order("calls the next", {"b": 1}, slot_at="pick-1")
    desk.order("half", {"a": 1, "b": 1})
    task = desk.task("r1", "here", "pick-1", Phase.AT_STATION)
    desk.picking.pod_moved(desk.stations["pick-1"])
    assert [item.order for item in task.items] == ["half"]


def test_long_orders_go_longest_first_to_the_picker_with_least_to_do():
    desk = desk_with({f"p{n}": (n, {"a": 100}) for n in range(1, 6)})
    for units in (50, 200, 60, 90):
        desk.order(str(units), {"a": units})
    desk.picking.assign()
    assert (slots(desk), slots(desk, "pick-2")) == (["200"], ["90", "60", "50"])


def test_units_that_wait_for_stock_do_not_keep_a_picker_from_other_orders():
    desk = desk_with({"p": (1, {"a": 100}), "q": (2, {"a": 100}), "r": (3, {"b": 9})})
    desk.order("long", {"a": 200}, slot_at="pick-1")
    slot = desk.stations["pick-1"].slots["long"]
    slot.lacking, slot.open = slot.open, {}
    place_orders(desk, b=1)
    assert next_order(desk) == "b0"


def test_a_pod_that_sells_well_is_stored_nearer_to_picking_than_one_that_does_not():
    """Both free places lie on the way from the station to the next pod."""
    others = {f"p{n}": (n, {f"s{n}": 20}) for n in (1, 3, 4, 5, 6, 7, 9, 10)}
    places = []
    for units in (90, 1):
        desk = desk_with(others | {"ours": (2, {"a": units})})
        task = desk.task("r1", "ours", "pick-1", Phase.AT_STATION)
        places.append(place_for(desk, task, "p10"))
    assert places == [2, 8]


def test_a_small_replenishment_fills_the_gap_that_larger_ones_left():
    desk = desk_with({"p": (10, {"a": 10}), "q": (9, {"a": 10})})
    chosen = []
    for volume in (70, 40, 15, 40):
        chosen.append(desk.policy.replenish_pod(desk.bundle("a", volume)).id)
        desk.warehouse.inventory.keep_space(desk.pods[chosen[-1]], volume)
    assert chosen == ["p", "q", "p", "q"]


def kind_for(desk, robot):
    stations = [desk.stations["pick-1"], desk.stations["replenish-1"]]
    return desk.policy.allocation(robot, stations).name


@pytest.mark.parametrize(
    ("waiting", "rule", "station"),
    [(1, "lookahead", "pick-1"), (30, "lookahead", "replenish-1"), (30, "fcfs", "pick-1")],
)
def test_a_robot_replenishes_while_the_picker_has_enough_coming(waiting, rule, station):
    desk = desk_with({"p": (1, {"a": 50})}, robots=(1, 2))
    desk.use(f"pick-order={rule}")
    desk.task("r1", "p", "pick-1")
    place_orders(desk, a=waiting)
    assert kind_for(desk, "r2") == station


@pytest.mark.parametrize("why", ["too large for the pod", "no slot will come free"])
def test_a_picker_does_not_count_on_orders_that_will_not_meet_the_pod(why):
    desk = desk_with(
        {"p": (1, {"a": 30}), "q": (2, {"a": 9, "b": 9})}, "stations.slots=1", robots=(1, 2)
    )
    desk.task("r1", "p", "pick-1")
    if why == "too large for the pod":
        desk.order("large", {"a": 31})
    else:
        desk.order("other", {"b": 1}, slot_at="pick-1")
        place_orders(desk, a=30)
    assert kind_for(desk, "r2") == "pick-1"


def test_one_robot_in_three_replenishes_even_while_the_picker_waits():
    desk = desk_with({f"p{n}": (n, {"a": 9}) for n in range(1, 7)}, robots=range(1, 7))
    chosen = []
    for number in range(1, 7):
        chosen.append(kind_for(desk, f"r{number}"))
        desk.task(f"r{number}", f"p{number}", chosen[-1])
    assert chosen == ["pick-1", "pick-1", "replenish-1"] * 2


def test_a_lone_robot_replenishes_now_and_then():
    desk = desk_with({"p": (1, {"a": 9})})
    assert kind_for(desk, "r1") == "pick-1"
    desk.at(601)
    assert kind_for(desk, "r1") == "replenish-1"


@pytest.mark.parametrize("seed", range(6))
@virtual
async def test_every_order_and_replenishment_is_done_on_any_site(seed):
    random = Random(seed)
    site_keys = (
        f"seed={seed}",
        f"stations.slots={(1, 2, 8)[seed % 3]}",
        f"orders.size={random.choice(['mixed', 'large', 'even'])}",
        f"robots.count={random.choice([1, 3, 6])}",
        f"orders.split={random.choice(['true', 'false'])}",
        *("orders.backlog=15", "replenishment.backlog=5", "replenishment.batch_wait=2m"),
    )
    policy = ["lookahead", f"reuse={random.choice(['never', 'stay', 'requeue'])}"]
    setup = setup_of("demo", *SMALL, *BRISK, *site_keys, policy=policy)
    async with running(setup) as site:
        await site.wait(200)
        await drain_and_count(site, setup)


@virtual
async def test_a_lone_order_is_fetched_at_once(tmp_path):
    setup = stocked(tmp_path, {"p": {"a": 5}}, policy=["lookahead"])
    async with running(setup) as site:
        await site.wait(3)
        site.order("A", a=1)
        await site.wait(0.1)
        assert site.controller._warehouse.tasks
        await site.completed("A")


def test_with_few_robots_it_picks_a_third_more_than_the_best_published_set():
    ours, theirs = (
        run_simulation(setup_of("merschformann", "robots.count=4", policy=[name]), duration_s=1800)
        for name in ("lookahead", "paper-best")
    )
    assert ours.units_picked > 4 / 3 * theirs.units_picked
    assert (ours.alerts, ours.failures) == ((), ())
