import pytest

from podfleet.errors import InputError
from podfleet.floors import read_movingai
from protocol.floor import Role

HEADER = "type octile\nheight 2\nwidth 3\nmap\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "a.map").write_bytes(text.encode(encoding))
        return read_movingai(tmp_path / "a.map")

    return read


def test_free_cells_are_two_way_aisles_and_task_cells_are_goals(read):
    floor, goals = read(HEADER + "@.E\nTS@\n")
    assert [(node.id, node.role) for node in floor.nodes] == [
        (name, Role.AISLE) for name in ("r1c2", "r1c3", "r2c2")
    ]
    assert sorted(floor.edges) == [(0, 1), (0, 2), (1, 0), (2, 0)]
    assert goals == (1, 2)


def test_without_task_cells_every_free_cell_is_a_goal(read):
    assert read(HEADER + "@..\n..@")[1] == (0, 1, 2, 3)


def test_a_map_saved_on_windows_reads_the_same(read):
    text = HEADER + "@.E\nTS@\n"
    assert read(text.replace("\n", "\r\n"), "utf-16") == read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("...\n...", "begins with the four lines"),
        (HEADER + "...\n.x.", "line 6, column 2: 'x'"),
        (HEADER + "....\n...", "line 5: the row has 4 cells, but the header says width 3"),
        (HEADER + "...", "has 1 rows, but the header says height 2"),
        (HEADER + "@@@\n@@@", "no floor cells"),
        (HEADER.replace("2", "5000") + "...", "past the limit"),
    ],
)
def test_a_bad_map_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("name", "nodes", "goals"), [("warehouse_small", 1277, 382), ("random-32-32-20", 819, 819)]
)
def test_the_published_maps_are_read(reference_data, name, nodes, goals):
    floor, found = read_movingai(reference_data / "maps" / f"{name}.map")
    assert (len(floor.nodes), len(found)) == (nodes, goals)
