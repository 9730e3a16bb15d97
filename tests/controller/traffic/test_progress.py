"""On any floor that the check accepts, with as many robots as it accepts, everyone gets there."""

from collections import Counter
from random import Random

import pytest

from controller.traffic import planner
from controller.traffic.check import FloorError, check_floor, free_bays_needed
from controller.traffic.layout import Layout
from controller.traffic.plan import Purpose
from podfleet.floors import parse_map
from protocol.floor import Floor, Node
from tests.controller.traffic.yard import POD_RADIUS_M, Yard
from tests.floors import random_map


def crowded_floor(random):
    while True:
        floor = parse_map(random_map(random), source="the test")
        layout = Layout(floor, POD_RADIUS_M, POD_RADIUS_M)
        robots = random.randint(2, max(2, min(8, len(floor.storage) // 2)))
        pods = min(len(layout.bays) - free_bays_needed(robots), len(floor.storage))
        try:
            check_floor(layout, robots=robots, pods=pods)
        except FloorError:
            continue
        if pods >= robots:
            return floor, robots, pods


def carry_pods_about(seed, trips=2, seconds=6000):
    random = Random(seed)
    floor, robots, pods = crowded_floor(random)
    names = [node.id for node in floor.nodes]
    starts = random.sample(sorted(Layout(floor, POD_RADIUS_M, POD_RADIUS_M).bays), robots)
    yard = Yard(
        floor,
        {f"r{number}": names[node] for number, node in enumerate(starts)},
        pods=[names[node] for node in random.sample(floor.storage, pods)],
        seed=seed,
    )
    done, plans = Counter(), yard.traffic.plans

    def unwanted(nodes):
        wanted = {plan.goal for plan in plans.values() if plan.purpose is not Purpose.PARK}
        return names[random.choice(sorted(set(nodes) - wanted))]

    def go_on(robot):
        plan = plans[robot]
        if plan.purpose is Purpose.LIFT:
            yard.pods.remove(plan.goal)
            yard.traffic.lifted(robot)
            yard.send(robot, names[random.choice(floor.stations).node])
        elif plan.purpose is Purpose.VISIT:
            yard.send(robot, unwanted(set(floor.storage) - yard.pods), Purpose.DROP)
        else:
            yard.pods.add(plan.goal)
            yard.traffic.dropped(robot)
            done[robot] += 1
            if done[robot] < trips:
                yard.send(robot, unwanted(yard.pods), Purpose.LIFT)
            else:
                yard.traffic.park(robot, yard.now)

    for robot in plans:
        yard.send(robot, unwanted(yard.pods), Purpose.LIFT)
    while yard.now < seconds and done.total() < trips * robots:
        yard.run(20, delay=0.2, on_arrival=go_on)
    return yard, [done[robot] for robot in plans]


@pytest.mark.parametrize("seed", range(30))
def test_every_robot_finishes_its_trips_on_a_crowded_maze(seed):
    _, trips = carry_pods_about(seed)
    assert set(trips) == {2}


@pytest.fixture
def in_slices(monkeypatch):
    """Robots then move while a round has re-timed only some of the plans."""
    monkeypatch.setattr(planner, "_RETIMED_A_SLICE", 1)


@pytest.mark.parametrize("seed", range(30, 36))
@pytest.mark.usefixtures("in_slices")
def test_the_table_stays_free_of_conflicts_when_plans_are_retimed_one_by_one(seed):
    _, trips = carry_pods_about(seed)
    assert set(trips) == {2}


@pytest.mark.parametrize("seed", range(6))
def test_robots_of_mixed_sizes_never_touch_among_diagonal_edges(seed, request):
    if seed % 2:
        request.getfixturevalue("in_slices")
    random, size = Random(seed), 6
    nodes = tuple(
        Node(f"n{x}{y}", 1.3 * x + random.uniform(-0.1, 0.1), 1.3 * y + random.uniform(-0.1, 0.1))
        for x in range(size)
        for y in range(size)
    )
    pairs = [
        (x * size + y, (x + right) * size + y + up)
        for x in range(size)
        for y in range(size)
        for right, up in ((1, 0), (0, 1), (1, 1), (1, -1))
        if x + right < size and 0 <= y + up < size and (not (right and up) or random.random() < 0.5)
    ]
    floor = Floor(nodes, (*pairs, *((b, a) for a, b in pairs)))
    robots = {"a": "n00", "b": "n05", "c": "n50", "d": "n55"}
    yard = Yard(floor, robots, radii={"a": 0.3, "b": 0.45, "c": 0.6, "d": 0.8}, seed=seed)
    trips = Counter()

    def go_on(robot):
        trips[robot] += 1
        yard.send(robot, random.choice(nodes).id)

    for robot in robots:
        go_on(robot)
    yard.run(300, delay=0.2, on_arrival=go_on)
    assert min(trips.values()) >= 5


def test_a_robot_in_a_bay_gets_out_of_a_dead_end_whose_station_is_never_free_for_long():
    floor = "#P####\nS.####\nS.####\nS.....\n##....\n##WWW#"
    robots = {"a": "r1c2", "b": "r6c4", "shut in": "r3c1"}
    yard = Yard(floor, robots, pods=["r2c1", "r4c1"], loaded=robots)
    yard.send("a", "r1c2")
    yard.send("shut in", "r6c5")
    yard.run(20)
    yard.send("a", "r6c3")
    yard.send("b", "r1c2")
    yard.run(40)
    assert (yard.at("shut in"), yard.at("b")) == ("r6c5", "r1c2")
