"""The sequence of one picker's visits. It changes the robots required, not the time taken.

Each rule takes the visits' times and one-way travels, and the (time, travel) of the visits fixed
ahead of them, and gives a permutation of the visits' indices.
"""

from collections.abc import Sequence
from typing import Protocol

from controller.waves.overlaps import Visits
from controller.waves.spreading import spread


class SequenceRule(Protocol):
    def __call__(
        self, times_s: Sequence[float], travel_s: Sequence[float], before: Visits = ()
    ) -> list[int]: ...


def fifo(times_s: Sequence[float], travel_s: Sequence[float], before: Visits = ()) -> list[int]:
    """Keep the plan's own sequence."""
    return list(range(len(times_s)))


def lpt_spt(times_s: Sequence[float], travel_s: Sequence[float], before: Visits = ()) -> list[int]:
    """Alternate the longest and the shortest visit left."""
    falling = sorted(range(len(times_s)), key=lambda visit: -times_s[visit])
    return _from_both_ends(falling, 1)


def m_lpt_spt(
    times_s: Sequence[float], travel_s: Sequence[float], before: Visits = ()
) -> list[int]:
    """Take the pairs of lpt-spt from its two ends in turn."""
    return _from_both_ends(lpt_spt(times_s, travel_s), 2)


def fewest_robots(
    times_s: Sequence[float], travel_s: Sequence[float], before: Visits = ()
) -> list[int]:
    """Search for the sequence that holds the fewest robots at once."""
    rivals = [rule(times_s, travel_s) for rule in (fifo, lpt_spt, m_lpt_spt)]
    if len(times_s) < 2:
        return rivals[0]
    return spread(list(zip(times_s, travel_s, strict=True)), before, rivals)


def _from_both_ends(visits: list[int], step: int) -> list[int]:
    taken: list[int] = []
    left, right = 0, len(visits)
    while left < right:
        taken += visits[left : min(left + step, right)]
        left += step
        taken += visits[max(left, right - step) : right]
        right -= step
    return taken


SEQUENCES: dict[str, SequenceRule] = {
    "fifo": fifo,
    "lpt-spt": lpt_spt,
    "m-lpt-spt": m_lpt_spt,
    "fewest-robots": fewest_robots,
}
