import json
from math import hypot, pi

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from protocol import vda5050 as vda
from protocol.codec import BadMessage, encode
from protocol.dialect import Dialect, sniff_version
from protocol.profile import Frame, Profile
from protocol.warehouse import Facts
from tests.protocol.test_vda5050 import is_part_of, messages_in
from tests.schemas import check_vda5050

VERSIONS = ("2.0", "2.1", "3.0")
KINDS = {topic: kind for kind, topic in vda.TOPICS.items()}
TURNED = Frame("room", 10.0, 5.0, pi / 2)


def dialect(version="2.1", **keys):
    return Dialect(Profile(version, **keys), "acme", "7", "floor")


def position(map_id="floor"):
    return vda.Position(10.0, 7.0, pi / 2, map_id, True)


def state(**changes):
    pick = vda.ActionState("a", "FAILED", "pick", "it slipped")
    full = vda.State(
        *("A", 1, "n1", 2, [vda.NodeState("n2", 4, True)], [vda.EdgeState("e", 3, True)]),
        *([pick, vda.ActionState("b", "FINISHED", "initPosition")], True, "TEACHIN", position()),
        velocity=vda.Velocity(1.0, 0.0, 0.0),
        loads=[vda.Load("p1", "pod")],
        battery_state=vda.BatteryState(55.0, True),
        safety_state=vda.SafetyState("MANUAL", False),
        errors=[vda.Error("noRouteError", "WARNING", "no", [vda.ErrorReference("orderId", "B")])],
    )
    return replace(full, **changes)


def order():
    pick = vda.Action("pick", "a", "HARD", [vda.ActionParameter("how", {"maxSpeed": 1})])
    nodes = [
        vda.Node("n1", 0, True, [], vda.NodePosition(10.0, 7.0, "floor", None, 0.05)),
        vda.Node("n2", 2, True, [pick], vda.NodePosition(9.0, 7.0, "floor", pi / 2, 0.05)),
    ]
    return vda.Order("A", 0, nodes, [vda.Edge("e", 1, True, "n1", "n2", [], 0.5)])


def relocation(**changes):
    given = {"x": 10.0, "y": 7.0, "theta": pi / 2, "mapId": "floor", "lastNodeId": "n1"} | changes
    parameters = [vda.ActionParameter(*item) for item in given.items()]
    return vda.InstantActions([vda.Action("initPosition", "b", "NONE", parameters)])


def factsheet():
    sizes = {"width": 0.6, "length": 0.8, "heightMin": 0.3, "heightMax": 0.4}
    speeds = {"speedMin": 0, "speedMax": 1.2, "accelerationMax": 0.5, "decelerationMax": 0.7}
    kinds = {"agvKinematic": "DIFF", "agvClass": "CARRIER", "navigationTypes": ["AUTONOMOUS"]}
    timing = {"minOrderInterval": 0, "minStateInterval": 0}
    return vda.Factsheet(
        {"seriesName": "x", "maxLoadMass": 5, "localizationTypes": ["GRID"]} | kinds,
        sizes | speeds,
        {"maxStringLens": {"idLen": 9}, "maxArrayLens": {}, "timing": timing},
        {"optionalParameters": [], "agvActions": []},
        {"envelopes2d": [{"set": "body", "polygonPoints": corners(0.4)}]},
        {},
    )


def corners(reach):
    return [{"x": reach, "y": 0}, {"x": -0.1, "y": 0.1}, {"x": -0.1, "y": -0.1}]


def samples():
    seen, broken = vda.Visualization(position()), vda.Connection("CONNECTIONBROKEN")
    return [state(), order(), relocation(), seen, broken, factsheet()]


def wire(speaker, message):
    return json.loads(speaker.write(message, 0))


def rounded(message):
    return json.loads(encode(message), parse_float=lambda text: round(float(text), 9))


def read(reader, fields, kind):
    return reader.read(json.dumps(fields).encode(), kind)


