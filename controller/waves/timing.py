"""When a plan's visits take place, given the fleet. The one model by which every method is timed.

Visits are handed out one at a time, each to the robot that is free first. The robot drives to the
pod, waits until the pod is back from any earlier visit, carries it to the station, waits for the
picker, and returns it to its place. On its first trip it sets out from the station. No traffic.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from controller.waves.problem import Wave, WavePlan

Ints = NDArray[np.intp]
Floats = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class TimedVisit:
    pod: str
    robot: int
    """From 0."""
    sent_s: float
    """When the robot sets out for the pod."""
    start_s: float
    end_s: float
    """The picker works from `start_s` to here."""
    stored_s: float
    """When the pod is back in its place, and the robot free."""


@dataclass(frozen=True, slots=True)
class Timetable:
    finish_s: float
    """When the last pick ends."""
    visits: dict[str, list[TimedVisit]]
    """Matches the plan's visits, one for one."""


def timetable(wave: Wave, plan: WavePlan) -> Timetable:
    """Follows the plan's turns. With none, the station that runs out of work first is served."""
    fleet = Fleet(wave, plan)
    fleet.reset(1)
    visits: dict[str, list[TimedVisit]] = {station: [] for station in wave.stations}
    for turn in range(fleet.visits):
        chosen = wave.stations.index(plan.turns[turn]) if plan.turns else int(fleet.neediest()[0])
        robot, *times = fleet.send(np.array([chosen]))
        station = wave.stations[chosen]
        pod = plan.visits[station][len(visits[station])].pod
        visits[station].append(TimedVisit(pod, int(robot[0]), *(float(t[0]) for t in times)))
    return Timetable(float(fleet.finish_s[0]), visits)


class Fleet:
    """Plays one plan many times side by side, a row for each way of taking turns."""

    def __init__(self, wave: Wave, plan: WavePlan) -> None:
        sequences = [plan.visits[station] for station in wave.stations]
        index = {pod: number for number, pod in enumerate(wave.pods)}
        flat = [visit for sequence in sequences for visit in sequence]
        counts = np.array([len(sequence) for sequence in sequences], np.intp)
        pods = np.array([index[visit.pod] for visit in flat], np.intp)
        self.visits = len(flat)
        self._end = np.cumsum(counts)
        self._first = self._end - counts
        self._travel_s = wave.travel_s[pods, np.repeat(np.arange(len(counts)), counts)]
        self._pick_s = np.array([wave.setup_s + wave.unit_s * visit.units for visit in flat])
        self.mean_pick_s = float(self._pick_s.sum() / max(self.visits, 1))
        self._pod = pods
        self._pods = len(index)
        self._robots = max(min(wave.robots, self.visits), 1)
        self._between_s = wave.between_s() if flat else np.zeros((0, 0))

    def reset(self, rows: int) -> None:
        self._rows = np.arange(rows)
        self.next_visit = np.tile(self._first, (rows, 1))
        self.picker_free_s = np.zeros(self.next_visit.shape)
        self._robot_free_s = np.zeros((rows, self._robots))
        self._robot_at = np.full((rows, self._robots), -1)
        self._pod_free_s = np.zeros((rows, self._pods))

    @property
    def finish_s(self) -> Floats:
        finish_s: Floats = self.picker_free_s.max(axis=1, initial=0.0)
        return finish_s

    def runs_dry_s(self) -> Floats:
        """When each station ends the work sent to it; never, if it needs no more."""
        return np.where(self.next_visit < self._end, self.picker_free_s, np.inf)

    def neediest(self) -> Ints:
        stations: Ints = self.runs_dry_s().argmin(axis=1)
        return stations

    def send(self, station: Ints) -> tuple[Ints, Floats, Floats, Floats, Floats]:
        """Hands out each row's station's next visit. Gives the numbers of a `TimedVisit`."""
        rows = self._rows
        visit = self.next_visit[rows, station]
        pod, travel_s = self._pod[visit], self._travel_s[visit]
        robot = self._robot_free_s.argmin(axis=1)
        sent_s, at = self._robot_free_s[rows, robot], self._robot_at[rows, robot]
        reach_s = sent_s + np.where(at < 0, travel_s, self._between_s[at, pod])
        arrive_s = np.maximum(reach_s, self._pod_free_s[rows, pod]) + travel_s
        start_s = np.maximum(arrive_s, self.picker_free_s[rows, station])
        end_s = start_s + self._pick_s[visit]
        stored_s = end_s + travel_s
        self.next_visit[rows, station] = visit + 1
        self.picker_free_s[rows, station] = end_s
        self._robot_free_s[rows, robot] = self._pod_free_s[rows, pod] = stored_s
        self._robot_at[rows, robot] = pod
        return robot, sent_s, start_s, end_s, stored_s
