import json

import pytest

from protocol.codec import encode
from tests.agents.robot.track import action, east, pick, place, route, statuses


def ids(state):
    return state.order_id, state.order_update_id


def warnings(state):
    assert all(error.error_level == "WARNING" for error in state.errors)
    return [error.error_type for error in state.errors]


def references(state):
    return {r.reference_key: r.reference_value for r in state.errors[-1].error_references}


def test_a_route_is_acknowledged_with_its_first_node_behind_it(track):
    state = track.send(route("0,0 1,0 | 2,0"))
    assert (ids(state), state.last_node_sequence_id) == (("A", 0), 0)
    assert [(n.sequence_id, n.released) for n in state.node_states] == [(2, True), (4, False)]
    assert [(e.sequence_id, e.released) for e in state.edge_states] == [(1, True), (3, False)]


def test_an_update_replaces_the_horizon_and_its_actions(track):
    track.send(route("0,0 1,0 | 2,0 3,0", actions={"1,0": [pick()], "3,0": [action("drop")]}))
    assert statuses(track.state) == {"pick": "WAITING", "drop": "WAITING"}
    state = track.send(route("1,0 1,1 | 1,2", update=1, start=2))
    assert [node.node_id for node in state.node_states] == ["1,0", "1,1", "1,2"]
    assert [edge.edge_id for edge in state.edge_states] == ["to 1,0", "to 1,1", "to 1,2"]
    assert statuses(state) == {"pick": "WAITING"}
    assert place(track.run(20)) == (1, 1)


def test_an_update_may_only_take_the_horizon_away(track):
    track.send(route("0,0 | 1,0"))
    assert track.send(route("0,0", update=1)).idle


def test_an_update_continues_a_finished_route(track):
    track.send(route("0,0 1,0"))
    assert track.run(10).idle
    track.send(route("1,0 2,0", update=5, start=2))
    state = track.run(10)
    assert (ids(state), place(state), state.last_node_sequence_id) == (("A", 5), (2, 0), 4)


def test_an_action_repeated_on_the_stitching_node_is_done_once(track):
    track.send(route("0,0 1,0", actions={"1,0": [pick()]}))
    track.send(route("1,0 2,0", update=1, start=2, actions={"1,0": [pick()]}))
    assert [a.action_status for a in track.run(20).action_states] == ["FINISHED"]


def test_a_duplicate_is_answered_and_changes_nothing(track):
    first = track.send(route("0,0 1,0"))
    again = track.send(route("0,0 1,0"))
    assert again.header_id == first.header_id + 1
    assert (again.node_states, again.errors) == (first.node_states, [])


def test_a_late_copy_of_a_finished_route_is_not_driven_again(track):
    loop = route("0,0 1,0 0,0")
    track.send(loop)
    track.run(20)
    assert track.send(loop).idle
    track.send(route("0,0", id="B"))
    state = track.send(loop)
    assert (state.idle, ids(state), warnings(state)) == (True, ("B", 0), ["orderError"])


@pytest.mark.parametrize(
    "update",
    [
        route("1,0 2,0", update=2, start=2),
        route("0,0 1,0 2,0", update=4),
        route("1,0 2,0", update=4, start=4),
        route("2,0 3,0", update=4, start=2),
    ],
    ids=["old id", "starts too early", "wrong sequence id", "wrong node"],
)
def test_an_update_that_does_not_fit_is_rejected_and_the_route_goes_on(track, update):
    track.send(route("0,0 1,0 | 2,0", update=3))
    state = track.send(update)
    assert (ids(state), warnings(state)) == (("A", 3), ["orderUpdateError"])
    assert references(state) == {"orderId": "A", "orderUpdateId": str(update.order_update_id)}
    state = track.run(20)
    assert (place(state), len(state.node_states)) == ((1, 0), 1)


@pytest.mark.parametrize(
    "first",
    [route("0,0 1,0"), route("0,0 | 1,0"), route("0,0", actions={"0,0": [pick()]})],
    ids=["driving", "with a horizon", "lifting"],
)
def test_a_busy_robot_takes_no_new_route(track, first):
    track.send(first)
    state = track.send(route("0,0 0,1", id="B"))
    assert (ids(state), warnings(state)) == (("A", 0), ["orderError"])


