import pytest

from podfleet.errors import InputError
from podfleet.floors import parse_map, read_floor
from protocol.floor import Role


def parse(text, **options):
    return parse_map(text, source="lab.txt", **options)


def moves(text):
    floor = parse(text)
    return {f"{floor.nodes[a].id}>{floor.nodes[b].id}" for a, b in floor.edges}


def test_cells_have_editor_ids_and_coordinates_from_the_bottom_left():
    floor = parse("#P\nSW\nR.", cell_m=0.5)
    assert [(node.id, node.x, node.y, node.role) for node in floor.nodes] == [
        ("r1c2", 0.5, 1.0, Role.PICK),
        ("r2c1", 0.0, 0.5, Role.STORAGE),
        ("r2c2", 0.5, 0.5, Role.PARKING),
        ("r3c1", 0.0, 0.0, Role.REPLENISH),
        ("r3c2", 0.5, 0.0, Role.AISLE),
    ]


def test_stations_are_numbered_in_reading_order():
    floor = parse("R.P\nP.R")
    assert {station.name: floor.nodes[station.node].id for station in floor.stations} == {
        "pick-1": "r1c3",
        "pick-2": "r2c1",
        "replenish-1": "r1c1",
        "replenish-2": "r2c3",
    }


@pytest.mark.parametrize("pair", ["..", ".+", "++", "SS", "P.", "+R", "^.", "Sv", "W^"])
def test_open_cells_join_both_ways_and_so_does_the_side_of_a_lane(pair):
    assert moves(pair) == {"r1c1>r1c2", "r1c2>r1c1"}


@pytest.mark.parametrize("pair", [">>", ".>", ">.", "+>", ">+", ">P", "R>", ">v", "^>", ">S"])
def test_an_arrow_allows_only_its_own_direction(pair):
    assert moves(pair) == {"r1c1>r1c2"}


@pytest.mark.parametrize("pair", ["><", "<>", "^v", "^^", "+^", "vP", "R^", ".#.", ". ."])
def test_some_neighbours_do_not_join(pair):
    assert moves(pair) == set()


def test_up_and_down_are_as_drawn():
    assert moves("^#v\n.#.") == {"r2c1>r1c1", "r1c3>r2c3"}


def test_indentation_and_blank_lines_around_a_map_do_not_count():
    assert parse("\n  \n     P  \n    S.\n\n") == parse(" P\nS.")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_map_saved_on_windows_reads_the_same(tmp_path, encoding):
    path = tmp_path / "lab.txt"
    path.write_bytes(" P\r\nS.\r\n".encode(encoding))
    assert read_floor(path).floor == parse(" P\nS.")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n  ..\n  .x", "lab.txt, line 3, column 4: 'x' is not a map character"),
        ("..\n\t.", "line 2, column 1: a tab"),
        (".V", "Write 'v'"),
        (".\x1b", r"'\\x1b' is not"),
        ("##\n", "no floor cells"),
        ("." * 1001, "1,001 × 1 cells is past the limit of 1,000 × 1,000"),
        (".\n" * 1001, "1 × 1,001 cells is past the limit"),
    ],
    ids=range(7),
)
def test_a_bad_map_is_refused_with_the_place_and_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_a_map_at_the_limit_is_read():
    assert len(parse("." * 1000).nodes) == 1000
