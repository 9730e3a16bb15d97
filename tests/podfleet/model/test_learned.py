"""The learned rule: its features, its file, its training, and what it gains."""

import json
from importlib.util import find_spec
from math import log, log1p

import numpy as np
import pytest

from controller.work import Phase
from podfleet import InputError, rule
from podfleet.cli.model import train
from podfleet.library import Library
from podfleet.model import curriculum, weights
from podfleet.model.running import run_model, start_model
from podfleet.studies.rimele import PUBLISHED_RULES
from tests.controller.policies.desk import Desk
from tests.podfleet.test_live import outside_client
from tests.processes import eventually, podfleet, result_of, started
from tests.sites import running, setup_of, virtual

NEAREST = {
    "format": "podfleet-storage-weights",
    "version": 1,
    "layers": [
        {"weights": [[-0.1]] + [[0]] * 8, "biases": [0]},
        {"weights": [[1]], "biases": [0]},
    ],
}
needs_training = pytest.mark.skipif(not find_spec("sb3_contrib"), reason="needs podfleet[train]")


def test_the_features_are_those_of_the_page():
    desk = Desk({"ours": (1, {"a": 20}), "next": (4, {"b": 60})})
    task, asked = desk.task("r1", "ours", "pick-2", Phase.AT_STATION), []
    for name, sku, due_in_s in (("A", "b", 10), ("B", "a", 20), ("C", "b", 30)):
        desk.order(name, {sku: 1}, due_in_s)
    desk.lineup.registry.rules["storage"]["spy"] = rule("storage", "spy")(
        lambda trip: asked.append(trip) or trip.any()
    )
    desk.use("storage=spy")
    desk.policy.storage(task, lambda: desk.pods["next"])
    (trip,) = asked
    mean_s = trip.robot.seconds_to_picking()[trip.view.storage_places].mean()
    times = (trip.seconds_from_robot, trip.seconds_to_next_pod, trip.seconds_to_picking)
    assert trip.features[:, :3].T * mean_s == pytest.approx(np.array(times), rel=1e-5)
    assert trip.features[:, 3] * 10 == pytest.approx([0, 1, 2, 4, 5, 6, 7, 8, 9])
    turnover = log(2 / (7 / 2) + 0.001)
    assert trip.features[:, 4:] == pytest.approx(np.array([[1, turnover, 1, log1p(0.5), 0.9]] * 9))


@pytest.mark.parametrize("skew", [0.4, 1.0])
def test_it_travels_less_than_each_published_rule(skew):
    def travel_s(name):
        setup = setup_of("rimele", f"stock.skew={skew}", "seed=77", policy=[f"storage={name}"])
        return run_model(setup, 8 * 3600).travel_s

    assert travel_s("learned") < min(map(travel_s, PUBLISHED_RULES))


def test_training_meets_no_usual_seed_and_more_than_one_floor():
    sites = curriculum.scenarios(None, [], 6, seed=0)
    assert min(site.seed for site in sites) >= 1_000_000
    assert len({site.floor for site in sites}) > 1


@virtual
async def test_on_the_floor_a_robot_mostly_fetches_the_pod_that_it_stored_towards():
    told = {}

    @rule("storage", "spy")
    def spy(trip):
        told[trip.robot.name, trip.pod.id] = trip.next_pod and trip.next_pod.id
        return trip.any()

    kept, tasks = [], {}
    setup = setup_of("rimele", policy=["storage=spy"], library=Library(given=[spy]))
    async with running(setup) as site:
        for _ in range(900):
            await site.wait(1)
            for robot, task in site.controller._warehouse.tasks.items():
                before, tasks[robot] = tasks.get(robot), task.pod
                if before != task.pod and (meant := told.pop((robot, before), None)):
                    kept.append(meant == task.pod)
    assert len(kept) > 30
    assert sum(kept) > 0.8 * len(kept)


@pytest.mark.parametrize(("is_halted", "offered"), [(False, {"other"}), (True, {"other", "next"})])
def test_the_next_pod_is_not_kept_for_a_robot_that_has_halted(is_halted, offered):
    desk = Desk(
        {"ours": (1, {"a": 1}), "next": (4, {"b": 1}), "other": (6, {"c": 1})}, robots=(2, 8)
    )
    desk.order("A", {"b": 1, "c": 1}, slot_at="pick-1")
    desk.task("r1", "ours", "pick-2", Phase.STORING).next_pod = "next"
    desk.warehouse.traffic.plans["r1"].halted = is_halted
    found = desk.answers(
        "pick-pod", lambda: desk.picking.choose_pod(desk.stations["pick-1"], "r2").id, ["random"]
    )
    assert found["random"] == offered