@pytest.mark.parametrize(
    ("off_m", "allowed_m", "taken"),
    [(0.04, None, True), (0.04, 0, True), (0.06, None, False), (0.04, 0.02, False), (0.5, 1, True)],
)
def test_a_new_route_must_start_where_the_robot_stands(track, off_m, allowed_m, taken):
    order = route(f"{-off_m},0 1,0")
    order.nodes[0].node_position.allowed_deviation_xy = allowed_m
    assert warnings(track.send(order)) == ([] if taken else ["noRouteError"])
    assert place(track.run(10)) == ((1, 0) if taken else (0, 0))


def altered(path, value):
    """A good route as JSON, with one value replaced, or left out if `None`."""
    message = inner = json.loads(encode(route("0,0 1,0 2,0", actions={"2,0": [pick()]})))
    *parents, key = (int(step) if step.isdigit() else step for step in path.split("."))
    for step in parents:
        inner = inner[step]
    inner[key] = value
    if value is None:
        del inner[key]
    return json.dumps(message).encode()


@pytest.mark.parametrize(
    ("path", "value", "error_type"),
    [
        ("nodes", [], "validationError"),
        ("edges", None, "validationError"),
        ("edges.1", None, "validationError"),
        ("nodes.0.released", False, "validationError"),
        ("nodes.2.released", False, "validationError"),
        ("nodes.2.sequenceId", 6, "validationError"),
        ("nodes.1.nodePosition.x", "NaN", "validationError"),
        ("edges.0.endNodeId", "2,0", "validationError"),
        ("edges.0.edgeId", "e" * 501, "validationError"),
        ("nodes.2.actions.0.blockingType", "FIRM", "validationError"),
        ("nodes.2.actions.0.actionType", "dance", "orderError"),
        ("nodes.2.actions.0.actionParameters.0", None, "orderError"),
        ("nodes.1.nodePosition", None, "orderError"),
        ("edges.0.actions", [json.loads(encode(pick()))], "orderError"),
        ("edges.0.trajectory", {"degree": 1}, "orderError"),
        ("edges.0.orientation", 3.14, "orderError"),
        ("edges.0.maxSpeed", 0, "orderError"),
        ("nodes.1.nodePosition.mapId", "attic", "noRouteError"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_bad_route_is_rejected_by_its_ids(track, path, value, error_type):
    state = track.publish("order", altered(path, value))
    assert (ids(state), state.idle, warnings(state)) == (("", 0), True, [error_type])
    assert references(state).items() >= {"orderId": "A", "orderUpdateId": "0"}.items()


@pytest.mark.parametrize(
    "order",
    [route("0,0", id=""), route("0,0", update=-1), route("0,0", start=2)],
    ids=["no id", "negative update id", "the tail of an unknown route"],
)
def test_a_route_with_impossible_ids_is_rejected(track, order):
    state = track.send(order)
    assert (ids(state), warnings(state)) == (("", 0), ["validationError"])


@pytest.mark.parametrize("topic", ["order", "instantActions"])
@pytest.mark.parametrize(
    "payload",
    [b"", b"\xff", b"[]", b'{"orderId":' + b"[" * 100_000, b'{"orderId":' + b"9" * 5000 + b"}"],
    ids=["empty", "not text", "a list", "deep", "a huge number"],
)
def test_rubbish_is_rejected_and_the_robot_goes_on(track, topic, payload):
    assert warnings(track.publish(topic, payload)) == ["validationError"]
    assert ids(track.send(route("0,0 1,0"))) == ("A", 0)


def test_it_holds_only_so_much(track):
    assert warnings(track.publish("order", encode(route("0,0")) + b" " * 2**20))
    assert warnings(track.send(route("0,0", actions={"0,0": [pick()] * 1001})))[-1] == "orderError"
    assert not warnings(track.send(route(east(0, 600))))
    assert warnings(track.send(route(east(600, 1200), update=1, start=1200))) == ["orderError"]


def test_warnings_are_few_and_go_when_a_route_is_accepted(track):
    for number in range(20):
        track.send(route("5,5", id=f"far{number}"))
    state = track.send(route("5,5", id="far19"))
    named = [error.error_references[0].reference_value for error in state.errors]
    assert named == [f"far{number}" for number in range(12, 20)]
    assert track.send(route("0,0")).errors == []


@pytest.mark.parametrize(("last", "at_once"), [(7, False), (4, True)])
def test_the_next_node_answers_an_update_unless_the_robot_may_need_more(track, last, at_once):
    track.send(route(east(0, 4)))
    track.run(2.1)
    update = route(east(4, last), update=1, start=8)
    assert (track.send(update).order_update_id == 1) is at_once
    assert (track.run(0.5).last_node_id, track.state.order_update_id) == ("3,0", 1)
    states = len(track.log)
    track.send(update)
    assert len(track.log) == states + 1
