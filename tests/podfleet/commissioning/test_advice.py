"""Each planted mismatch fails the right step, with the setting that mends it."""

import asyncio
from random import Random

import pytest

from podfleet.scenario import load_scenario
from tests.podfleet.commissioning.bench import START, Bench, asks_for

STEPS = "connection state echo position size consent move update pause cancel pick drop"


def advice(failed):
    return {name: step.settings for name, step in failed.items()}


@pytest.mark.parametrize(
    "profile",
    ["", "version='2.0'", "version='3.0'", "map_id='hall', origin_x=3, rotation_deg=90"],
)
def test_a_vehicle_that_fits_its_profile_passes_and_ends_as_it_began(profile):
    bench = Bench(profile, theta=2.0)
    assert bench.check(profile) == {}
    assert [(s.name, s.outcome) for s in bench.report.steps] == [
        (name, "passed") for name in STEPS.split()
    ]
    first, last = (
        state.get("agvPosition") or state["mobileRobotPosition"]
        for state in (bench.sent("state")[0], bench.state)
    )
    assert last == pytest.approx(first, abs=1e-6)
    assert "arrived already" not in bench.steps["pause"].detail


def test_speed_and_lift_are_measured():
    bench = Bench("speed=0.25, lift_s=7")
    bench.hooks["factsheet"] = lambda _: False
    assert bench.check() == {}
    # A metre takes 4 s, and half a second more to start and to stop.
    assert bench.report.speed == pytest.approx(1 / 4.5, abs=0.01)
    assert bench.found == {"speed": 0.25, "lift_s": 7}
    assert "set radius_m" in bench.steps["size"].detail


def test_latency_is_measured():
    bench = Bench()
    send = bench.publish

    def slowly(topic, *rest):
        delay_s = 0.08 if topic.endswith("instantActions") else 0
        asyncio.get_running_loop().call_later(delay_s, send, topic, *rest)

    bench.publish = slowly
    assert bench.check() == {}
    assert bench.report.latency_ms == 80


@pytest.mark.parametrize("seed", range(5))
def test_lost_messages_are_no_fault_of_the_profile(seed):
    bench, random = Bench(), Random(seed)
    for topic in ("order", "instantActions", "state"):
        bench.hooks[topic] = lambda _: random.random() > 0.1
    assert bench.check() == {}


@pytest.mark.parametrize(
    ("truth", "given", "expected"),
    [
        ("prefix='lab/agv/v2'", "", {"connection": {"prefix": "lab/agv/v2"}}),
        ("", "prefix='other'", {"connection": {"prefix": "uagv/v2"}}),
        ("version='2.0'", "", {"connection": {"version": "2.0"}}),
        ("version='3.0'", "", {"connection": {"version": "3.0"}}),
        ("", "version='3.0'", {"connection": {"version": "2.1"}}),
        (
            "version='3.0', prefix='uagv/v2'",
            "",
            {"connection": {"version": "3.0", "prefix": "uagv/v2"}},
        ),
        ("map_id='hall 2'", "", {"position": {"map_id": "hall 2"}}),
        ("", "map_id='hall'", {"position": {"map_id": "floor"}}),
        ("radius_m=0.6", "", {"size": {"radius_m": 0.6}}),
        ("radius_m=0.3", "radius_m=0.2", {"size": {"radius_m": 0.3}}),
        ("omits_empty_loads=true", "", {"drop": {"omits_empty_loads": True}}),
    ],
)
def test_a_wrong_setting_is_named_and_the_printed_profile_passes(tmp_path, truth, given, expected):
    bench = Bench(truth)
    assert advice(bench.check(given)) == expected
    assert bench.steps["drop"].outcome != "skipped"
    lab = load_scenario("lab").floor.map
    (tmp_path / "lab.toml").write_text(f"[floor]\nmap = '''{lab}'''\n{bench.report.profile}")
    assert Bench(truth).check(scenario=load_scenario(tmp_path / "lab.toml")) == {}


def test_with_no_profile_what_is_found_is_no_failure():
    name = 'a "hall"\x1b \U0001f3ed'
    bench = Bench(r"version='2.0', prefix='x', map_id=" + '"a \\"hall\\"\\u001b \U0001f3ed"')
    assert bench.check(None) == {}
    assert bench.found == {"version": "2.0", "prefix": "x", "map_id": name, "lift_s": 3}


def test_with_no_floor_it_may_stand_anywhere_on_any_map():
    bench = Bench("map_id='hall'", at=(40.3, -7.2))
    assert bench.check(on_floor=False) == {}
    assert bench.found["map_id"] == "hall"


def test_a_vehicle_that_wants_the_other_key():
    bench = Bench()
    bench.hooks["instantActions"] = lambda message: "instantActions" in message
    assert advice(bench.check()) == {"echo": {"instant_actions_key": "instantActions"}}


