import pytest

from protocol.codec import encode
from protocol.vda5050 import InstantActions
from tests.agents.robot.track import action, place, route


def stamped(message, time):
    message.timestamp = f"2030-01-01T{time}Z"
    return message


@pytest.mark.parametrize(
    ("sent", "x"), [("11:59:58.5", 0), ("12:00:00", 1), ("12:00:01", 1), ("11:00:00", 1), ("?", 1)]
)
def test_an_order_that_its_cancellation_overtook_is_not_driven(track, sent, x):
    cancel = stamped(InstantActions([action("cancelOrder")]), "12:00:00")
    track.publish("instantActions", encode(cancel))
    track.send(stamped(route("0,0 1,0"), sent))
    assert place(track.run(20)) == (x, 0)


def test_an_order_that_its_replacement_overtook_is_not_driven(track):
    track.send(stamped(route("0,0", id="B"), "12:00:05"))
    track.send(stamped(route("0,0 1,0", id="A"), "12:00:00"))
    assert (track.run(20).order_id, place(track.state)) == ("B", (0, 0))


def test_a_copy_of_a_finished_order_is_not_driven(track):
    for order in (route("0,0 1,0"), route("1,0 0,0", id="B"), route("0,0 1,0")):
        track.send(order)
        track.run(20)
    assert (track.state.order_id, place(track.state)) == ("B", (0, 0))
