"""Every rule on a case that can be checked on paper, beside its siblings."""

from collections import Counter

import pytest

from controller.policies.registry import Registry
from controller.policies.rule import rule
from controller.work import Phase
from tests.controller.policies.desk import Desk


def next_order(desk):
    chosen = desk.policy.pick_order(desk.stations["pick-1"])
    return chosen[0].id if chosen else None


def test_each_pick_order_rule_takes_a_different_order():
    pods = {"here": (1, {"a": 1}), "coming": (2, {"b": 3}), "rest": (3, dict.fromkeys("abcde", 9))}
    desk = Desk(pods, "stations.slots=2", robots=(4, 5))
    desk.task("r1", "here", "pick-1", Phase.AT_STATION)
    desk.task("r2", "coming", "pick-1")
    desk.order("in a slot", {"c": 1, "d": 1}, slot_at="pick-1")
    desk.order("oldest", {"e": 1})
    desk.at(10)
    desk.order("urgent", {"e": 1}, due_in_s=5)
    desk.order("all on the pod here", {"a": 1})
    desk.order("shares two lines", {"c": 1, "d": 1})
    desk.order("three units coming", {"b": 4, "c": 1})
    assert desk.answers("pick-order", lambda: next_order(desk)) == {
        "fcfs": {"oldest"},
        "due-time": {"urgent"},
        "fast-lane": {"all on the pod here"},
        "common-lines": {"shares two lines"},
        "pod-match": {"three units coming"},
        "lookahead": {"all on the pod here"},
        "random": set(desk.warehouse.orders.backlog),
    }


@pytest.mark.parametrize(
    ("given", "taken"), [("options", ["later", "soon"]), ("due_first", ["soon"])]
)
def test_a_rule_may_answer_with_the_very_orders_that_it_was_given(given, taken):
    desk = Desk({"pod": (1, {"a": 9})}, "stations.slots=2")
    desk.order("later", {"a": 1})
    desk.order("soon", {"a": 1}, due_in_s=5)
    batch = rule("pick-order", "batch")(lambda choice: getattr(choice, given))
    known = [each for rules in desk.lineup.registry.rules.values() for each in rules.values()]
    desk.lineup.reload(Registry([*known, batch]))
    desk.use("pick-order=batch")
    assert [order.id for order in desk.policy.pick_order(desk.stations["pick-1"])] == taken
    assert not desk.lineup.alerts


def test_fast_lane_keeps_one_slot_for_the_pod_at_the_station():
    desk = Desk({"p": (1, {"a": 2}), "q": (2, {"b": 9})}, "stations.slots=3", "stations.pick=1")
    desk.use("pick-order=fast-lane")
    for number in range(4):
        desk.order(f"b{number}", {"b": 1})
    desk.picking.assign()
    slots = desk.stations["pick-1"].slots
    assert len(slots) == 2

    desk.order("too large", {"a": 1, "b": 1})
    desk.task("r1", "p", "pick-1", Phase.AT_STATION)
    desk.picking.assign()
    assert len(slots) == 2
    desk.order("fast", {"a": 1})
    desk.picking.assign()
    assert list(slots)[2:] == ["fast"]


def test_pod_match_does_not_count_units_that_are_promised():
    desk = Desk({"p": (1, {"a": 3, "b": 1}), "rest": (2, {"a": 9})})
    desk.order("first", {"a": 3}, slot_at="pick-1")
    desk.picking.promise(desk.stations["pick-1"], desk.task("r1", "p", "pick-1"))
    desk.order("a", {"a": 3})
    desk.order("b", {"b": 1})
    assert desk.answers("pick-order", lambda: next_order(desk), ["pod-match"]) == {
        "pod-match": {"b"}
    }


def next_pod(desk):
    return desk.picking.choose_pod(desk.stations["pick-1"], "r1").id


def test_each_pick_pod_rule_takes_a_different_pod():
    pods = {
        "near": (1, {"many": 1}),
        "three units": (4, {"many": 3}),
        "wanted by the backlog": (5, {"many": 1, "popular": 6}),
        "for the late order": (6, {"late": 1}),
        "for the old order": (7, {"old": 1}),
        "useless": (2, {"popular": 9}),
    }
    desk = Desk(pods, robots=(1,))
    desk.order("old", {"old": 1}, slot_at="pick-1")
    desk.at(100)
    desk.order("late", {"late": 1}, due_in_s=5, slot_at="pick-1")
    desk.order("many", {"many": 4}, slot_at="pick-1")
    desk.order("backlog", {"popular": 9})
    desk.at(110)
    assert desk.answers("pick-pod", lambda: next_pod(desk)) == {
        "nearest": {"near"},
        "pile-on": {"three units"},
        "demand": {"wanted by the backlog"},
        "lateness": {"for the late order"},
        "age": {"for the old order"},
        "lookahead": {"for the late order"},
        "random": set(pods) - {"useless"},
    }


