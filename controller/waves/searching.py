"""What the searches share: how much work they may do, and the roulette wheel."""

import numpy as np

from controller.waves.timing import Floats, Ints

ITERATIONS = 150
# Steps of one search: iterations times the length of a solution.
_STEPS = 60_000
_FEWEST_ITERATIONS = 3


def iterations_for(length: int) -> int:
    """Fewer for long solutions, so that the work stays about level."""
    return min(max(_STEPS // max(length, 1), _FEWEST_ITERATIONS), ITERATIONS)


def spin(weights: Floats, draws: Floats) -> Ints:
    """A column for each row, by weight, given a draw from [0, 1). Never one that weighs nothing."""
    wheel = weights.cumsum(axis=1)
    columns: Ints = (wheel > draws[:, None] * wheel[:, -1:]).argmax(axis=1)
    return columns
