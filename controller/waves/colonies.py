"""The second and third searches of Zhu et al.: ants choose the pods, then the robots' turns."""

import numpy as np
from numpy.random import Generator

from controller.waves.parts import Parts
from controller.waves.problem import Wave, WavePlan
from controller.waves.searching import iterations_for, spin
from controller.waves.timing import Fleet, Floats, Ints

ANTS = 40
DECAY = 0.1
# Pheromone stays between this and 1, so that no step is ever ruled out.
FAINTEST = 0.01
POD_GREED = 2.0
TURN_GREED = 1.0


def step_costs(parts: Parts, lineup: Ints, stations: Ints) -> Floats:
    """A robot's seconds for each place, from each choice at the place before to each choice here.

    Staying with a pod is free. Another costs the drive to it, the round trip and the setup.
    """
    wave, pods = parts.wave, parts.choices[lineup]
    before = np.roll(pods, 1, axis=0)[:, :, None]
    travel_s = wave.travel_s[pods, stations[:, None]][:, None, :]
    begins = (np.diff(stations, prepend=-1) != 0)[:, None, None]
    reach_s = np.where(begins, travel_s, wave.between_s()[before, pods[:, None, :]])
    stays = (before == pods[:, None, :]) & ~begins
    costs = np.where(stays, 0.0, reach_s + 2 * travel_s + wave.setup_s)
    return np.where(pods[:, None, :] < 0, np.inf, costs)


def choose_pods(
    parts: Parts, lineup: Ints, stations: Ints, random: Generator
) -> tuple[Ints, list[float]]:
    """The pod at each place, and the best walk's seconds after each iteration.

    Pheromone lies on the steps from pod to pod. Ants see a step's cost and that of the cheapest
    step after it. The best walk is kept stretch by stretch: wherever an ant leaves it and meets
    it again for less, it takes the ant's way.
    """
    costs = step_costs(parts, lineup, stations)
    places, width, _ = costs.shape
    ahead = costs + np.roll(costs.min(axis=2), -1, axis=0)[:, None, :]
    scale = ahead[np.isfinite(ahead)].mean() or 1.0
    appeal = (1 + (ahead - ahead.min(axis=2, keepdims=True)) / scale) ** -(4 * POD_GREED)
    pheromone = np.ones_like(costs)
    every, ants = np.arange(places), np.arange(ANTS)
    best, curve = np.zeros(places, np.intp), []
    for iteration in range(iterations_for(places)):
        wheel = (pheromone * appeal).cumsum(axis=2)
        draws = random.random((places, ANTS, 1))
        # Where each ant would go from each choice, so that the walk itself is only a look-up.
        onward = np.zeros((places, ANTS, width), np.intp)
        for choice in range(width - 1):
            onward += wheel[:, None, :, choice] <= draws * wheel[:, None, :, -1]
        walks, at = np.empty((ANTS, places), np.intp), np.zeros(ANTS, np.intp)
        for place in range(places):
            walks[:, place] = at = onward[place][ants, at]
        spent = costs[every, np.roll(walks, 1, axis=1), walks]
        leader = spent.sum(axis=1).argmin()
        best = _splice(costs, best if iteration else walks[leader], walks[leader])
        trail = every, np.roll(best, 1), best
        _lay(pheromone, trail)
        curve.append(float(costs[trail].sum()))
    return parts.choices[lineup, best], curve


def _splice(costs: Floats, best: Ints, walk: Ints) -> Ints:
    every = np.arange(len(best))
    gain = costs[every, np.roll(best, 1), best] - costs[every, np.roll(walk, 1), walk]
    stretch = np.cumsum(np.roll(best == walk, 1))
    return np.where(np.bincount(stretch, gain)[stretch] > 0, walk, best)


def choose_turns(wave: Wave, plan: WavePlan, random: Generator) -> tuple[Ints, list[float]]:
    """The station that each free robot serves, and the best finish time after each iteration.

    Pheromone lies on a station at a turn. Ants favour the station that runs out of work first, and
    at the start one of them always takes it, so the result is never later than that rule's.
    """
    fleet = Fleet(wave, plan)
    pheromone = np.ones((fleet.visits, len(wave.stations)))
    visit_s = wave.setup_s + wave.unit_s or 1.0
    best, best_s, curve = np.zeros(fleet.visits, np.intp), np.inf, []
    for iteration in range(iterations_for(3 * fleet.visits)):
        fleet.reset(ANTS)
        draws = random.random((fleet.visits, ANTS))
        turns = np.empty((fleet.visits, ANTS), np.intp)
        for turn in range(fleet.visits):
            dry_s = fleet.runs_dry_s()
            appeal = np.exp(TURN_GREED / visit_s * (dry_s.min(axis=1, keepdims=True) - dry_s))
            turns[turn] = spin(appeal * pheromone[turn], draws[turn])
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