def test_ties_go_to_the_pod_that_completes_an_order_or_serves_the_one_due_soonest():
    desk = Desk({"half": (1, {"a": 1}), "whole": (2, {"b": 1}), "more": (3, {"c": 1})})
    desk.order("two lines", {"a": 1, "c": 1}, due_in_s=900, slot_at="pick-1")
    desk.order("one line", {"b": 1}, due_in_s=100, slot_at="pick-1")
    found = desk.answers("pick-pod", lambda: next_pod(desk), ["pile-on", "lateness", "demand"])
    assert found == {"pile-on": {"whole"}, "lateness": {"whole"}, "demand": set(desk.pods)}


def test_nearest_counts_the_robots_way_to_the_pod():
    desk = Desk({"by the station": (1, {"a": 1}), "by the robot": (9, {"a": 1})}, robots=(9,))
    desk.order("A", {"a": 1}, slot_at="pick-1")
    assert desk.answers("pick-pod", lambda: next_pod(desk), ["nearest"]) == {
        "nearest": {"by the robot"}
    }


def test_each_replenish_pod_rule_takes_a_different_pod():
    pods = {
        "fast movers": (1, {"fast": 60, "slow": 1}),
        "almost empty": (2, {"slow": 2}),
        "unwanted": (3, {"dead": 30}),
        "by the station": (10, {"slow": 20}),
        "full": (9, {"other": 25, "filler": 25, "more": 25, "most": 24}),
    }
    desk = Desk(pods)
    desk.order("A", {"fast": 50, "slow": 1})
    bundle = desk.bundle("fast", 5, station="replenish-2")
    assert desk.answers("replenish-pod", lambda: desk.policy.replenish_pod(bundle).id) == {
        "class": {"fast movers"},
        "emptiest": {"almost empty"},
        "lookahead": {"by the station"},
        "least-demand": {"unwanted"},
        "nearest": {"by the station"},
        "random": set(pods) - {"full"},
    }


def test_emptiest_keeps_to_a_pod_until_it_is_full():
    desk = Desk({"p": (1, {"a": 10}), "q": (2, {"a": 20})})
    chosen = []
    for _ in range(5):
        chosen.append(desk.policy.replenish_pod(desk.bundle("a", 30)).id)
        desk.warehouse.inventory.keep_space(desk.pods[chosen[-1]], 30)
    assert chosen == ["p", "p", "p", "q", "q"]
    assert desk.policy.replenish_pod(desk.bundle("a", 30)) is None


def stations_for(desk, batch):
    among = [desk.stations["replenish-1"], desk.stations["replenish-2"]]
    return tuple(station.name for station in desk.policy.replenish_order(batch, among))


def test_pod_batch_follows_the_pod_and_waits_for_room_while_random_does_neither():
    desk = Desk({"p": (1, {"a": 1}), "q": (2, {"a": 1})}, "stations.replenish_pods=1")
    desk.bundle("a", 10, pod="p", station="replenish-2")
    batch = [desk.bundle("a", 10, pod="p") for _ in range(2)]
    anywhere = {("replenish-1",), ("replenish-2",)}
    assert desk.answers("replenish-order", lambda: stations_for(desk, batch)) == {
        "pod-batch": {("replenish-2", "replenish-2")},
        "random": anywhere,
    }
    desk.bundle("a", 75, pod="q", station="replenish-2")
    assert desk.answers("replenish-order", lambda: stations_for(desk, batch)) == {
        "pod-batch": {()},
        "random": anywhere,
    }


def place_for(desk, task, next_pod=None):
    node = desk.policy.storage(task, lambda: desk.pods.get(next_pod))
    return int(desk.floor.nodes[node].id[3:]) - 2


def test_each_storage_rule_takes_a_different_place():
    """The pod ranks second of five. That is class 1 of three (places 2–3) and of six (3–4)."""
    pods = {"ours": (6, {"b": 40}), "busiest": (9, {"a": 50})}
    desk = Desk(pods | {f"slow{n}": (n, {f"s{n}": 1}) for n in (5, 7, 8)})
    task = desk.task("r1", "ours", "replenish-2", Phase.AT_STATION)
    answers = desk.answers("storage", lambda: place_for(desk, task, "slow5"))
    assert len(answers.pop("learned")) == 1, "its choice cannot be worked out on paper"
    assert answers == {
        "nearest": {10},
        "station-based": {1},
        "fixed": {6},
        "class": {3},
        "turnover-class": {3, 4},
        "shortest-leg": {6, 10},
        "lookahead": {6},
        "random": {1, 2, 3, 4, 6, 10},
    }


def test_shortest_leg_follows_the_next_pod_and_is_nearest_without_one():
    """The robot is beside place 5, and only places 4 and 7 are free."""
    desk = Desk({f"p{n}": (n, {"a": 1}) for n in range(1, 11) if n != 7})
    task = desk.task("r1", "p4", "pick-2", Phase.AT_STATION)
    desk.put_robot("r1", desk.floor.index["r2c7"])
    desk.use("storage=shortest-leg")
    assert (place_for(desk, task, "p9"), place_for(desk, task)) == (7, 4)


