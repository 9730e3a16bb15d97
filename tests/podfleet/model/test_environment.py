"""The Gymnasium environments."""

import pickle
import sys
from copy import deepcopy
from dataclasses import asdict

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import podfleet
from podfleet.library import Library
from podfleet.model.running import run_model
from tests.podfleet.test_own_rules import blocks
from tests.sites import setup_of

RANDOM_TIMES = {"model": {"travel_spread": 0.3, "pick_spread": 0.3, "late_cost": 0.01}}


def play(env, choose, seed=1):
    (seen, info), spent, is_over = env.reset(seed=seed), 0.0, False
    while not is_over:
        assert seen in env.observation_space
        assert (info["action_mask"] == env.action_masks()).all()
        seen, reward, *ends, info = env.step(choose(seen, info["action_mask"]))
        assert info["was_legal"]
        spent, is_over = spent - reward, any(ends)
    return spent, ends


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("decide", ["storage", "all"])
@pytest.mark.parametrize("scenario", ["rimele", "demo"])
def test_it_passes_gymnasiums_checker(scenario, decide):
    env = podfleet.make_env(podfleet.load_scenario(scenario, RANDOM_TIMES), decide=decide)
    check_env(env, skip_render_check=True)


@pytest.mark.parametrize("cost", ["travel", "cycle"])
@pytest.mark.parametrize("decide", ["storage", "all"])
def test_the_rewards_of_any_legal_actions_add_up_to_the_cost(decide, cost):
    due = {"orders": {"due": "1m", "priority_due": "1m", "arrivals": "poisson", "per_hour": 900}}
    scenario = podfleet.load_scenario("demo", RANDOM_TIMES | due)
    env = podfleet.make_env(scenario, decide=decide, cost=cost, duration="15m")
    env.action_space.seed(1)
    spent, ends = play(env, lambda _, mask: env.action_space.sample(mask))
    result = asdict(env.result())
    assert ends == [False, True]
    assert result["penalty"] > 0
    total = (result[f"{cost}_s"] + result["penalty"]) * result["orders_completed"]
    assert spent == pytest.approx(total)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


def test_a_policy_does_the_same_as_an_agent_and_as_a_rule():
    def costs(features):
        return features @ np.array([1, 1, 0.3, 0, 0, 0, 0, 0, 0]) + 1e-4 * np.arange(len(features))

    mine = podfleet.rule("storage", "mine")(lambda t: t.places[costs(t.features).argmin()])
    setup = setup_of("rimele", policy=["storage=mine"], library=Library(given=[mine]))
    env = podfleet.make_env(duration="1h")
    play(env, lambda seen, mask: mask.nonzero()[0][costs(seen[mask == 1]).argmin()])
    as_rule = run_model(setup, 3600)
    assert (env.result().travel_s, env.result().cycle_s) == (as_rule.travel_s, as_rule.cycle_s)


def test_no_action_escapes_the_work_and_its_cost():
    env = podfleet.make_env("lab", decide="all", duration="10m")
    spent, ends = play(env, lambda _, mask: mask.nonzero()[0][-1])
    assert ends == [False, True]
    assert spent > 0


def test_an_episode_without_a_decision_ends_at_its_first_step():
    envs = gymnasium.vector.SyncVectorEnv([lambda: podfleet.make_env(duration="1s")])
    assert not envs.reset(seed=1)[1]["action_mask"].any()
    assert [envs.step([0])[3][0] for _ in range(3)] == [True, False, True]


@pytest.mark.parametrize("copy", [deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_as_its_original_does_and_leaves_it_alone(copy):
    def future(env):
        rewards = [env.step(env.action_masks().argmax())[1] for _ in range(500)]
        return rewards, env.state()

    env = podfleet.make_env(podfleet.load_scenario("rimele", RANDOM_TIMES), cost="cycle")
    env.reset(seed=1)
    future(env)
    assert future(copy(env)) == future(env)


def test_an_episode_is_the_same_after_another_as_in_a_new_environment():
    used, new = (podfleet.make_env("lab", decide="all", duration="5m") for _ in range(2))
    play(used, lambda _, mask: mask.nonzero()[0][-1], seed=2)
    for env in (used, new):
        play(env, lambda _, mask: mask.argmax())
    assert (used.state(), used.result()) == (new.state(), new.result())


def test_the_offers_and_stations_are_those_of_the_page():
    env = podfleet.make_env(
        podfleet.load_scenario("lab", {"orders.due_soonest": "1m"}), decide="all", duration="10m"
    )
    (seen, info), carrying = env.reset(seed=1), set()
    floor = env._ruling.process.floor
    (station,), times = floor.stations.values(), floor.settings
    for _ in range(12):
        robot, state = env._robot, env.state()
        now, between = state.physical.now_s, robot.roadmap.seconds_between
        trip_s, rows = floor.ground(robot.name).mean_s, []
        for sku, units, due_s, _ in sorted(state.information.orders.values(), key=lambda o: o[2]):
            for pod in floor.inventory.offering[sku].values():
                if (pod is robot.pod if robot.pod else not pod.robot) and pod.free[sku] >= units:
                    node, pick_s = floor.node_of(pod), (units - 1) * times.handle_s + times.pick_s
                    ways_s = between(robot.node, node, False), between(node, station.node, True)
                    rows.append([(due_s - now) / 3600, *np.array([pick_s, *ways_s]) / trip_s])
        count = min(len(rows), 16)
        rows += [[0] * 4] * 16
        assert seen["offers"] == pytest.approx(np.clip(rows[:16], -8, 8), rel=1e-3)
        clear_s = max((state.belief.robot_free_s[name] for name in station.robots), default=now)
        bound = len(station.robots) / len(floor.robots)
        assert seen["stations"][0] == pytest.approx([bound, min((clear_s - now) / trip_s, 8)])
        legal = [1, bool(robot.pod)] * count + [0, 0] * (16 - count)
        assert info["action_mask"][-32:].tolist() == legal
        carrying.add(bool(robot.pod))
        seen, *_, info = env.step(info["action_mask"].argmax())
    assert carrying == {False, True}


def test_an_agent_that_writes_in_its_mask_makes_nothing_legal():
    env = podfleet.make_env()
    mask = env.reset(seed=1)[1]["action_mask"]
    for _ in range(2):
        taken, mask[:] = mask.argmin(), 1
        info = env.step(taken)[4]
        assert not info["was_legal"]
        mask = info["action_mask"]


def test_an_illegal_action_is_replaced_by_a_legal_one():
    env = podfleet.make_env()
    _, info = env.reset(seed=1)
    free = set(env.state().physical.free_places)
    assert len(free) == info["action_mask"].sum()
    for action in (info["action_mask"].argmin(), -1, 10**9):
        assert env.step(action)[4]["was_legal"] is False


def test_the_pages_example_works_as_written(capsys):
    exec(blocks("learning.md", "python")[0], {"__name__": "example"})
    assert all(float(line) > 0 for line in capsys.readouterr().out.split())


def test_without_gymnasium_it_says_what_to_install(monkeypatch):
    for name in ("environment", "dispatching"):
        monkeypatch.delitem(sys.modules, f"podfleet.model.{name}", raising=False)
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    with pytest.raises(podfleet.InputError, match=r"needs gymnasium.*\[gym\]"):
        podfleet.make_env()
