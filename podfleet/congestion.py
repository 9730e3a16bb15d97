"""Where on the floor robots spend their time, and where they hold each other up."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from protocol.warehouse import Status

_WORKING = frozenset({"fetching", "carrying", "at station", "storing"})


class Congestion:
    """Robot-seconds at each node, sampled from one run's statuses."""

    def __init__(self, nodes: int, *, half_life_s: float | None = None) -> None:
        """With a half-life, older traffic fades."""
        self.busy_s: NDArray[np.float64] = np.zeros(nodes)
        """Of robots at work."""
        self.held_s: NDArray[np.float64] = np.zeros(nodes)
        """Of those among them that stood behind another robot."""
        self._half_life_s = half_life_s
        self._last_s: float | None = None

    def add(self, status: Status, trails: Mapping[str, Sequence[int]] | None = None) -> None:
        """Each robot counts where it is now, for the time since the status before.

        One that is driving shares that time among the nodes of its trail since then, if known.
        """
        now_s = status.measures.duration_s
        elapsed_s = 0.0 if self._last_s is None else max(now_s - self._last_s, 0.0)
        self._last_s = now_s
        if self._half_life_s:
            for seconds in (self.busy_s, self.held_s):
                seconds *= 0.5 ** (elapsed_s / self._half_life_s)
        for robot in status.robots:
            node = robot.node
            if robot.activity not in _WORKING or node is None or node >= len(self.busy_s):
                continue
            is_held = robot.waiting_for is not None
            stands = is_held or robot.activity == "at station"
            trail = (trails.get(robot.name) if trails and not stands else None) or (node,)
            for each in trail:
                self.busy_s[each] += elapsed_s / len(trail)
            if is_held:
                self.held_s[node] += elapsed_s
