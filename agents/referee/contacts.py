"""Finds discs that touch while they move.

A robot's track is a chain of straight pieces at constant speed, known only up to its latest state.
Each new piece is compared with the pieces already known for the same time and place, so a pair is
judged when the later of the two robots reports. A robot that cannot move, and a stored pod, is a
piece with no end, which makes driving into it show at once.
"""

from collections import defaultdict, deque
from math import inf, sqrt

from msgspec import Struct

from agents.referee.places import Cell, cells
from agents.referee.tally import Tally

SILENT_S = 35.0
"""VDA 5050 asks for a state every 30 s. A robot that is quiet for longer is taken to stand."""

_MEMORY_S = 2 * SILENT_S
_GRAZE_M = 1e-6
_SAME_CONTACT_S = 1e-3
_FEW = 20_000


class Piece(Struct, gc=False, eq=False):
    """A robot's motion from `x`, `y`. For a stored pod the `name` is that of its node."""

    name: str
    radius_m: float
    loaded: bool
    start_s: float
    end_s: float
    x: float
    y: float
    vx: float = 0.0
    vy: float = 0.0
    known_s: float = 0.0
    """When it was judged."""


def _touch(a: Piece, b: Piece, reach_m: float) -> tuple[float, float] | None:
    """From when until when two pieces are closer than `reach_m`."""
    start_s = a.start_s if a.start_s > b.start_s else b.start_s
    span_s = (a.end_s if a.end_s < b.end_s else b.end_s) - start_s
    if span_s < 0:
        return None
    a_s, b_s = start_s - a.start_s, start_s - b.start_s
    x, y = a.x + a.vx * a_s - b.x - b.vx * b_s, a.y + a.vy * a_s - b.y - b.vy * b_s
    vx, vy = a.vx - b.vx, a.vy - b.vy
    gap = x * x + y * y - (reach_m - _GRAZE_M) ** 2
    square, closing = vx * vx + vy * vy, -x * vx - y * vy
    if square < 1e-18:
        return (start_s, start_s + span_s) if gap < 0 else None
    discriminant = closing * closing - square * gap
    if discriminant <= 0:
        return None
    root = sqrt(discriminant)
    first_s, last_s = (closing - root) / square, (closing + root) / square
    if first_s > span_s or last_s < 0:
        return None
    return start_s + max(first_s, 0.0), start_s + min(last_s, span_s)


class _Square:
    """What is in one cell."""

    __slots__ = ("pods", "recent", "standing")

    def __init__(self) -> None:
        self.recent: deque[Piece] = deque()
        self.standing: list[Piece] = []
        self.pods: list[Piece] = []


class Contacts:
    def __init__(self, pod_radius_m: float, tally: Tally) -> None:
        self._pod_radius_m, self._tally = pod_radius_m, tally
        self._squares: defaultdict[Cell, _Square] = defaultdict(_Square)
        self._standing: dict[str, tuple[Piece, list[Cell]]] = {}
        self._pods: dict[str, tuple[Piece, list[Cell]]] = {}
        self._touched_until_s: dict[tuple[str, str], float] = {}
        self._tidy_at = _FEW

    def tidy(self, now: float) -> None:
        """Forget where nobody is any more, once that is much: a vehicle may claim any place."""
        if len(self._squares) + len(self._touched_until_s) < self._tidy_at:
            return
        since_s = now - _MEMORY_S
        for cell, square in list(self._squares.items()):
            is_recent = square.recent and square.recent[-1].known_s >= since_s
            if not (is_recent or square.standing or square.pods):
                del self._squares[cell]
        self._touched_until_s = {k: s for k, s in self._touched_until_s.items() if s >= since_s}
        self._tidy_at = _FEW + 2 * (len(self._squares) + len(self._touched_until_s))

    def add(
        self, piece: Piece, to_x: float, to_y: float, now: float, *, spare_pods: bool = False
    ) -> None:
        """Judge the next piece of a robot's track, which ends at this point.

        With `spare_pods`, a contact with a stored pod that begins here does not count.
        """
        name, start_s, x, y = piece.name, piece.start_s, piece.x, piece.y
        piece.known_s, forgotten_s = now, now - _MEMORY_S
        pod_m = self._pod_radius_m if piece.loaded else 0.0
        margin_m = pod_m if pod_m > piece.radius_m else piece.radius_m
        left, right = (x, to_x) if x < to_x else (to_x, x)
        bottom, top = (y, to_y) if y < to_y else (to_y, y)
        robots: list[Piece] = []
        pods: list[Piece] = []
        for cell in cells(left - margin_m, bottom - margin_m, right + margin_m, top + margin_m):
            square = self._squares[cell]
            recent = square.recent
            for other in reversed(recent):
                if other.known_s < start_s:
                    break
                if other.name != name:
                    robots.append(other)
            recent.append(piece)
            while recent[0].known_s < forgotten_s:
                recent.popleft()
            robots += square.standing
            if pod_m:
                low, high = bottom - 2.0 * pod_m, top + 2.0 * pod_m
                for pod in square.pods:
                    if low < pod.y < high and left - 2.0 * pod_m < pod.x < right + 2.0 * pod_m:
                        pods.append(pod)
        if robots or pods:
            self._judge(piece, robots, pods, spare_pods)

    def _judge(
        self, piece: Piece, robots: list[Piece], pods: list[Piece], spare_pods: bool
    ) -> None:
        name, pods_m = piece.name, 2 * self._pod_radius_m if piece.loaded else 0.0
        found = []
        for pod in pods:
            if times := _touch(piece, pod, pods_m):
                found.append((times, f"the pod on {name!r}", f"the pod at {pod.name!r}"))
        if spare_pods:
            self._touched_until_s.update({(one, pod): times[1] for times, one, pod in found})
        for other in robots:
            reach_m = piece.radius_m + other.radius_m
            if other.loaded and pods_m > reach_m:
                reach_m = pods_m
            if times := _touch(piece, other, reach_m):
                found.append((times, repr(min(name, other.name)), repr(max(name, other.name))))
        if found:
            self._count(found)

    def _count(self, found: list[tuple[tuple[float, float], str, str]]) -> None:
        for (start_s, end_s), one, other in sorted(found):
            until_s = self._touched_until_s.get((one, other), -inf)
            self._touched_until_s[one, other] = max(until_s, end_s)
            if start_s > until_s + _SAME_CONTACT_S:
                self._tally.add("collisions", start_s, f"{one} touched {other}")

    def stand(self, piece: Piece) -> None:
        """Keep a robot in one place until `set_off`."""
        covered = self._around(piece, max(piece.radius_m, self._pod_radius_m))
        self._standing[piece.name] = piece, covered
        for cell in covered:
            self._squares[cell].standing.append(piece)

    def set_off(self, robot: str) -> None:
        piece, covered = self._standing.pop(robot)
        for cell in covered:
            self._squares[cell].standing.remove(piece)

    def store_pod(self, node: str, x: float, y: float, now: float) -> None:
        self.lift_pod(node)
        pod = Piece(node, self._pod_radius_m, True, now, inf, x, y)
        covered = self._around(pod, pod.radius_m)
        self._pods[node] = pod, covered
        for cell in covered:
            self._squares[cell].pods.append(pod)

    def lift_pod(self, node: str) -> None:
        if node in self._pods:
            pod, covered = self._pods.pop(node)
            for cell in covered:
                self._squares[cell].pods.remove(pod)

    @staticmethod
    def _around(piece: Piece, margin_m: float) -> list[Cell]:
        return cells(piece.x - margin_m, piece.y - margin_m, piece.x + margin_m, piece.y + margin_m)
