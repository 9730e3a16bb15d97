from itertools import permutations
from random import Random

import pytest

from controller.waves.overlaps import PAUSE, most_at_once, robots_for
from controller.waves.sequencing import SEQUENCES


def in_sequence(rule, visits, before=()):
    order = SEQUENCES[rule]([time for time, _ in visits], [travel for _, travel in visits], before)
    assert sorted(order) == list(range(len(visits)))
    return [visits[index] for index in order]


@pytest.mark.parametrize(
    ("rule", "times", "robots"),
    [
        ("fifo", [9, 8, 7, 6, 5, 4, 3, 2], 4),
        ("lpt-spt", [9, 2, 8, 3, 7, 4, 6, 5], 3),
        ("m-lpt-spt", [9, 2, 6, 5, 8, 3, 7, 4], 4),
    ],
)
def test_the_worked_example(rule, times, robots):
    visits = in_sequence(rule, [(time, 5) for time in range(9, 1, -1)])
    assert [time for time, _ in visits] == times
    assert robots_for(visits) == robots


def test_an_odd_visit_stays_in_the_middle():
    visits = [(time, 5) for time in range(1, 8)]
    assert [time for time, _ in in_sequence("lpt-spt", visits)] == [7, 1, 6, 2, 5, 3, 4]
    assert [time for time, _ in in_sequence("m-lpt-spt", visits)] == [7, 1, 3, 4, 6, 2, 5]


@pytest.mark.parametrize("seed", range(30))
def test_overlaps_equal_a_count_at_every_moment(seed):
    random = Random(seed)
    spans = [(start := random.randrange(20), start + random.randrange(8)) for _ in range(seed)]
    at_each = [sum(start < moment + 0.5 < end for start, end in spans) for moment in range(30)]
    assert most_at_once(spans) == max(at_each)


def test_a_robot_that_is_back_just_in_time_is_enough_whatever_the_rounding():
    assert robots_for([(0.1, 0.15)] * 1000) == 4


def test_a_pause_holds_no_robot():
    assert robots_for([(1, 5), (10, PAUSE), (1, 5)]) == 1
    assert robots_for([(1, 5), (9, PAUSE), (1, 5)]) == 2


@pytest.mark.parametrize("seed", range(60))
def test_fewest_robots_is_never_worse_than_another_rule(seed):
    random = Random(seed)
    times = random.choice([[0], [3], [0, 1, 50], [3, 3, 4, 5, 9], [5.45, 13.45, 21.45]])
    travels = random.choice([[0], [8], [400], [2, 5.5, 9, 30]])
    visits, before = (
        [(random.choice(times), random.choice(travels)) for _ in range(count)]
        for count in (random.choice([0, 1, 2, 5, 20, 80]), random.choice([0, 1, 6]))
    )
    before += [(random.randrange(20), PAUSE)] * random.randrange(2)
    robots = {rule: robots_for(before + in_sequence(rule, visits, before)) for rule in SEQUENCES}
    assert robots["fewest-robots"] == min(robots.values())


@pytest.mark.parametrize("seed", range(15))
def test_fewest_robots_finds_the_best_of_a_few_visits_with_their_own_travel(seed):
    random = Random(seed)
    visits = [(random.randint(2, 9), random.randint(2, 12)) for _ in range(6)]
    best = min(map(robots_for, permutations(visits)))
    assert robots_for(in_sequence("fewest-robots", visits)) == best


def test_fewest_robots_spreads_few_long_visits_among_many_short_ones():
    visits = [(13, 12.5)] * 60 + [(3, 12.5)] * 240
    *plain, searched = (robots_for(in_sequence(rule, visits)) for rule in SEQUENCES)
    # One long visit and four short ones just fill a round trip.
    assert searched == 6 < min(plain)


def test_fewest_robots_follows_short_visits_with_a_long_one():
    before = [(9, 5), (9, 5), (1, 5)]
    visits = in_sequence("fewest-robots", [(1, 5), (1, 5), (9, 5), (9, 5)], before)
    assert robots_for(before + visits) == 3
