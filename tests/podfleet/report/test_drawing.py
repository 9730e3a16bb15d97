"""Axes, intervals and floor maps."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from podfleet.report.axes import amounts, round_levels, times
from podfleet.report.floor_map import FloorMap
from podfleet.report.samples import intervals
from protocol.floor import Floor, Node, Role

quickly = settings(max_examples=60, derandomize=True, deadline=None)


@pytest.mark.parametrize(
    ("axis", "title", "labels"),
    [
        (times("t", 0, 1), "t (s)", "0 1"),
        (times("t", 0, 3600), "t (min)", "0 10 20 30 40 50 60"),
        (times("t", -700, 400), "t (min)", "−10 −5 0 5"),
        (times("t", 0, 48 * 3600), "t (h)", "0 12 24 36 48"),
        (amounts("n", 0), "n", "0 1"),
        (amounts("n", 3), "n", "0 1 2 3"),
        (amounts("n", 1440), "n", "0 500 1,000 1,500"),
    ],
)
def test_ticks_are_round_and_axes_name_their_unit(axis, title, labels):
    assert (axis.title, " ".join(label for _, label in axis.ticks())) == (title, labels)


@quickly
@given(st.floats(0, 1e9), st.floats(0, 1e9))
def test_any_span_gets_a_few_ticks_and_intervals_that_cover_it(start_s, length_s):
    end_s = start_s + length_s
    edges = intervals(start_s, end_s)
    assert (edges[0], edges[-1]) == (start_s, end_s)
    assert len(edges) <= 74
    assert len(edges) == 2 or np.diff(edges).min() > 29
    assert 1 <= len(list(times("t", start_s, end_s).ticks())) <= 7


@quickly
@given(st.floats(1e-7, 1), st.floats(1, 1e4))
def test_heat_levels_rise_and_the_hottest_node_gets_the_last(least, factor):
    levels = round_levels(least, least * factor, 5)
    assert sorted(set(levels)) == levels
    assert levels[0] <= 2 * least
    assert levels[-1] < least * factor


def test_a_grid_has_north_at_the_top_and_its_heat_on_the_right_cell():
    nodes = tuple(Node(f"{x},{y}", x, y) for y in (0, 1) for x in (0, 1, 2))
    figure = FloorMap(Floor(nodes, ((0, 1), (0, 3)))).figure("", np.array([0, 0, 6, 2, 2, 0]), None)
    paths = {path.get("class"): path.get("d") for path in figure.iter("path")}
    assert (paths["heat-2"], paths["heat-6"]) == ("M0 0h2v1h-2z", "M2 1h1v1h-1z")


def test_a_graph_is_drawn_to_scale_with_its_edges():
    nodes = (Node("<a>", -3, 0), Node("b", 0, 4), Node("c", 6, 4, Role.STORAGE))
    floor = Floor(nodes, ((0, 1), (1, 0), (1, 2)))
    figure = FloorMap(floor).figure("", np.array([3, 0, 0]), None)
    edges = figure.find(".//path[@class='edges']").get("d")
    ax, ay, bx, by, _, _, cx, cy = map(int, re.findall(r"\d+", edges))
    metre = (cx - bx) / 6
    assert (bx - ax, ay - by, cy - by) == pytest.approx((3 * metre, 4 * metre, 0), abs=1.5)
    hot = figure.find(".//circle[@class='dot heat-3']")
    assert (hot.findtext("title"), round(float(hot.get("cx")))) == ("<a>", ax)
    assert figure.findtext(".//rect/title") == "c"
