"""How much work a search may do. It is counted, never timed, so one seed gives one plan."""

from controller.waves.problem import Effort

ITERATIONS = 150
_FEWEST_ITERATIONS = 2
# Iterations times the length of a solution, for one search.
_STEPS = 60_000
# A method's whole work fits in this on a slow core. A shorter limit gets its share of the work.
_FULL_EFFORT_S = 15.0
# Solutions held at once times their length, which bounds the memory.
_CELLS = 300_000
_FEWEST_SOLUTIONS = 8


def iterations_for(length: int, effort: Effort) -> int:
    """Fewer for long solutions, so that the work stays about level."""
    share = 1.0 if effort.limit_s is None else min(effort.limit_s / _FULL_EFFORT_S, 1.0)
    return max(
        min(int(share * _STEPS / length), int(2 * share * ITERATIONS), ITERATIONS),
        _FEWEST_ITERATIONS,
    )


def crowd_for(length: int, wanted: int) -> int:
    """The size of a population, a colony or a swarm."""
    return max(min(_CELLS // length, wanted), _FEWEST_SOLUTIONS)