def test_a_vehicle_that_minds_the_other_key():
    bench = Bench()
    bench.hooks["instantActions"] = lambda message: "instantActions" not in message
    failed = bench.check("instant_actions_key='instantActions'")
    assert advice(failed) == {"echo": {"instant_actions_key": "actions"}}


def test_a_shifted_map_gets_an_origin():
    failed = Bench("origin_x=0.3, origin_y=-0.2").check()
    assert advice(failed) == {"position": {"origin_x": 0.3, "origin_y": -0.2}}


def test_one_that_stops_short_gets_a_wider_tolerance():
    def stops_short(state):
        at = state["agvPosition"]
        at["x"] = min(at["x"], START[0] + 0.9)

    bench = Bench()
    bench.hooks["state"] = stops_short
    failed = bench.check()
    assert list(failed) == ["move"]
    assert 0.1 < failed["move"].settings["tolerance_m"] < 0.2


def test_a_refused_order_is_quoted():
    bench = Bench()
    bench.hooks["order"] = lambda order: order["nodes"][1]["nodePosition"].update(mapId="x")
    (failed,) = bench.check().values()
    assert (failed.name, failed.detail) == ("move", "it refuses the order; look at map_id")
    assert failed.errors[0].startswith("noRouteError: the node is on another map")


def test_other_action_names_are_suggested_and_never_tried():
    bench = Bench("pick='liftUp', drop='liftDown', pick_parameters={height=0.05}")
    (failed,) = bench.check().values()
    assert failed.name == "pick"
    assert "liftUp(height), liftDown(" in failed.detail
    assert "pick_parameters" in failed.detail
    assert "'pick' is not a node action" in failed.errors[0]
    actions = [a for order in bench.sent("order") for n in order["nodes"] for a in n["actions"]]
    assert {action["actionType"] for action in actions} == {"pick"}


def test_a_missing_parameter_is_quoted():
    failed = Bench("pick_parameters={height=0.05}").check()
    assert "needs the parameter height" in failed["pick"].errors[0]


def test_one_with_no_lift_is_told_to_pretend_and_then_passes():
    def without_lift():
        def instant_only(sheet):
            actions = sheet["protocolFeatures"]["agvActions"]
            actions[:] = [a for a in actions if a["actionScopes"] == ["INSTANT"]]

        bench = Bench("pick='x', drop='y'")
        bench.hooks["factsheet"] = instant_only
        return bench

    assert advice(without_lift().check()) == {"pick": {"pretend_lift": True}}
    bench = without_lift()
    assert bench.check("pretend_lift=true") == {}
    assert "lift" not in bench.questions[0]


def test_one_that_never_tells_its_load_must_not_be_taken_for_empty():
    bench = Bench()
    bench.hooks["state"] = lambda state: state.pop("loads") and None
    failed = bench.check("omits_empty_loads=true")
    assert advice(failed) == {"pick": {"omits_empty_loads": False}}


def test_a_pick_that_gets_no_load_fails_and_the_lift_still_comes_down():
    bench = Bench()
    bench.hooks["state"] = lambda state: state.update(loads=[])
    assert list(bench.check()) == ["pick"]
    assert bench.steps["drop"].outcome == "passed"


def hides_actions(state):
    state["actionStates"] = []


def releases_everything(order):
    for part in order["nodes"] + order["edges"]:
        part["released"] = True


def is_lost(state):
    state["agvPosition"]["positionInitialized"] = False


def drifts(state):
    at = state["agvPosition"]
    at["y"] += at["x"] - START[0]


@pytest.mark.parametrize(
    ("topic", "hook", "step", "words"),
    [
        ("state", lambda _: False, "state", "no state in 35 s"),
        ("state", lambda state: state.update(driving="often"), "state", "$.driving"),
        ("state", hides_actions, "echo", "no state lists our stateRequest"),
        ("state", lambda state: state.pop("agvPosition"), "position", "has no position"),
        ("state", is_lost, "position", "does not know where it is"),
        ("state", drifts, "move", "off its course"),
        ("state", lambda state: state.update(lastNodeId=""), "move", "not reported its goal"),
        ("order", lambda _: False, "move", "no state has echoed the order"),
        ("order", lambda order: order["orderUpdateId"] == 0, "update", "no state has echoed"),
        ("order", releases_everything, "move", "not released"),
        ("instantActions", lambda m: not asks_for(m, "startPause"), "pause", "startPause"),
        ("instantActions", lambda m: not asks_for(m, "stopPause"), "pause", "stopPause"),
        ("instantActions", lambda m: not asks_for(m, "cancelOrder"), "cancel", "cancelOrder"),
    ],
)
def test_a_fault_of_the_vehicle_ends_the_check_at_its_step(topic, hook, step, words):
    bench = Bench()
    bench.hooks[topic] = hook
    failed = next(iter(bench.check().values()))
    assert (failed.name, failed.settings) == (step, {})
    assert words in failed.detail
    assert bench.steps["drop"].outcome == "skipped"
    assert bench.took_s < 120