def test_fixed_takes_the_nearest_place_to_a_home_that_was_given_away():
    desk = Desk({"ours": (6, {"a": 1}), "squatter": (5, {"a": 1})})
    task = desk.task("r1", "ours", "pick-1", Phase.AT_STATION)
    desk.warehouse.inventory.vacant[desk.place(6)] = False
    desk.use("storage=fixed")
    assert place_for(desk, task) == 7


def test_the_reuse_rules_store_stay_or_join_another_queue():
    desk = Desk({"p": (1, {"a": 1})})
    task = desk.task("r1", "p", "pick-1", Phase.AT_STATION)
    here, there = desk.stations["pick-1"], desk.stations["pick-2"]

    def next_station(*wanting):
        return lambda: getattr(desk.policy.reuse(task, here, wanting), "name", None)

    assert desk.answers("reuse", next_station(there, here)) == {
        "never": {None},
        "stay": {"pick-1"},
        "requeue": {"pick-1"},
    }
    assert desk.answers("reuse", next_station(there)) == {
        "never": {None},
        "stay": {None},
        "requeue": {"pick-2"},
    }


def homes(desk, robots):
    busy = [station for station in desk.stations.values() if station.slots or station.bundles]
    return Counter(desk.policy.allocation(f"r{n}", busy).name for n in range(1, robots + 1))


def test_balanced_has_five_of_eight_pick_and_all_of_them_when_nothing_comes_in():
    desk = Desk({"p": (10, {"a": 9})}, robots=range(1, 9))
    for station in ("pick-1", "pick-2"):
        desk.order(station, {"a": 1}, slot_at=station)
    assert homes(desk, 8) == {"pick-1": 4, "pick-2": 4}
    for station in ("replenish-1", "replenish-2"):
        desk.bundle("a", 1, pod="p", station=station)
    assert homes(desk, 8) == {"pick-1": 3, "pick-2": 2, "replenish-1": 2, "replenish-2": 1}


@pytest.mark.parametrize("robots", [3, 4, 8])
def test_balanced_robots_that_report_one_by_one_work_where_they_would_have_together(robots):
    def chosen(gap_s):
        desk = Desk({"p": (10, {"a": 9})}, robots=range(1, robots + 1))
        for number in (1, 2):
            desk.order(f"o{number}", {"a": 1}, slot_at=f"pick-{number}")
            desk.bundle("a", 1, pod="p", station=f"replenish-{number}")
        plans = desk.warehouse.traffic.plans
        for plan in plans.values():
            plan.halted = True
        for number, (name, plan) in enumerate(plans.items(), start=1):
            plan.halted = False
            desk.at(number * gap_s)
            station = desk.policy.allocation(name, desk.stations.values())
            station.served_s = number * gap_s
            yield station.name

    assert list(chosen(0.05)) == list(chosen(0))


def test_a_balanced_robot_waits_for_its_own_station_where_a_pooled_one_helps_out():
    desk = Desk({"p": (9, {"a": 9}), "q": (10, {"a": 9})}, robots=(1, 2))
    for station in ("pick-1", "pick-2"):
        desk.order(station, {"a": 1}, slot_at=station)

    def ask(robot, *names):
        stations = [desk.stations[name] for name in names]
        return lambda: getattr(desk.policy.allocation(robot, stations), "name", None)

    assert desk.answers("allocation", ask("r1", "pick-2")) == {
        "balanced": {None},
        "pooled": {"pick-2"},
        "lookahead": {"pick-2"},
    }
    desk.task("r2", "p", "pick-1")
    assert desk.answers("allocation", ask("r1", "pick-1", "pick-2"))["pooled"] == {"pick-2"}


def test_lateness_counts_the_time_to_spare_from_now_however_long_the_run_has_been():
    desk = Desk({"urgent": (1, {"a": 3}), "can wait": (2, {"b": 1})})
    desk.at(50_000)
    for number in range(3):
        desk.order(f"a{number}", {"a": 1}, due_in_s=60, slot_at="pick-1")
    desk.order("b", {"b": 1}, due_in_s=7200, slot_at="pick-1")
    assert desk.answers("pick-pod", lambda: next_pod(desk), ["lateness"]) == {
        "lateness": {"urgent"}
    }


def test_a_lone_balanced_robot_serves_the_station_that_has_waited_longest():
    desk = Desk({"p": (10, {"a": 9})})
    desk.order("A", {"a": 1}, slot_at="pick-1")
    desk.bundle("a", 1, pod="p", station="replenish-1")
    desk.stations["pick-1"].served_s = 5
    assert homes(desk, 1) == {"replenish-1": 1}