@pytest.mark.parametrize("frame", [Frame(), TURNED])
@pytest.mark.parametrize("version", VERSIONS)
def test_every_kind_passes_its_schema_and_reads_back_the_same(reference_data, version, frame):
    speaker = dialect(version, frame=frame, instant_actions_key="instantActions")
    for message, untouched in zip(samples(), samples(), strict=True):
        payload = speaker.write(message, 0)
        check_vda5050(reference_data, vda.TOPICS[type(message)], payload, version)
        assert is_part_of(rounded(untouched), rounded(message))
        assert rounded(speaker.read(payload, type(message))) == rounded(message)
        assert sniff_version(payload) == version


def test_3_0_has_its_own_words():
    speaker = dialect("3.0")
    said = wire(speaker, state())
    assert [action["actionResult"] for action in said["actionStates"]] == ["it slipped"]
    assert [action["actionType"] for action in said["instantActionStates"]] == [
        "initializePosition"
    ]
    assert said["errors"][0]["errorType"] == "NO_ROUTE_TO_TARGET"
    assert said["mobileRobotPosition"]["localized"] is True
    told = wire(speaker, order())
    assert set(told["edges"][0]) == {"edgeId", "sequenceId", "released", "actions", "maximumSpeed"}
    assert told["nodes"][1]["actions"][0]["actionParameters"][0]["value"] == {"maxSpeed": 1}
    wire(speaker, state())
    assert wire(speaker, vda.Visualization(position()))["referenceStateHeaderId"] == 1


@pytest.mark.parametrize(("level", "meant"), [("URGENT", "WARNING"), ("CRITICAL", "FATAL")])
def test_errors_that_only_3_0_has_are_read_as_the_nearest(level, meant):
    said = wire(dialect("3.0"), state())
    said["errors"] = [{"errorType": "UNKNOWN_MAP_ID", "errorLevel": level}]
    errors = read(dialect("3.0"), said, vda.State).errors
    assert errors == [vda.Error("noRouteError", meant, "UNKNOWN_MAP_ID")]


def test_an_ellipse_is_read_as_the_circle_inside_it():
    told = wire(dialect("3.0"), order())
    told["nodes"][0]["nodePosition"]["allowedDeviationXY"] = {"a": 0.3, "b": 0.1, "theta": 1}
    assert read(dialect("3.0"), told, vda.Order).nodes[0].node_position.allowed_deviation_xy == 0.1


def test_2_0_has_both_spellings_of_the_tolerance_and_reads_either():
    told = wire(dialect("2.0"), order())
    at = told["nodes"][0]["nodePosition"]
    assert at.pop("allowedDeviationXY") == at["allowedDeviationXy"] == 0.05
    assert read(dialect("2.0"), told, vda.Order).nodes == order().nodes


def test_instant_actions_go_under_the_profiles_key_too():
    assert "instantActions" not in wire(dialect(), relocation())
    told = wire(dialect(instant_actions_key="instantActions"), relocation())
    assert told.pop("actions") == told["instantActions"]
    assert read(dialect(), told, vda.InstantActions).actions == relocation().actions


@pytest.mark.parametrize("version", VERSIONS)
def test_poses_go_over_the_wire_in_the_vehicles_frame(version):
    speaker, own = dialect(version, frame=TURNED), {"x": 2, "y": 0, "theta": 0, "mapId": "room"}
    said = wire(speaker, state())
    first, second = (node["nodePosition"] for node in wire(speaker, order())["nodes"])
    parameters = wire(speaker, relocation())["actions"][0]["actionParameters"]
    poses = [
        said.get("agvPosition") or said["mobileRobotPosition"],
        {parameter["key"]: parameter["value"] for parameter in parameters},
        second | {"y": second["y"] - 1},
    ]
    for pose in poses:
        assert {key: pose[key] for key in own} == pytest.approx(own)
    assert "theta" not in first


@pytest.mark.parametrize("map_id", ["cellar", "floor", ""])
def test_a_position_on_another_map_is_not_on_the_floor(map_id):
    said = wire(dialect(), state(agv_position=position(map_id)))
    heard = read(dialect(frame=TURNED), said, vda.State)
    assert heard.agv_position.map_id != "floor"
    assert wire(dialect(frame=TURNED), heard)["agvPosition"] == said["agvPosition"]


