import json

import pytest

from protocol import vda5050 as vda
from protocol.codec import decode, encode
from tests.schemas import check_vda5050

KINDS = {"state": vda.State, "connection": vda.Connection, "factsheet": vda.Factsheet}


@pytest.fixture
def captured(reference_data):
    return reference_data / "vda5050" / "captured"


def messages_in(folder):
    for path in sorted(folder.glob("*.json")):
        yield path.stem.split("-")[1], json.loads(path.read_bytes())
    for path in sorted(folder.glob("*.jsonl")):
        for line in map(json.loads, path.read_bytes().splitlines()):
            yield line["topic"].rpartition("/")[2], line["payload"]


def is_part_of(part, whole):
    if isinstance(part, dict):
        return all(key in whole and is_part_of(value, whole[key]) for key, value in part.items())
    if isinstance(part, list):
        return len(part) == len(whole) and all(map(is_part_of, part, whole))
    return part == whole


@pytest.mark.parametrize("name", KINDS)
def test_every_captured_message_of_other_vehicles_is_read_truly(captured, name):
    originals = [fields for topic, fields in messages_in(captured) if topic == name]
    assert originals
    for original in originals:
        message = decode(json.dumps(original).encode(), KINDS[name])
        assert message.serial_number == original["serialNumber"]
        assert is_part_of(json.loads(encode(message)), original)


@pytest.mark.parametrize(
    ("name", "idle"),
    [
        ("boot", True),
        ("cancelled-between-nodes", True),
        ("waiting-at-horizon", False),
        ("action-paused", False),
        ("loaded-driving", False),
    ],
)
def test_a_vehicle_is_idle_with_no_nodes_and_no_open_action(captured, name, idle):
    assert decode((captured / f"coaty-state-{name}.json").read_bytes(), vda.State).idle == idle


def bare_state(**fields):
    return vda.State("", 0, "", 0, [], [], [], False, "AUTOMATIC", **fields)


@pytest.mark.parametrize("loads", [None, []])
def test_an_unknown_load_is_not_the_same_as_none(loads):
    payload = encode(bare_state(loads=loads))
    assert b"null" not in payload
    assert decode(payload, vda.State).loads == loads


def test_headers_count_each_topic_apart():
    stamper = vda.Stamper("acme", "r1")
    messages = [bare_state(), vda.Connection("ONLINE"), bare_state()]
    assert [stamper.stamp(message, 86_400.25).header_id for message in messages] == [0, 0, 1]
    assert messages[0].timestamp == "1970-01-02T00:00:00.250Z"


def stamped(message):
    return encode(vda.Stamper("acme", "r1").stamp(message, 0))


def test_orders_and_instant_actions_pass_the_official_schemas(reference_data):
    action = vda.Action("pick", "1", "HARD", [vda.ActionParameter("loadType", "pod")])
    position = vda.NodePosition(1, 2, "floor", 3.14, 0.02, 0.1)
    nodes = [vda.Node("a", 0, True, []), vda.Node("b", 2, True, [action], position)]
    order = stamped(vda.Order("A", 0, nodes, [vda.Edge("ab", 1, True, "a", "b", [], 1.0)]))
    check_vda5050(reference_data, "order", order)
    check_vda5050(reference_data, "instantActions", stamped(vda.InstantActions([action])))
    assert b'"allowedDeviationXY":0.02' in order


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"connectionState": "AWAY"}, "AWAY"),
        ({"timestamp": "1970-13-01T00:00:00Z"}, "date-time"),
        ({"timestamp": "1970-01-01"}, "date-time"),
        ({"extra": [{"deep": None}]}, r"extra\[0\].deep: null"),
        ({"extra": float("nan")}, "NaN"),
    ],
)
def test_the_schema_check_refuses_what_is_wrong(reference_data, change, complaint):
    message = json.loads(stamped(vda.Connection("ONLINE"))) | change
    with pytest.raises(AssertionError, match=complaint):
        check_vda5050(reference_data, "connection", json.dumps(message).encode())
