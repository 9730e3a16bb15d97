from math import inf, pi

import pytest

from controller.traffic import roadmap
from controller.traffic.lanes import contraflow_tolls
from controller.traffic.layout import Layout
from controller.traffic.roadmap import Roadmap
from podfleet.floors import parse_map
from protocol.motion import Limits, Run


def roadmap_of(text):
    floor = parse_map(text, source="the test")
    return Roadmap(Layout(floor, 0.47, 0.45), Limits()), floor.index


def test_travel_times_are_those_of_the_motion_model_on_long_straights():
    roads, node = roadmap_of("\n".join(["." * 9] + ["#" * 8 + "."] * 6))
    expected = (
        Run(Limits(), 8).duration_s + pi / 2 / Limits().turn_rate + Run(Limits(), 6).duration_s
    )
    assert roads.seconds_from(node["r1c1"], False)[node["r7c9"]] == pytest.approx(expected)
    assert roads.seconds_to(node["r7c9"], False)[node["r1c1"]] == pytest.approx(expected)


def test_a_loaded_robot_may_end_in_storage_but_not_count_on_crossing_it():
    roads, node = roadmap_of(".S.")
    for loaded, beyond in ((True, inf), (False, 2 / 1.5 + 3)):
        seconds = roads.seconds_from(node["r1c1"], loaded)
        assert list(seconds) == pytest.approx([0, 1 / 1.5 + 3, beyond])
        assert roads.seconds_to(node["r1c3"], loaded)[node["r1c1"]] == pytest.approx(beyond)


def test_tables_dropped_from_a_full_cache_come_back_the_same(monkeypatch):
    monkeypatch.setattr(roadmap, "CACHE_BYTES", 1000)
    monkeypatch.setattr(roadmap, "CACHE_BYTES_A_NODE", 0)
    roads, _ = roadmap_of("\n".join(["." * 5] * 5))
    first = [list(roads.to_go(goal, False)) for goal in range(25)]
    assert len(roads._guides) == 2
    assert [list(roads.to_go(goal, False)) for goal in range(25)] == first


def test_neighbouring_two_way_aisles_prefer_opposite_directions():
    floor = parse_map(".....\n.###.\n.....\n.###.\n.....", source="the test")
    tolls, node = contraflow_tolls(floor), floor.index
    eastward = [(node[f"r{row}c2"], node[f"r{row}c3"]) for row in (1, 3, 5)]
    assert [edge in tolls for edge in eastward] == [False, True, False]
    assert [edge[::-1] in tolls for edge in eastward] == [True, False, True]
