import json

import pytest

from podfleet.errors import InputError
from podfleet.floors import read_floor
from podfleet.scenario import build_floor, load_scenario
from protocol.floor import Floor, Node, Role


def node(name, x, y=0, *types, **more):
    properties = [{"vehicleTypeId": each} for each in types]
    at = {"x": x, "y": y}
    return {"nodeId": name, "nodePosition": at, "vehicleTypeNodeProperties": properties, **more}


def edge(start, end, *properties):
    return {"startNodeId": start, "endNodeId": end, "vehicleTypeEdgeProperties": properties}


def only(kind="A", *, unloaded=False, loaded=False):
    return {"vehicleTypeId": kind, "loadRestriction": {"unloaded": unloaded, "loaded": loaded}}


def layout(nodes=None, edges=(), **more):
    return {
        "nodes": [node("a", 0), node("b", 1)] if nodes is None else nodes,
        "edges": edges,
    } | more


def lif(*layouts):
    return json.dumps({"layouts": layouts}, indent=1)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "floor.txt"


@pytest.fixture
def read(path):
    def read(text, encoding="utf-8", **options):
        path.write_bytes(text.encode(encoding))
        return read_floor(path, **options)

    return read


@pytest.fixture
def build(path):
    def build(text, *keys):
        path.write_text(text)
        overrides = [f"floor.file={path}", *(f"floor.{key}" for key in keys)]
        return build_floor(load_scenario("lab", overrides))

    return build


@pytest.mark.parametrize("theta", ["None", None, 270, float("nan")])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_that_fails_the_schema_is_read_as_it_is_meant(read, theta, encoding):
    first = node(7, "-2.017", " 1e0", mapId="hall")
    first["vehicleTypeNodeProperties"] = [{"vehicleTypeId": 1, "theta": theta, "actions": None}]
    edges = [edge("7", "b", only("1", unloaded="True", loaded="False")), edge("b", 7)]
    edges += [edge("b", 7), edge("b", "b")]
    draft = read(lif(layout([first, node("b", -1, 2, mapId="")], edges, stations=None)), encoding)
    nodes = (Node("7", -2.017, 1), Node("b", -1, 2))
    assert draft.floor == Floor(nodes, ((0, 1), (1, 0)), map_id="hall", unloaded_only=((0, 1),))
    assert (draft.notes, draft.obstacle) == ((), None)


def test_a_key_chooses_among_layouts_and_edges_between_them_are_left_out(read, build):
    upper = layout([node("c", 5)], layoutId=2)
    text = lif(layout(edges=[edge("a", "b"), edge("b", "c")], layoutId="ground"), upper)
    draft = read(text)
    assert draft.floor.edges == ((0, 1),)
    assert "'ground', '2'" in draft.notes[0]
    assert "edges that lead off this floor (1)" in draft.notes[1]
    assert build(text, "layout=2").nodes == (Node("c", 5, 0),)
    with pytest.raises(InputError, match=r"no layout 'roof'. It has 'ground', '2'"):
        build(text, "layout=roof")


def test_vehicle_types_that_differ_must_be_chosen_between(build):
    nodes = [node("a", 0, 0, "A", "B"), node("b", 1), node("c", 2, 0, "B")]
    shared = edge("a", "b", only(unloaded=True), {"vehicleTypeId": "B"})
    text = lif(layout(nodes, [shared, edge("b", "a", {"vehicleTypeId": "B"}), edge("b", "c")]))
    with pytest.raises(InputError, match=r"types 'A', 'B' may .* Set floor.vehicle_type"):
        build(text)
    with pytest.raises(InputError, match=r"no vehicle type 'C'. It has 'A', 'B'"):
        build(text, "vehicle_type=C")
    floors = [build(text, f"vehicle_type={kind}") for kind in "AB*"]
    assert [(len(f.nodes), len(f.edges), f.unloaded_only) for f in floors] == [
        (2, 1, ((0, 1),)),
        (3, 3, ()),
        (3, 3, ((0, 1),)),
    ]


@pytest.mark.parametrize(
    ("parallel", "edges", "loaded_only"),
    [
        ([only(loaded=True)], 1, 1),
        ([only(loaded=True), only(unloaded=True)], 1, 0),
        ([only()], 0, 0),
    ],
)
def test_the_loads_of_parallel_edges_add_up(read, parallel, edges, loaded_only):
    floor = read(lif(layout(edges=[edge("a", "b", each) for each in parallel]))).floor
    assert (len(floor.edges), len(floor.loaded_only), floor.unloaded_only) == (
        edges,
        loaded_only,
        (),
    )


