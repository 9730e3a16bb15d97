"""Where a robot was between its states."""

from math import hypot, inf

from agents.referee.contacts import Contacts, Piece
from agents.referee.places import Point

Leg = tuple[Point, float | None]
"""A point to drive to, and when that was first allowed, if ever."""

_LONGEST_LEG_M = 50.0
"""A longer step is a jump in the reported position, not a drive."""


class Track:
    def __init__(
        self, robot: str, radius_m: float, contacts: Contacts, *, pod_follows: bool
    ) -> None:
        """A pod that is not real turns up with its robot, even where another pod stands."""
        self._robot, self.radius_m, self._contacts = robot, radius_m, contacts
        self._pod_follows = pod_follows
        self._stands_loaded = False
        self.point: Point | None = None
        self.standing = False
        self._known_s = 0.0

    def place(self, point: Point, loaded: bool, now: float) -> None:
        """Start afresh: nothing is known of the way here."""
        self.set_off()
        piece = Piece(self._robot, self.radius_m, loaded, now, now, *point)
        self._contacts.add(piece, *point, now, spare_pods=self._pod_follows)
        self.point, self._known_s = point, now

    def follow(self, legs: list[Leg], loaded: bool, now: float) -> None:
        """Drive these legs at an even pace, but wait before each until it was allowed.

        The waits keep the track on nodes that the robot held at the time, so that correct traffic
        is never accused, however many states are lost or late.
        """
        assert self.point is not None
        self.set_off()
        robot, radius_m, add = self._robot, self.radius_m, self._contacts.add
        lengths = []
        x, y = self.point
        for (to_x, to_y), _ in legs:
            lengths.append(hypot(to_x - x, to_y - y))
            x, y = to_x, to_y
        left_m = sum(lengths)
        if left_m > _LONGEST_LEG_M and max(lengths) > _LONGEST_LEG_M:
            self.place((x, y), loaded, now)
            return
        (x, y), time_s = self.point, self._known_s
        for index, length_m in enumerate(lengths):
            if not length_m:
                continue
            (to_x, to_y), allowed_s = legs[index]
            if allowed_s is not None and allowed_s > time_s:
                add(Piece(robot, radius_m, loaded, time_s, allowed_s, x, y), x, y, now)
                time_s = allowed_s
            end_s = now if length_m >= left_m else time_s + (now - time_s) * length_m / left_m
            if end_s > time_s:
                vx, vy = (to_x - x) / (end_s - time_s), (to_y - y) / (end_s - time_s)
                add(Piece(robot, radius_m, loaded, time_s, end_s, x, y, vx, vy), to_x, to_y, now)
            x, y, time_s, left_m = to_x, to_y, end_s, left_m - length_m
        if time_s < now:
            add(Piece(robot, radius_m, loaded, time_s, now, x, y), x, y, now)
        self.point, self._known_s = (x, y), now

    def stand(self, loaded: bool) -> None:
        """Stay at the latest point until `set_off`."""
        assert self.point is not None
        self.set_off()
        x, y = self.point
        self._contacts.stand(Piece(self._robot, self.radius_m, loaded, self._known_s, inf, x, y))
        self.standing, self._stands_loaded = True, loaded

    def resize(self, radius_m: float) -> None:
        self.radius_m = radius_m
        if self.standing:
            self.stand(self._stands_loaded)

    def set_off(self) -> None:
        if self.standing:
            self._contacts.set_off(self._robot)
            self.standing = False
