"""Whether a robot has a pod, which is not always what it says."""

from agents.referee.places import Point
from agents.referee.pods import Pods

Spot = tuple[str | None, Point | None]
"""A node, and the very point."""


class Load:
    def __init__(self, robot: str, pods: Pods, *, real: bool) -> None:
        self.present: bool | None = None
        self._robot, self._pods, self._real = robot, pods, real
        self.forgotten = False
        """It has restarted under its pod, and reports none."""

    def report(
        self, said: bool, was: Spot, here: Spot, now: float, *, restarted: bool, drove: bool
    ) -> None:
        """Take in what a state says. `was` is `here` itself if the robot has not moved."""
        if said:
            self.forgotten = False
            if not self.present and here[0] is not None:
                self._pods.lift(self._robot, here[0])
            self.present = True
        elif not self.present:
            self.present = False
        elif not (restarted or self.forgotten):
            self._set_down(here, now)
        elif drove:
            # Nobody has told it to lift again, so it had been setting the pod down.
            self._set_down(was, now)
        elif self._real and was is not here:
            # The pod stands somewhere on the way that it had.
            self.present = self.forgotten = False
        else:
            self.forgotten = True

    def _set_down(self, spot: Spot, now: float) -> None:
        self.present = self.forgotten = False
        node, point = spot
        if node is not None and point is not None:
            self._pods.drop(self._robot, node, point, now)
