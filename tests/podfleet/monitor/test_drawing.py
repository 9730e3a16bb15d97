from math import pi
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from podfleet.floors import generate, parse_map
from podfleet.monitor.drawing import Drawing, fit
from podfleet.monitor.raster import Raster
from podfleet.monitor.robots import Sighting
from protocol.floor import Floor, Node
from tests.podfleet.monitor.stage import FLOOR, texts

BIG = generate(block_rows=9, block_columns=8, hall_width=3, pick=1, replenish=1)


def drawn(floor, width, height=99, *, pods=(), robots=(), margin=0, enlarge=False):
    fitted = fit(Raster.of(floor), width, height, enlarge=enlarge)
    return texts(Drawing(floor, *fitted, margin=margin).lines(pods, robots))


def test_a_cell_takes_two_characters_where_there_is_room():
    assert drawn(FLOOR, 11, pods=[FLOOR.index["r2c2"]], margin=2) == [
        "P1 P · · · R R1",
        "   · ■ □ □ ·",
        "   · · · · ·",
    ]


def test_a_cell_takes_one_character_where_two_do_not_fit():
    assert drawn(FLOOR, 10, pods=[FLOOR.index["r2c4"]]) == ["P···R", "·□□■·", "·····"]


def test_closed_nodes_are_drawn_and_their_pods_still_show():
    pod, *others = (FLOOR.index[name] for name in ("r2c2", "r2c3", "r3c1"))
    drawing = Drawing(FLOOR, *fit(Raster.of(FLOOR), 10, 9, enlarge=False))
    assert texts(drawing.lines([pod], [], [pod, *others, 999])) == ["P···R", "·▩x□·", "x····"]


def test_a_small_floor_is_enlarged():
    floor = parse_map("S.S", source="the test")
    assert drawn(floor, 13, 2, pods=[0], robots=[Sighting(1, 0, 0)], enlarge=True) == [
        " ███  ▷   □",
        " ▀▀▀ ▀▀▀",
    ]


@pytest.mark.parametrize(
    ("heading", "empty", "loaded"),
    [
        (0.1, "▷", "▶"),
        (pi / 2, "△", "▲"),
        (pi, "◁", "◀"),
        (-pi, "◁", "◀"),
        (-pi / 2, "▽", "▼"),
        (None, "○", "●"),
    ],
)
def test_a_robots_shape_shows_its_heading_and_its_load(heading, empty, loaded):
    robots = [Sighting(0.9, 0.2, heading), Sighting(3, 0, heading, loaded=True)]
    assert drawn(FLOOR, 5, robots=robots)[2] == f"·{empty}·{loaded}·"


def test_what_has_moved_on_leaves_no_trace():
    drawing = Drawing(FLOOR, *fit(Raster.of(FLOOR), 5, 3, enlarge=False))
    drawing.lines(FLOOR.storage, [Sighting(0, 0, 0)])
    assert texts(drawing.lines((), [Sighting(1, 2, 0)])) == ["P▷··R", "·□□□·", "·····"]


def test_pods_and_robots_beyond_the_floor_are_left_out():
    robots = [Sighting(-1, 0), Sighting(0, 1e9)]
    assert drawn(FLOOR, 5, pods=[-1, len(FLOOR.nodes)], robots=robots) == drawn(FLOOR, 5)


def test_a_surveyed_floor_with_oblong_cells_is_drawn_like_its_plan():
    noise = Random(1)
    nodes = tuple(
        replace(
            node,
            x=1.3 * node.x - 50 + noise.uniform(-0.02, 0.02),
            y=0.8 * node.y + 7 + noise.uniform(-0.02, 0.02),
        )
        for node in BIG.nodes
    )
    assert drawn(replace(BIG, nodes=nodes), 80) == drawn(BIG, 80)


def test_close_nodes_keep_their_own_cells_and_long_edges_are_filled_in():
    nodes = tuple(Node(str(x), x, 0) for x in (0, 1, 5, 9))
    floor = Floor(nodes, ((0, 1), (1, 2), (2, 3)))
    assert drawn(floor, 10, pods=range(4)) == ["■■···■···■"]


@settings(max_examples=40)
@given(st.integers(8, 130), st.integers(1, 60), st.sampled_from(BIG.storage))
def test_at_any_size_the_floor_fits_and_pods_hide_no_robot_or_station(width, height, node):
    robot = Sighting(BIG.nodes[node].x, BIG.nodes[node].y, 0)
    lines = drawn(BIG, width, height, pods=BIG.storage, robots=[robot], enlarge=True)
    assert len(lines) <= height
    assert max(map(len, lines)) <= width
    assert "▷" in "".join(lines)
    assert {"P", "R"} <= set("".join(drawn(BIG, width, height, pods=BIG.storage)))
