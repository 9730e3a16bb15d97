"""How long a node that a robot waits for takes to reach it. docs/performance.md has the method."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from podfleet.bench.tap import Note
from protocol.warehouse import Site


class _Wait(NamedTuple):
    node: str
    freed_s: float


class _Robot:
    def __init__(self, braking_m: float) -> None:
        self.braking_m = braking_m
        self.route, self.update = "", -1
        self.base: list[tuple[int, str]] = []
        """The node where it last reported and those released beyond, by their sequence ids."""
        self.next: str | None = None
        """The first node of its horizon."""
        self.short_since_s: float | None = None


class Handovers:
    """Takes the robots' notes in order of time."""

    def __init__(self, site: Site) -> None:
        self._floor = site.floor
        self._robots = {spec.name: _Robot(spec.limits.braking_m) for spec in site.robots}
        self._wanted_by: dict[str, set[str]] = defaultdict(set)
        self._waits: dict[str, _Wait] = {}
        self.latencies_s: list[float] = []
        self.extensions_s: list[float] = []
        """From a state that leaves a robot short of room to the order that gives it more."""

    def take(self, notes: Iterable[Note]) -> None:
        for note in notes:
            (self._on_state if note.released is None else self._on_order)(note)

    def _on_state(self, note: Note) -> None:
        robot = self._robots[note.robot]
        while note.route == robot.route and robot.base[1:] and robot.base[0][0] < note.number:
            _, node = robot.base.pop(0)
            if all(node != held for _, held in robot.base):
                for name in self._wanted_by[node]:
                    if self._is_short(self._robots[name]):
                        self._waits[name] = _Wait(node, note.at_s)
        if robot.short_since_s is None and robot.next and self._is_short(robot):
            robot.short_since_s = note.at_s

    def _on_order(self, note: Note) -> None:
        name, robot = note.robot, self._robots[note.robot]
        if note.route != robot.route:
            robot.route, robot.base = note.route, []
        elif note.number <= robot.update:
            return
        known = robot.base[-1][0] if robot.base else -1
        given = [each for each in note.released or () if each[0] > known]
        robot.update, robot.base = note.number, robot.base + given
        if robot.short_since_s is not None and given:
            self.extensions_s.append(note.at_s - robot.short_since_s)
        robot.short_since_s = None
        if robot.next is not None:
            self._wanted_by[robot.next].discard(name)
        robot.next = note.horizon
        if robot.next is not None:
            self._wanted_by[robot.next].add(name)
        if (wait := self._waits.get(name)) and wait.node != robot.next:
            del self._waits[name]
            if any(node == wait.node for _, node in given):
                self.latencies_s.append(note.at_s - wait.freed_s)
        for _, node in given:
            for other in self._wanted_by[node]:
                self._waits.pop(other, None)

    def _is_short(self, robot: _Robot) -> bool:
        """Whether it lacks the room to pass the next node of its base at full speed."""
        index = self._floor.index
        ahead = [index[node] for _, node in robot.base[1:] if node in index]
        return sum(self._floor.length(*edge) for edge in pairwise(ahead)) < robot.braking_m
