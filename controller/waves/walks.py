"""The second stage's problem: which pod serves each place of a line-up.

A walk is one of the part's choices at each place. Its cost is the sum of its steps' costs.
"""

import numpy as np

from controller.waves.parts import Parts
from controller.waves.timing import Floats, Ints

# Where the pickers are the bottleneck, travel only decides between walks with equally many visits.
_SPARE_ROBOTS_WEIGHT = 0.05


def step_costs(parts: Parts, lineup: Ints, stations: Ints) -> Floats:
    """Seconds for each place, from each choice at the place before to each choice here.

    Staying with a pod is free. Another costs the drive to it, the round trip and the setup.
    """
    wave, pods = parts.wave, parts.choices[lineup]
    before, here = np.roll(pods, 1, axis=0)[:, :, None], pods[:, None, :]
    travel_s = wave.travel_s[here, stations[:, None, None]]
    begins = (np.diff(stations, prepend=-1) != 0)[:, None, None]
    drive_s = np.where(begins, travel_s, wave.between_s()[before, here]) + 2 * travel_s
    if _robots_to_spare(parts):
        drive_s *= _SPARE_ROBOTS_WEIGHT
    costs = np.where((before == here) & ~begins, 0.0, drive_s + wave.setup_s)
    return np.where(here < 0, np.inf, costs)


def steps(walks: Ints) -> tuple[Ints, Ints, Ints]:
    """The steps of one walk, or of a walk in each row, as an index into the costs."""
    before = np.roll(walks, 1, axis=-1)
    before[..., 0] = 0
    return np.arange(walks.shape[-1]), before, walks


def cheapest_walk(costs: Floats) -> Ints:
    """Exact, since a step's cost depends on nothing before it."""
    to_go = np.zeros(costs.shape[1])
    onward = np.empty(costs.shape[:2], np.intp)
    for place in reversed(range(len(costs))):
        totals = costs[place] + to_go
        onward[place], to_go = totals.argmin(axis=1), totals.min(axis=1)
    walk, at = np.empty(len(costs), np.intp), 0
    for place in range(len(costs)):
        walk[place] = at = onward[place, at]
    return walk


def _robots_to_spare(parts: Parts) -> bool:
    """Whether, on the greedy plan's visits, the fleet has less to do than the pickers."""
    wave, pods = parts.wave, parts.choices[:, 0]
    visited = pods[np.diff(pods, prepend=-1) != 0]
    picking_s = len(visited) * wave.setup_s + parts.pick_s.sum()
    driving_s = 2 * wave.travel_s[visited].mean(axis=1).sum()
    driving_s += wave.between_s()[np.roll(visited, 1), visited].sum()
    return bool((picking_s + driving_s) / max(wave.robots, 1) < picking_s / len(wave.stations))
