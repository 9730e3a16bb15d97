"""Which robots hold which nodes."""

from collections import deque
from typing import NamedTuple

from agents.referee.tally import Tally


class _Suspicion(NamedTuple):
    when_s: float
    node: str
    robot: str
    holders: list[str]


class Holds:
    """A robot holds a node once for standing on it and once for each released visit to come."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._holders: dict[str, list[str]] = {}
        self.suspicions: deque[_Suspicion] = deque()

    def take(self, node: str, robot: str) -> None:
        self._holders.setdefault(node, []).append(robot)

    def free(self, node: str, robot: str) -> None:
        holders = self._holders[node]
        holders.remove(robot)
        if not holders:
            del self._holders[node]

    def suspect(self, node: str, robot: str, now: float) -> bool:
        """Note it if a node that is being released to this robot belongs to others."""
        holders = self._holders.get(node)
        if not holders or robot in holders:
            return False
        self.suspicions.append(_Suspicion(now, node, robot, holders.copy()))
        return True

    def judge(self, until_s: float) -> None:
        """Count the suspicions up to this time that no state has cleared since.

        They wait because a route can overtake the very state that made its release right.
        """
        while self.suspicions and self.suspicions[0].when_s <= until_s:
            when_s, node, robot, holders = self.suspicions.popleft()
            if still := [other for other in holders if other in self._holders.get(node, ())]:
                finding = f"node {node!r} was released to {robot!r} while {still[0]!r} held it"
                self._tally.add("release_overlaps", when_s, finding)