def test_it_and_a_users_weights_are_swapped_in_while_robots_drive(embedded, tmp_path):
    def has_picked_with(name):
        period = json.loads(heard[-1].payload)["periods"][-1]
        return period["policies"]["storage"] == name and period["measures"]["units_picked"] > 3

    def picks_with(name):
        podfleet("policy", "set", f"storage={name}", "--broker", embedded.url)
        eventually(lambda: has_picked_with(name))

    options = ["--broker", embedded.url, "--speed", 20, "--policies", tmp_path, "--json"]
    with (
        outside_client(embedded, "podfleet/v1/main/status") as (_, heard),
        started(tmp_path, "run", "rimele", *options) as run,
    ):
        eventually(lambda: heard)
        picks_with("learned")
        (tmp_path / "mine.weights.json").write_text(json.dumps(NEAREST), "utf-16")
        podfleet("policy", "reload", "--broker", embedded.url)
        picks_with("mine")
        assert run.interrupt() == 0
    result = json.loads(run.stdout)
    names = [period["policies"]["storage"] for period in result["periods"]]
    assert (names[-2:], result["alerts"]) == (["learned", "mine"], [])


def test_weights_that_say_nearest_do_as_nearest_does(tmp_path):
    (tmp_path / "mine.weights.json").write_text(json.dumps(NEAREST))
    mine = result_of(
        "model", "--policies", tmp_path, "--policy", "storage=mine", "--duration", "8h"
    )
    nearest = run_model(setup_of("rimele", policy=["storage=nearest"]), 8 * 3600)
    assert mine["travel_s"] == pytest.approx(nearest.travel_s, rel=0.02)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("import os", "not a storage rule's weights: JSON is malformed"),
        ('{"a":' * 100_000, "not a storage rule's weights"),
        (json.dumps(NEAREST | {"version": 2}), "in format 2.*Upgrade"),
        (json.dumps(NEAREST | {"layers": []}), r"at `\$.layers`"),
        (json.dumps(NEAREST | {"layers": NEAREST["layers"][::-1]}), "layer 1: it must have 9 rows"),
        (json.dumps(NEAREST).replace("[[1]]", "[[1, 2]]"), "layer 2: .* 1 in each row"),
        (json.dumps(NEAREST).replace("-0.1", "\n NaN"), "line 2, column 2: .* NaN is not a finite"),
        (json.dumps(NEAREST).replace("-0.1", "-Infinity"), "Infinity is not a finite"),
        ('{"é": 1,\n"é": x}', "line 2, column 6: .* invalid character$"),
        (json.dumps(NEAREST | {"layers": [{"weights": [[1] * 9], "biases": [0]}]}), "transpose"),
        (json.dumps(NEAREST).replace("-0.1", "1e30"), r"at `\$.layers\[0\].weights\[0\]\[0\]`"),
        (json.dumps(NEAREST | {"activation": "relu"}), "unknown field `activation`"),
    ],
    ids=range(12),
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, text, cause):
    (path := tmp_path / "bad.weights.json").write_text(text, "utf-8")
    with pytest.raises(InputError, match=cause) as caught:
        weights.rule_in(path)
    assert Library(tmp_path).load().problems == (f"could not load {caught.value}",)
    assert str(path) in str(caught.value)


def test_a_file_cannot_take_a_name_that_is_in_use(tmp_path):
    (tmp_path / "learned.weights.json").write_text(json.dumps(NEAREST))
    (problem,) = Library(tmp_path).load().problems
    assert (
        "learned.weights.json, line 1: the name storage=learned is taken by a built-in" in problem
    )


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("a.json", "ends in .weights.json"),
        ("a b.weights.json", "a rule's name is"),
        ("no/a.weights.json", "there is no folder"),
        ("old.weights.json", "it exists"),
        ("nearest.weights.json", "storage=nearest is taken by a built-in rule"),
    ],
)
def test_training_refuses_a_file_that_it_could_not_write(tmp_path, name, cause):
    (tmp_path / "old.weights.json").touch()
    with pytest.raises(InputError, match=cause):
        train(tmp_path / name)


@needs_training
def test_training_draws_no_orders_from_a_usual_seed_and_has_no_rule_if_stopped_at_once(monkeypatch):
    from podfleet.model import environment, training

    def spy(setup, horizon_s, seed=None, earlier=None):
        seeds.append(setup.scenario.seed if seed is None else seed)
        return start_model(setup, horizon_s, seed, earlier)

    seeds = []
    monkeypatch.setattr(environment, "start_model", spy)
    setup = setup_of("rimele", f"seed={curriculum.FIRST_SEED}")
    assert training.train([setup], 1, 1, lambda _: False) is None
    assert set(seeds) == {curriculum.FIRST_SEED}


@needs_training
def test_training_refuses_a_scenario_with_nothing_to_learn_from(tmp_path):
    with pytest.raises(InputError, match="no pod is stored in a day"):
        train(tmp_path / "mine.weights.json", "rimele", ["orders.per_hour=0.0001"])


@needs_training
def test_a_short_training_gives_a_rule_that_beats_random(tmp_path):
    podfleet("train", tmp_path / "mine.weights.json", "--steps", 50_000)
    mine, random = (
        result_of("model", "--policies", tmp_path, "--policy", f"storage={name}")["travel_s"]
        for name in ("mine", "random")
    )
    assert mine < 0.95 * random