def test_what_is_not_followed_is_warned_of(build, caplog):
    curve = {"trajectory": {"controlPoints": [{"x": 0, "y": 1}]}, "maxSpeed": 0.2}
    build(lif(layout(edges=[edge("a", "b", curve)])))
    assert "ignores trajectories" in caplog.text
    assert "ignores the speed limits" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"layouts": [\n{]}', "line 2, column 2: not valid JSON"),
        ('{"layouts": []}', "no LIF floor: it has no layouts"),
        ("[{}]", "no LIF floor"),
        pytest.param('{"a": ' + "[" * 100_000, "nested past the limit of 32", id="deep"),
        pytest.param('{"a": ' + "1" * 5_000 + "}", "too many digits", id="long"),
        (lif(layout([])), "layout '1' has no nodes"),
        (lif(layout([{"nodeId": "a"}])), r"layouts\[0\].nodes\[0\]: .* `nodePosition`"),
        (lif(layout([node("a", "1,5")])), "node 'a' has the coordinate '1,5'"),
        (lif(layout([node("a", float("nan"))])), "coordinate 'nan'"),
        (lif(layout([node("a", 10**400)])), r"nodePosition\.x"),
        (lif(layout([node("a", 0), node("a", 1)])), "two nodes have the id 'a'"),
        (lif(layout([node("a\x1b[2J", 0)])), r"'a\\x1b\[2J' must be .* printable"),
        (lif(layout(edges=[edge("a", "B")])), "'B', which the file lacks. Did you mean 'b'"),
        (lif(layout([node("a", 0, mapId="1"), node("b", 0, mapId="2")])), "on the maps '1', '2'"),
        ("Dear reader,\nthis is a letter.", "no LIF, MovingAI map or text map"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_file_is_refused_with_its_cause(build, text, message):
    with pytest.raises(InputError, match=rf"floor\.txt.*{message}"):
        build(text)


def test_brackets_in_text_are_no_nesting(read):
    assert read(lif(layout(layoutName='\\"' + "[" * 100))).floor.nodes


def test_a_legacy_code_page_matters_only_in_ids(read):
    text = lif(layout(layoutName="NAME"))
    assert read(text.replace("NAME", "Süd"), "cp1252") == read(text)
    with pytest.raises(InputError, match="Save it as UTF-8"):
        read(text.replace('"a"', '"ä"'), "cp1252")
    with pytest.raises(InputError, match="Save it as UTF-8"):
        read(text.replace("NAME", "表示"), "cp932")


def test_a_file_past_the_limit_is_refused(path):
    with path.open("wb") as file:
        file.truncate(50_000_001)
    with pytest.raises(InputError, match="limit of 50 MB"):
        read_floor(path)


NAMED = lif(
    layout(
        [node(name, x) for x, name in enumerate(["n1", "n2", "n3", "n[4]", "5", "6"])],
        stations=[
            {"stationId": "5", "interactionNodeIds": ["6"]},
            {"stationId": "rack", "interactionNodeIds": ["n2", "n3"]},
        ],
    )
)


@pytest.mark.parametrize(
    ("keys", "roles"),
    [
        (["storage=rack"], "assaaa"),
        (["storage=n?", "chargers=n2"], "scsaaa"),
        (["storage=ra*", "chargers='n[4]'"], "asscaa"),
        (["storage=5", "chargers=station:5"], "aaaasc"),
        (["storage=[5, 6]"], "aaaass"),
    ],
)
def test_places_are_named_by_node_station_or_pattern(build, keys, roles):
    assert "".join(each.role[0] for each in build(NAMED, *keys).nodes) == roles


def test_stations_are_numbered_in_the_order_given(build):
    floor = build(NAMED, "pick=['n3', 'n1']", "replenish=n2")
    assert [(each.name, each.node) for each in floor.stations] == [
        ("pick-1", 2),
        ("pick-2", 0),
        ("replenish-1", 1),
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (["pick=Rakc"], "floor.pick: .* no node or station 'Rakc'. Did you mean 'rack'"),
        (["pick=zz*"], r"no node or station 'zz\*'. It has '5', 'rack', 'n1'"),
        (["pick=station:n1"], "no station 'n1'"),
        (["chargers=2"], "set floor.charger_count"),
        (["pick=n1,n2"], "Write several as a list"),
        (["storage=rack", "pick=n2"], "floor.storage and floor.pick both name the node 'n2'"),
    ],
)
def test_a_bad_name_is_refused(build, keys, message):
    with pytest.raises(InputError, match=message):
        build(NAMED, *keys)


def test_a_key_replaces_the_floors_own_places_of_its_kind(build):
    floor = build("P.PSS", "storage=r1c2", "replenish=r1c1")
    assert [each.role for each in floor.nodes] == ["replenish", "storage", "pick", "aisle", "aisle"]


def test_a_movingai_maps_shelves_store_pods_and_its_e_cells_pick(build):
    floor = build("type octile\nheight 2\nwidth 5\nmap\nE.S.S\n@@@..", "cell_m=2")
    assert [floor.nodes[n].id for n in floor.storage] == ["r1c5", "r2c3"]
    assert [floor.nodes[n] for n in floor.having(Role.PICK)] == [Node("r1c1", 0, 2, Role.PICK)]
