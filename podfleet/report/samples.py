"""Sums over a run's statuses, in arrays whose size does not depend on its length."""

from math import ceil, floor
from typing import NamedTuple

import numpy as np

from podfleet.congestion import Congestion
from podfleet.report.axes import clock_step
from podfleet.report.charts import Values
from protocol.warehouse import Period, RobotStatus, Site, Status, WaveReport

_MOST_INTERVALS = 72
_SHORTEST_INTERVAL_S = 60
"""Over less, a rate only shows whether a pod happened to stand at a station."""


class Use(NamedTuple):
    """One way for a robot to spend its time."""

    key: str
    name: str


USES = (
    Use("fetching", "Fetching a pod"),
    Use("carrying", "Carrying it to a station"),
    Use("at_station", "At a station"),
    Use("storing", "Storing it"),
    Use("held_up", "Held up by a robot"),
    Use("waiting", "Waiting for room in a queue"),
    Use("charging", "Charging"),
    Use("idle", "Idle"),
    Use("stopped", "Paused, halted or absent"),
)
AT_WORK = 4
"""So many of the first uses get work done."""

_COLUMNS = {use.key.replace("_", " "): column for column, use in enumerate(USES)}


def intervals(start_s: float, end_s: float) -> Values:
    """The edges of round intervals. A scrap at either end joins its neighbour."""
    step_s = clock_step(max((end_s - start_s) / _MOST_INTERVALS, _SHORTEST_INTERVAL_S))
    inner = np.arange(ceil(start_s / step_s + 0.5), floor(end_s / step_s - 0.5) + 1) * step_s
    return np.array([start_s, *inner, end_s], dtype=float)


def ratio(parts: Values, wholes: Values | float) -> Values:
    """Zero where the whole is."""
    return np.divide(parts, wholes, out=np.zeros(np.shape(parts)), where=np.greater(wholes, 0))


def shares(seconds: Values) -> Values:
    """Each row as parts of its sum."""
    return ratio(seconds, seconds.sum(axis=-1, keepdims=True))


class Samples:
    """Each status stands for the time since the one before, as in the heat map."""

    def __init__(self, site: Site, edges: Values) -> None:
        self.edges = edges
        self.robots = {spec.name: row for row, spec in enumerate(site.robots)}
        self.stations = {station.name: row for row, station in enumerate(site.floor.stations)}
        self.robot_s = np.zeros((len(self.robots), len(USES)))
        self.fleet_s = np.zeros((len(edges) - 1, len(USES)))
        """For each interval."""
        self.interval_s = np.zeros(len(edges) - 1)
        """The time that statuses cover."""
        self.order_s = np.zeros((len(edges) - 1, 2))
        """Order-seconds in each interval: open, and of those late."""
        self.station_s = np.zeros((len(self.stations), 3))
        """For each station: seconds with a pod, order-seconds and robot-seconds."""
        self.congestion = Congestion(len(site.floor.nodes))
        self.periods: dict[float, Period] = {}
        """By start. A status holds only the latest ones."""
        self.waves: dict[int, WaveReport] = {}
        """By number, and likewise."""
        self.count = 0
        self.last: Status | None = None

    @property
    def covered_s(self) -> float:
        return float(self.interval_s.sum())

    def add(self, status: Status) -> None:
        now_s = status.measures.duration_s
        before_s = self.last.measures.duration_s if self.last else now_s
        self.last = status
        self.congestion.add(status)
        self.periods.update((period.start_s, period) for period in status.periods)
        self.waves.update((wave.number, wave) for wave in status.waves)
        if (elapsed_s := now_s - before_s) <= 0:
            return
        self.count += 1
        known = [robot for robot in status.robots if robot.name in self.robots]
        columns = np.array([_column(robot) for robot in known], dtype=int)
        self.robot_s[[self.robots[robot.name] for robot in known], columns] += elapsed_s
        spread_s = np.diff(np.clip(self.edges, before_s, now_s))
        self.interval_s += spread_s
        self.fleet_s += np.outer(spread_s, np.bincount(columns, minlength=len(USES)))
        self.order_s += np.outer(spread_s, (status.open_orders, status.late_orders))
        for station in status.stations:
            if (row := self.stations.get(station.name)) is not None:
                counts = (station.pod is not None, station.orders, station.robots)
                self.station_s[row] += np.multiply(counts, elapsed_s)


def _column(robot: RobotStatus) -> int:
    stopped = _COLUMNS["stopped"]
    column = stopped if robot.paused else _COLUMNS.get(robot.activity, stopped)
    return _COLUMNS["held up"] if column < AT_WORK and robot.waiting_for is not None else column
