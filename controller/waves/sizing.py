"""How many pickers and robots to provide."""

from collections.abc import Mapping, Sequence


def pickers_for(target_s: float, completion_s: Mapping[int, float]) -> int | None:
    """The fewest pickers that meet the target, given the completion time by number of pickers."""
    return min(
        (count for count, time_s in completion_s.items() if time_s <= target_s), default=None
    )


def fleet_for(robots_required: Sequence[int], percentile: int = 95) -> int:
    """The smallest fleet that is enough for that percentage of the horizons."""
    rank = -(-percentile * len(robots_required) // 100)
    return sorted(robots_required)[rank - 1]
