"""Nothing moves unasked, and nothing is left moving."""

import asyncio

import pytest

from podfleet.scenario import build_floor, load_scenario
from protocol.codec import encode
from protocol.warehouse import Site
from tests.podfleet.commissioning.bench import START, Bench, asks_for


def assert_unmoved(bench):
    assert bench.sent("order") == []
    assert set(bench.instant) <= {"stateRequest", "factsheetRequest"}


def announce(bench, *, online=True, admits=True, prefix="uagv/v2"):
    robots = (bench.robot.spec,) if admits else ()
    site = Site("lab", build_floor(load_scenario("lab")), robots, 0.45, prefix)
    bench.publish("podfleet/v1/east/site", encode(site), 1, True)
    bench.publish("podfleet/v1/east/dispatcher", encode({"online": online}), 1, True)


def once_driving(bench, act):
    def hook(state):
        if state["agvPosition"]["x"] > START[0] + 0.1:
            del bench.hooks["state"]
            act()

    bench.hooks["state"] = hook


def assert_stopped_on_the_way(bench):
    assert bench.steps["stop"].outcome == "passed"
    assert bench.state["nodeStates"] == []
    assert bench.state["agvPosition"]["x"] < START[0] + 0.9


def test_the_question_says_how_far_and_where_to_and_a_no_moves_nothing():
    bench = Bench()
    bench.refusal = "no"
    assert list(bench.check()) == ["consent"]
    (question,) = bench.questions
    assert "1 m straight ahead, from (1.00, 4.00) to (2.00, 4.00), which is node r2c3" in question
    assert_unmoved(bench)


def test_it_keeps_to_the_metre_that_it_asked_for():
    bench = Bench()
    assert bench.check() == {}
    places = [node["nodePosition"] for order in bench.sent("order") for node in order["nodes"]]
    assert all(1 <= round(at["x"], 6) <= 2 and round(at["y"], 6) == 4 for at in places)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"operatingMode": "MANUAL"}, "is in mode 'MANUAL'"),
        ({"paused": True}, "is paused"),
        ({"driving": True, "orderId": "theirs"}, "busy with order 'theirs'"),
        ({"batteryState": {"batteryCharge": 5, "charging": True}}, "is charging"),
        ({"loads": [{}]}, "carries a load"),
    ],
)
def test_one_that_is_not_ready_is_left_alone(change, words):
    bench = Bench()
    bench.hooks["state"] = lambda state: state.update(change)
    assert words in bench.check()["consent"].detail
    assert bench.questions == []
    assert_unmoved(bench)


def test_one_that_was_turned_while_the_question_stood_is_not_moved():
    def turned(state):
        state["agvPosition"]["theta"] = len(bench.questions)

    bench = Bench()
    bench.hooks["state"] = turned
    assert "moved since the question" in bench.check()["move"].detail
    assert_unmoved(bench)


@pytest.mark.parametrize("admits", [True, False])
def test_one_that_a_dispatcher_commands_or_has_robots_beside_is_not_moved(admits):
    bench = Bench()
    announce(bench, admits=admits)
    assert "dispatcher of site east" in bench.check()["consent"].detail
    assert_unmoved(bench)


@pytest.mark.parametrize("how", [{"online": False}, {"admits": False, "prefix": "hall/b"}])
def test_other_dispatchers_do_not_matter(how):
    bench = Bench()
    announce(bench, **how)
    assert bench.check() == {}


def test_a_dispatcher_that_starts_meanwhile_ends_the_check():
    bench = Bench()
    once_driving(bench, lambda: announce(bench))
    assert "dispatcher of site east" in bench.check()["move"].detail
    assert_stopped_on_the_way(bench)


def test_an_interruption_cancels_the_order():
    bench = Bench()
    once_driving(bench, lambda: bench.stop.set())
    assert bench.check()["move"].detail == "interrupted"
    assert_stopped_on_the_way(bench)


def test_an_interruption_cancels_an_order_that_is_not_yet_echoed():
    bench = Bench()

    def unheard(_):
        bench.stop.set()
        bench.hooks["state"] = lambda _: "cancelOrder" in bench.instant

    bench.hooks["order"] = unheard
    assert list(bench.check()) == ["move"]
    assert_stopped_on_the_way(bench)


def test_an_interruption_leaves_no_pause_behind():
    bench = Bench()
    bench.hooks["state"] = lambda state: bench.stop.set() if state["paused"] else None
    assert list(bench.check()) == ["pause"]
    assert not bench.state["paused"]
    assert_stopped_on_the_way(bench)


def test_an_interruption_under_a_load_says_so():
    bench = Bench()
    bench.hooks["state"] = lambda state: bench.stop.set() if state["loads"] else None
    bench.check()
    assert "lift may still be up" in bench.steps["stop"].detail


def test_an_interruption_ends_the_question():
    async def never(_):
        bench.stop.set()
        await asyncio.Event().wait()

    bench = Bench()
    bench.consent = never
    assert list(bench.check()) == ["consent"]
    assert_unmoved(bench)


def test_one_that_dies_on_the_way_is_not_said_to_stand():
    bench = Bench()
    once_driving(bench, lambda: bench.vehicle.cancel())
    failed = bench.check()
    assert "silent" in failed["move"].detail
    assert "MAY STILL DRIVE" in failed["stop"].detail
    assert bench.took_s < 30


def test_somebody_elses_order_is_not_cancelled():
    def taken_over():
        bench.hooks["state"] = lambda state: state.update(orderId="theirs")

    bench = Bench()
    once_driving(bench, taken_over)
    assert bench.check()["move"].detail == "it has lost its order"
    assert not any(asks_for(message, "cancelOrder") for message in bench.sent("instantActions"))
