import pytest

from protocol.codec import BadMessage, decode, encode
from protocol.vda5050 import ActionParameter, NodePosition, NodeState


def test_any_text_comes_back_as_it_went():
    message = NodeState('Gang ä "7"\n#/+ 倉庫', 2, True)
    assert decode(encode(message), NodeState) == message


def test_unknown_keys_and_loosely_written_numbers_are_read():
    payload = b'{"nodeId": "a", "sequenceId": 2.0, "released": true, "colour": "red"}'
    assert decode(payload, NodeState) == NodeState("a", 2, True)
    assert decode(b'{"x": "1.5", "y": 2, "mapId": "m"}', NodePosition) == NodePosition(1.5, 2, "m")


def test_a_bad_message_names_the_place_of_its_fault():
    with pytest.raises(BadMessage, match=r"\$\.sequenceId"):
        decode(b'{"nodeId": "a", "sequenceId": 2.5, "released": true}', NodeState)


@pytest.mark.parametrize("number", [b"NaN", b'"nan"', b'"-inf"', b"1e999", b"1e10", b"null"])
def test_a_coordinate_must_be_a_sane_number(number):
    with pytest.raises(BadMessage):
        decode(b'{"x": %b, "y": 0, "mapId": "m"}' % number, NodePosition)


@pytest.mark.parametrize(
    "value",
    [b"", b'"\xff"', b'"\\ud800"', b"[" * 100_000 + b"]" * 100_000, b"9" * 5000],
    ids=["cut off", "not UTF-8", "half a surrogate pair", "deep", "a huge number"],
)
def test_whatever_is_wrong_with_the_json_is_a_bad_message(value):
    with pytest.raises(BadMessage):
        decode(b'{"key": "k", "value": %b}' % value, ActionParameter)
