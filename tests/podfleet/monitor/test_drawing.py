from math import pi
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from podfleet.floors import generate, parse_map
from podfleet.monitor.drawing import Drawing, Scene, fit
from podfleet.monitor.raster import Raster, Survey
from podfleet.monitor.robots import Route, Sighting
from podfleet.monitor.steps import finished
from protocol.floor import Floor, Node
from tests.podfleet.monitor.stage import FLOOR, texts

BIG = generate(block_rows=9, block_columns=8, hall_width=3, pick=1, replenish=1)


def drawn(floor, width, height=99, *, margin=0, enlarge=False, **scene):
    fitted = fit(Raster.of(floor), width, height, enlarge=enlarge)
    return texts(finished(Drawing(Survey(floor), *fitted).lines(Scene(**scene), margin=margin)))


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
    assert drawn(FLOOR, 10, pods=[pod], closed=[pod, *others, 999]) == ["P···R", "·▩x□·", "x····"]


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
    drawing = Drawing(Survey(FLOOR), *fit(Raster.of(FLOOR), 5, 3, enlarge=False))
    finished(drawing.lines(Scene(FLOOR.storage, [Sighting(0, 0, 0)])))
    assert texts(finished(drawing.lines(Scene((), [Sighting(1, 2, 0)])))) == [
        "P▷··R",
        "·□□□·",
        "·····",
    ]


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


def nodes(ids):
    return [FLOOR.index[each] for each in ids.split()]


def test_a_path_is_heavy_where_it_is_released_and_dashed_where_it_is_planned():
    route = Route(nodes("r3c1 r3c2 r3c3 r2c3"), nodes("r1c3 r1c4"), FLOOR.index["r2c5"])
    robots = [Sighting(0, 0, 0, name="a")]
    assert drawn(FLOOR, 11, route=route, robots=robots, chosen=["a"]) == [
        " P · ╭╌╌ R",
        " · □ ┃ □ ◎",
        "[▷]━━┛ · ·",
    ]


def test_a_slanting_path_is_dotted():
    route = Route(nodes("r3c1 r2c2"), [*nodes("r1c3"), 10**6])
    assert drawn(FLOOR, 5, route=route) == ["P·◇·R", "·◆□□·", "◆····"]


@pytest.mark.parametrize("width", [5, 11, 21])
def test_real_and_selected_robots_have_brackets_at_every_scale(width):
    robots = [Sighting(1, 0, 0, name="a", real=True), Sighting(2, 2, 0, name="b")]
    shown = "".join(drawn(FLOOR, width, robots=robots, chosen=["b"], enlarge=True))
    assert ("(▷)" in shown, "[▷]" in shown) == (True, True)


def test_brackets_hide_no_robot():
    robots = [Sighting(1, 0, 0, real=True), Sighting(2, 0, 0, loaded=True)]
    assert drawn(FLOOR, 5, robots=robots)[2] == "(▷▶··"


def test_heat_has_four_shapes_and_one_queue_does_not_dwarf_the_aisles():
    floor = parse_map("." * 42, source="the test")
    heat = np.array([0, *range(10, 50), 2000], float)
    (row,) = drawn(floor, 42, heat=heat)
    assert row == "·" * 11 + "░" * 14 + "▒" * 10 + "▓" * 4 + "▉" * 3
