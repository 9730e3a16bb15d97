import io
import subprocess
import sys

import pytest
from rich.console import Console

from podfleet.floors import parse_map
from podfleet.monitor import draw_floor
from protocol.floor import Floor, Node
from tests.podfleet.monitor.stage import plain


def printed(floor, width, pods=(), robots=None):
    console = Console(width=width, file=io.StringIO(), force_terminal=False)
    console.print(draw_floor(floor, pods=pods, robots=robots or {}, width=width))
    return [plain(line) for line in console.file.getvalue().splitlines()]


def test_the_sheet_shows_lanes_places_and_starts_under_their_numbers():
    floor = parse_map("#######\n#>>>v##\n#^SSv.P\n#^<<<W#", source="the test")
    lines = printed(floor, 80, [floor.index["r3c3"]], {"a": floor.index["r2c3"]})
    assert lines == [
        "      2 3 4 5 6 7",
        "2     → ○ → ↓",
        "3     ↑ ■ □ ↓ · P P1",
        "4     ↑ ← ← ← W",
        "",
        " ○ robot  ■ pod   P pick  □ empty place  W parking  → one-way  · two-way  + fork",
    ]


def test_a_fork_in_a_one_way_lane_is_a_cross():
    assert printed(parse_map(">+>\n#v#", source="the test"), 5)[1:3] == ["1 →+→", "2  ↓"]


@pytest.mark.parametrize("width", [120, 121, 122, 200, 243, 300])
def test_a_floor_that_fits_is_whole_and_its_columns_are_numbered_downwards(width):
    floor = parse_map("S" * 120, source="the test")
    *ruler, row = printed(floor, width, [floor.index["r1c107"]])[:4]
    assert row.count("□") == 119
    assert "".join(line[row.index("■")] for line in ruler) == "107"


def test_a_floor_that_is_too_wide_is_shrunk_and_says_so():
    lines = printed(parse_map("." * 199 + "P", source="the test"), 80)
    assert lines[3] == "1 " + "·" * 77 + "P"
    assert lines[-1].startswith("Shrunk from 200 columns to 78.")


def test_nodes_with_other_names_are_drawn_with_them_and_their_edges():
    nodes = (Node("dock", 0, 0), Node("[b]門", 2.5, 0), Node("rack", 2.5, -1))
    lines = printed(Floor(nodes, ((0, 1), (1, 2), (2, 1))), 22, pods=[2])
    assert lines[:4] == ["• dock⠒⠒⠒→⠒⠒⠒• [b]門", *[" " * 13 + "⡇"] * 2, " " * 13 + "■ rack"]


def test_drawing_a_floor_does_not_import_textual():
    check = "import sys, podfleet.monitor; sys.exit('textual' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
