"""The method of Zhu et al.: three searches in a row, each on the result of the one before."""

from dataclasses import replace
from functools import cache

import numpy as np

from controller.waves.colonies import choose_pods, choose_turns
from controller.waves.genetic import evolve
from controller.waves.lineup import judge
from controller.waves.parts import parts_of
from controller.waves.problem import Effort, Wave, WavePlan


def ga_aco(wave: Wave, effort: Effort) -> WavePlan:
    """Counts its work, whatever the limit in seconds."""
    wave = replace(wave, between_s=cache(wave.between_s))
    parts = parts_of(wave)
    if not parts:
        return WavePlan({station: [] for station in wave.stations})
    random = np.random.default_rng(effort.seed)
    lineup, orders_curve = evolve(parts, random)
    stations = judge(parts, lineup[None])[1][0]
    pods, pods_curve = choose_pods(parts, lineup, stations, random)
    plan = parts.plan(lineup, stations, pods)
    turns, robots_curve = choose_turns(wave, plan, random)
    return WavePlan(
        plan.visits,
        curves={"orders": orders_curve, "pods": pods_curve, "robots": robots_curve},
        turns=tuple(wave.stations[station] for station in turns),
    )
