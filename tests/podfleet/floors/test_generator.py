import networkx as nx
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from podfleet.errors import InputError
from podfleet.floors import generate, parse_map
from protocol.floor import Role

PICTURE = """
    ++>+>>>>+>++
    ^v<^SSSSv<^v
    ^v>^SSSSv>^v
v<<<++<+<<<<+<++<<<P
>>>v++>^SSSSv>++>>>^
v<<<++<^SSSSv<++^<<<
R>>>++>+>>>>+>++>>>^
    ^v<^SSSSv<^v
    ^v>^SSSSv>^v
    ++<+<<<<+<++
"""


def make(rows=13, columns=13, hall=6, pick=2, replenish=2):
    return generate(
        block_rows=rows, block_columns=columns, hall_width=hall, pick=pick, replenish=replenish
    )


def size(floor):
    return max(node.x for node in floor.nodes) + 1, max(node.y for node in floor.nodes) + 1


def test_a_small_floor_is_as_drawn():
    assert make(3, 1, hall=3, pick=1, replenish=1) == parse_map(PICTURE, source="picture")


def test_the_defaults_are_the_papers_floor():
    floor = make()
    assert size(floor) == (86, 40)
    assert len(floor.storage) == 1352


def test_rows_are_added_until_the_stations_fit():
    assert size(make(columns=1, pick=16))[1] == 3 * 33 + 1


def test_stations_are_numbered_from_the_middle():
    floor = make(columns=1, pick=5, replenish=3)
    rows = {station.name: 40 - floor.nodes[station.node].y for station in floor.stations}
    assert [rows[f"pick-{n}"] for n in range(1, 6)] == [16, 22, 10, 28, 4]
    assert [rows[f"replenish-{n}"] for n in range(1, 4)] == [19, 25, 13]


@pytest.mark.parametrize(
    ("door", "station", "longest", "shortest"),
    [("r7c17", "r4c20", 12, 6), ("r4c4", "r7c1", 12, 6)],
)
def test_a_queue_winds_has_shortcuts_and_is_left_only_through_its_station(
    door, station, longest, shortest
):
    floor = parse_map(PICTURE, source="picture")
    graph = nx.DiGraph((floor.nodes[a].id, floor.nodes[b].id) for a, b in floor.edges)
    lane = nx.descendants(nx.restricted_view(graph, [station], []), door) | {door}
    assert len(lane) == 12
    steps = [len(way) - 1 for way in nx.all_simple_paths(graph, door, station)]
    assert (max(steps), min(steps)) == (longest, shortest)


@settings(max_examples=60)
@given(
    rows=st.integers(1, 8),
    columns=st.integers(1, 6),
    hall=st.integers(2, 7),
    pick=st.integers(0, 4),
    replenish=st.integers(0, 4),
)
@example(rows=2, columns=2, hall=2, pick=0, replenish=0)
@example(rows=4, columns=2, hall=2, pick=1, replenish=1)
def test_a_loaded_robot_reaches_everything_at_every_size(rows, columns, hall, pick, replenish):
    floor = make(rows, columns, hall, pick, replenish)
    assert len(floor.storage) == 8 * columns * max(rows, 2 * pick + 1, 2 * replenish + 1)
    assert (len(floor.having(Role.PICK)), len(floor.stations)) == (pick, pick + replenish)
    graph = nx.DiGraph(floor.edges)
    assert len(graph) == len(floor.nodes)
    assert nx.is_strongly_connected(graph)

    # Every trip can go by way of one junction, on aisles alone.
    aisles = graph.subgraph(floor.having(Role.AISLE))
    after, before = nx.descendants(aisles, 0) | {0}, nx.ancestors(aisles, 0) | {0}
    for end in floor.having(Role.STORAGE, Role.PICK, Role.REPLENISH):
        assert not after.isdisjoint(graph.predecessors(end)), floor.nodes[end].id
        assert not before.isdisjoint(graph.successors(end)), floor.nodes[end].id


def test_a_floor_past_the_limit_is_refused_before_it_is_drawn():
    with pytest.raises(InputError, match=r"the generated floor: .* past the limit"):
        make(rows=10**9)
