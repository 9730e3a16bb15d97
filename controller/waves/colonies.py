"""The second and third searches of Zhu et al.: ants choose the pods, then the robots' turns.

In both colonies the best solution so far lays the pheromone, which stays between `FAINTEST` and 1,
so that no step is ever ruled out.
"""

import numpy as np
from numpy.random import Generator

from controller.waves.problem import Effort, Wave, WavePlan
from controller.waves.searching import crowd_for, iterations_for
from controller.waves.timing import Fleet, Floats, Ints
from controller.waves.walks import steps

ANTS = 40
DECAY = 0.1
FAINTEST = 0.01
# How sharply ants prefer a cheap step, and a station that runs out of work soon.
POD_GREED = 4.0
TURN_GREED = 3.0
# Timing a visit costs about as much as this many steps of the other searches.
_STEPS_A_VISIT = 3


def choose_pods(costs: Floats, effort: Effort, random: Generator) -> tuple[Ints, list[float]]:
    """The best walk, and its cost after each iteration. Starts from the greedy plan's pods.

    Pheromone lies on the steps from pod to pod. An ant sees a step's cost and that of the cheapest
    step after it, so a pod that can stay for the next line appeals.
    """
    places, width, _ = costs.shape
    ahead = costs + np.roll(costs.min(axis=2), -1, axis=0)[:, None, :]
    scale = ahead[np.isfinite(ahead)].mean() or 1.0
    appeal = (1 + (ahead - ahead.min(axis=2, keepdims=True)) / scale) ** -POD_GREED
    pheromone = np.ones_like(costs)
    ants = np.arange(crowd_for(places, ANTS))
    best, curve = np.zeros(places, np.intp), []
    for _ in range(iterations_for(places, effort)):
        wheel = (pheromone * appeal).cumsum(axis=2)[:, None]
        drawn = random.random((places, len(ants), 1)) * wheel[..., -1]
        # Where each ant would go from each choice, so that the walk itself is only a look-up.
        onward = np.zeros(drawn.shape, np.intp)
        for choice in range(width - 1):
            onward += wheel[..., choice] <= drawn
        walks, at = np.empty((len(ants), places), np.intp), np.zeros_like(ants)
        for place in range(places):
            walks[:, place] = at = onward[place][ants, at]
        leader = walks[costs[steps(walks)].sum(axis=1).argmin()]
        best = _splice(costs, best, leader)
        _lay(pheromone, steps(best))
        curve.append(float(costs[steps(best)].sum()))
    return best, curve


def _splice(costs: Floats, best: Ints, walk: Ints) -> Ints:
    """Wherever `walk` leaves `best` and meets it again for less, its way is taken."""
    stretch = np.cumsum(np.roll(best == walk, 1))
    gains = np.bincount(stretch, costs[steps(best)] - costs[steps(walk)])
    return np.where(gains[stretch] > 0, walk, best)


def choose_turns(
    wave: Wave, plan: WavePlan, effort: Effort, random: Generator
) -> tuple[Ints, list[float]]:
    """The station that each free robot serves, and the best finish time after each iteration.

    Pheromone lies on a station at a turn. Ants favour the station that runs out of work first, and
    the very first ant always takes it, so the result is never later than with no turns at all.
    """
    fleet = Fleet(wave, plan)
    ants = crowd_for(fleet.visits, ANTS)
    pheromone = np.ones((fleet.visits, len(wave.stations)))
    sharpness = TURN_GREED / (fleet.mean_pick_s or 1.0)
    best, best_s, curve = np.zeros(fleet.visits, np.intp), np.inf, []
    for iteration in range(iterations_for(_STEPS_A_VISIT * fleet.visits, effort)):
        fleet.reset(ants)
        draws = random.random((fleet.visits, ants, 1))
        turns = np.empty((fleet.visits, ants), np.intp)
        for turn in range(fleet.visits):
            dry_s = fleet.runs_dry_s()
            appeal = np.exp(sharpness * (dry_s.min(axis=1, keepdims=True) - dry_s))
            wheel = (appeal * pheromone[turn]).cumsum(axis=1)
            turns[turn] = (wheel > draws[turn] * wheel[:, -1:]).argmax(axis=1)
            if not iteration:
                turns[turn, 0] = dry_s[0].argmin()
            fleet.send(turns[turn])
        finish_s = fleet.finish_s
        if finish_s.min() < best_s:
            best, best_s = turns[:, finish_s.argmin()], float(finish_s.min())
        _lay(pheromone, (np.arange(fleet.visits), best))
        curve.append(best_s)
    return best, curve


def _lay(pheromone: Floats, trail: tuple[Ints, ...]) -> None:
    pheromone *= 1 - DECAY
    pheromone[trail] += DECAY
    np.maximum(pheromone, FAINTEST, out=pheromone)