def test_missing_loads_mean_what_the_profile_says():
    said = wire(dialect(omits_empty_loads=True), state(loads=[]))
    assert "loads" not in said
    assert read(dialect(omits_empty_loads=True), said, vda.State).loads == []
    assert read(dialect(), said, vda.State).loads is None
    assert read(dialect(pretend_lift=True), wire(dialect(), state()), vda.State).loads is None


@pytest.mark.parametrize("version", VERSIONS)
def test_a_careless_state_is_read(version):
    said = wire(dialect(version), state())
    for key in ("errors", "actionStates", "instantActionStates", "edgeStates"):
        said.pop(key, None)
    said |= {"informations": [], "nodeStates": None, "version": "v2", "orderUpdateId": "1"}
    said["timestamp"] = "2024-01-01T00:00:00.123456789Z"
    heard = read(dialect(version), said, vda.State)
    assert heard.idle
    assert (heard.order_update_id, heard.agv_position) == (1, position())


@pytest.mark.parametrize("version", VERSIONS)
def test_every_captured_message_is_read_truly(reference_data, version):
    reader, topics = dialect(version), set()
    for topic, original in messages_in(reference_data / "vda5050" / "captured"):
        heard = json.loads(encode(read(reader, original, KINDS[topic])))
        assert is_part_of(heard, json.loads(json.dumps(original).replace('ionXy":', 'ionXY":')))
        assert sniff_version(json.dumps(original).encode()) == "2.0"
        topics.add(topic)
    assert topics == KINDS.keys()


def places_in(value):
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        yield value, key
        if isinstance(item, dict | list):
            yield from places_in(item)


@pytest.mark.parametrize("version", VERSIONS)
def test_a_wrong_value_anywhere_is_read_or_refused(version):
    speaker, refused = dialect(version, frame=TURNED), 0
    for message in samples():
        fields = wire(speaker, message)
        for parent, key in list(places_in(fields)):
            right = parent[key]
            for parent[key] in (None, "x", "nan", 10**400, True, [[]], [{}], {}):
                try:
                    speaker.read_facts(json.dumps(fields).encode())
                    read(speaker, fields, type(message))
                except BadMessage:
                    refused += 1
            parent[key] = right
    assert refused > 500


@given(st.sampled_from([b"", b"[]", b"null", b"\xff", b"[" * 100_000]) | st.binary())
def test_what_is_no_message_is_refused(payload):
    assert sniff_version(payload) is None
    for version in VERSIONS:
        with pytest.raises(BadMessage):
            dialect(version).read(payload, vda.State)


@pytest.mark.parametrize(
    ("fields", "version"),
    [
        ({"version": "v2"}, "2.0"),
        ({"version": "2.1"}, "2.1"),
        ({"version": "1.1.0"}, None),
        ({"version": "2.1.0", "powerSupply": {}}, "3.0"),
        ({"version": "3.0.0", "agvPosition": {}}, "2.1"),
        ({}, None),
    ],
)
def test_the_version_is_told_by_the_keys_and_then_the_header(fields, version):
    assert sniff_version(json.dumps(fields).encode()) == version


@pytest.mark.parametrize("version", VERSIONS)
def test_facts_are_read_from_a_factsheet_of_any_version(version):
    payload = dialect(version).write(factsheet(), 0)
    assert dialect().read_facts(payload) == Facts(0.4, 1.2, 0.5, 0.7)


@pytest.mark.parametrize("envelope", [[], corners(400), corners("x"), corners(0.4)[:1]])
def test_without_a_sound_envelope_the_radius_is_half_the_diagonal(envelope):
    sheet = replace(factsheet(), agv_geometry={"envelopes2d": [{"polygonPoints": envelope}]})
    assert dialect().read_facts(encode(sheet)).radius_m == hypot(0.6, 0.8) / 2


@pytest.mark.parametrize("value", [0, 1200, None, "fast", True, []])
def test_absurd_facts_are_ignored(value):
    keys = ("width", "speedMax", "accelerationMax", "decelerationMax")
    sheet = vda.Factsheet(physical_parameters=dict.fromkeys(keys, value) | {"length": 1})
    assert dialect().read_facts(encode(sheet)) == Facts()
