"""Where a robot was between its states."""

from math import dist, inf

from agents.referee.contacts import Contacts, Piece
from agents.referee.places import Point

Leg = tuple[Point, float | None]
"""A point to drive to, and when that was first allowed, if ever."""

_LONGEST_LEG_M = 50.0
"""A longer step is a jump in the reported position, not a drive."""
_MOMENT_S = 1e-4


class Track:
    def __init__(
        self, robot: str, radius_m: float, contacts: Contacts, *, pod_follows: bool
    ) -> None:
        """A pod that is not real turns up with its robot, even where another pod stands."""
        self._robot, self.radius_m, self._contacts = robot, radius_m, contacts
        self._pod_follows = pod_follows
        self._stands_loaded = False
        self._judged_loaded: bool | None = None
        """Whether the latest piece was judged with a pod. `None` if at another size."""
        self.point: Point | None = None
        self.standing = False
        self._known_s = 0.0

    def place(self, point: Point, loaded: bool, now: float) -> None:
        """Start afresh: nothing is known of the way here."""
        self.set_off()
        piece = Piece(self._robot, self.radius_m, loaded, now, now, *point)
        self._contacts.add(piece, *point, now, spare_pods=self._pod_follows)
        self.point, self._known_s, self._judged_loaded = point, now, loaded

    def follow(self, legs: list[Leg], loaded: bool, now: float) -> None:
        """Drive these legs at an even pace, but wait before each until it was allowed.

        The waits keep the track on nodes that the robot held at the time, so that correct traffic
        is never accused, however many states are lost or late.
        """
        point, time_s = self.point, self._known_s
        assert point is not None
        if self.standing:
            self.set_off()
        left_m = longest_m = 0.0
        end = point
        for to, _ in legs:
            length_m, end = dist(end, to), to
            left_m += length_m
            if length_m > longest_m:
                longest_m = length_m
        if longest_m > _LONGEST_LEG_M:
            self.place(end, loaded, now)
            return
        if not left_m and now - time_s < _MOMENT_S and loaded == self._judged_loaded:
            # An acknowledgement, most often. The next piece covers this moment too.
            return
        robot, radius_m, contacts, (x, y) = self._robot, self.radius_m, self._contacts, point
        for to, allowed_s in legs:
            length_m = dist(point, to)
            if not length_m:
                continue
            if allowed_s is not None and allowed_s > time_s:
                contacts.add(Piece(robot, radius_m, loaded, time_s, allowed_s, x, y), x, y, now)
                time_s = allowed_s
            end_s = now if length_m >= left_m else time_s + (now - time_s) * length_m / left_m
            to_x, to_y = point = to
            if end_s > time_s:
                vx, vy = (to_x - x) / (end_s - time_s), (to_y - y) / (end_s - time_s)
                piece = Piece(robot, radius_m, loaded, time_s, end_s, x, y, vx, vy)
                contacts.add(piece, to_x, to_y, now)
            x, y, time_s = to_x, to_y, end_s
            left_m -= length_m
        if time_s < now:
            contacts.add(Piece(robot, radius_m, loaded, time_s, now, x, y), x, y, now)
        self.point, self._known_s, self._judged_loaded = point, now, loaded

    def stand(self, loaded: bool) -> None:
        """Stay at the latest point until `set_off`."""
        assert self.point is not None
        self.set_off()
        x, y = self.point
        self._contacts.stand(Piece(self._robot, self.radius_m, loaded, self._known_s, inf, x, y))
        self.standing, self._stands_loaded = True, loaded

    def resize(self, radius_m: float) -> None:
        self.radius_m, self._judged_loaded = radius_m, None
        if self.standing:
            self.stand(self._stands_loaded)

    def set_off(self) -> None:
        if self.standing:
            self._contacts.set_off(self._robot)
            self.standing = False
