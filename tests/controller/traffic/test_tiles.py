"""Large floors' tables, on small floors with tiny tiles, beside the whole tables."""

from math import inf, isinf
from random import Random

import numpy as np
import pytest

from controller.traffic import tiles
from controller.traffic.detours import Detours, Obstacles
from controller.traffic.layout import Layout
from controller.traffic.poses import Way
from controller.traffic.roadmap import Roadmap
from controller.traffic.soonest import Leg, least_seconds
from podfleet.floors import generate, parse_map
from protocol.floor import Role
from protocol.motion import Limits


def random_layout(random):
    if random.random() < 0.5:
        floor = generate(block_rows=17, block_columns=2, hall_width=3, pick=3, replenish=1)
    else:
        rows = ["".join(random.choices(".#S>v", (40, 8, 4, 1, 1), k=52)) for _ in range(10)]
        floor = parse_map("\n".join(rows), source="the test")
    detours = Detours(Layout(floor, 0.47, 0.45))
    some = tuple(random.sample(range(len(floor.nodes)), 4))
    detours.apply(random.choice([Obstacles(), Obstacles(closed=some), Obstacles(doubtful=some)]))
    return detours.layout


def whole_and_tiled(layout, monkeypatch):
    whole = Roadmap(layout, Limits())
    monkeypatch.setattr(tiles, "WHOLE_NODES", 0)
    monkeypatch.setattr(tiles, "_BLOCK_EDGES", 1)
    return whole, Roadmap(layout, Limits())


@pytest.mark.parametrize("seed", range(8))
def test_a_guide_leads_to_the_goal_from_wherever_a_way_does(seed, monkeypatch):
    random = Random(seed)
    layout = random_layout(random)
    whole, tiled = whole_and_tiled(layout, monkeypatch)
    nodes, local = layout.floor.nodes, 0
    goals = [(node, random.random() < 0.5, False) for node in random.sample(range(len(nodes)), 8)]
    for goal, loaded, winding in goals + [(node, True, True) for node in layout.queues][:2]:
        exact, guide = whole.to_go(goal, loaded, winding), tiled.to_go(goal, loaded, winding)
        local += guide.nbytes < exact.nbytes / 4
        for pose, node in enumerate(tiled.poses.node.tolist()):
            assert isinf(guide[pose]) == isinf(exact[pose])
            if node == goal or isinf(exact[pose]):
                assert guide[pose] == exact[pose]
                continue
            onward = [
                move.cost_s + guide[move.pose]
                for move in tiled.moves(pose, loaded)
                if move.node == goal or not (loaded and nodes[move.node].role is Role.STORAGE)
            ]
            assert min(onward) <= guide[pose] * (1 + 1e-5)
    assert local


@pytest.mark.parametrize("seed", range(8))
def test_a_short_search_finds_the_same_nearest_nodes_as_whole_tables(seed, monkeypatch):
    random = Random(seed)
    layout = random_layout(random)
    whole, tiled = whole_and_tiled(layout, monkeypatch)
    everywhere, unsearched = range(len(layout.floor.nodes)), 0
    for _ in range(20):
        nodes = np.array(random.sample(everywhere, random.choice([1, 5, 60])))
        legs = [
            Leg(random.choice(everywhere), Way(random.random() < 0.5, outward=outward))
            for outward in (True, False)[: random.randint(1, 2)]
        ]
        exact, found = least_seconds(whole, nodes, *legs), least_seconds(tiled, nodes, *legs)
        known = (found < inf) | (exact <= exact.min() + 0.005)
        assert found[known] == pytest.approx(exact[known])
        unsearched += (exact[~known] < inf).sum()
    assert unsearched
