"""The method of Zhu et al.: three searches in a row, each on the result of the one before."""

import numpy as np

from controller.waves.colonies import choose_pods, choose_turns
from controller.waves.genetic import evolve
from controller.waves.lineup import stations_of
from controller.waves.parts import parts_of
from controller.waves.problem import Effort, Wave, WavePlan
from controller.waves.timing import timetable
from controller.waves.walks import step_costs


def ga_aco(wave: Wave, effort: Effort) -> WavePlan:
    """Never finishes later than `greedy`. Its curves are `orders`, `pods` and `robots`."""
    parts = parts_of(wave)
    if not parts:
        return parts.greedy
    random = np.random.default_rng(effort.seed)
    lineup, orders_curve = evolve(parts, effort, random)
    stations = stations_of(parts, lineup)
    walk, pods_curve = choose_pods(step_costs(parts, lineup, stations), effort, random)
    # The first two searches do not see the finish time, and on a few orders they can miss it.
    plan = min(
        parts.plan(lineup, stations, walk),
        parts.greedy,
        key=lambda plan: timetable(parts.wave, plan).finish_s,
    )
    turns, robots_curve = choose_turns(parts.wave, plan, effort, random)
    return WavePlan(
        plan.visits,
        curves={"orders": orders_curve, "pods": pods_curve, "robots": robots_curve},
        turns=tuple(wave.stations[station] for station in turns),
    )
