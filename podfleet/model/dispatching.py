"""The Gymnasium environment in which the agent makes all of the model's decisions."""

import numpy as np
from gymnasium.spaces import Box, Dict

from controller.inventory import Pod
from controller.policies.features import LIMIT, Features
from controller.process.backlog import Line
from controller.process.floor import Errand, Robot
from controller.process.state import picked_s
from controller.traffic.roadmap import Roadmap
from podfleet.model.environment import Cost, ModelEnv
from podfleet.setup import Setup
from protocol.floor import Role

OFFERS = 16
"""How many pairs of an order and a pod are offered at once, the most urgent first."""

_LOWEST, _HIGHEST = np.array(-LIMIT, np.float32), np.array(LIMIT, np.float32)


class DispatchEnv(ModelEnv[dict[str, Features]]):
    """After the places, an offer has an action for each station and one to stay.

    As in the paper, none waits: that costs nothing, so the best policy would never work.
    """

    def __init__(self, setup: Setup, horizon_s: float, cost: Cost) -> None:
        stations = len(setup.site.floor.having(Role.PICK))
        super().__init__(setup, horizon_s, cost, OFFERS * (stations + 1))
        self._offers: list[tuple[Line, Pod]] = []
        self._tables: dict[Roadmap, Features] = {}
        offer, where = np.divmod(np.arange(OFFERS * (stations + 1)), stations + 1)
        self._legal = {
            (has_pod, count): (offer < count) & ((where < stations) | has_pod)
            for has_pod in (False, True)
            for count in range(OFFERS + 1)
        }
        """The mask after the places, by whether the robot has a pod and the number of offers."""
        self.observation_space = Dict(  # type: ignore[assignment]
            places=self._place_space(),
            offers=Box(-LIMIT, LIMIT, (OFFERS, 3 + stations), np.float32),
            stations=Box(-LIMIT, LIMIT, (stations, 2), np.float32),
        )

    def _advance(self) -> Robot | None:
        process = self._ruling.process
        while robot := process.advance():
            if robot.pod or process.floor.orders.first:
                return robot
            process.wait(robot)
        return None

    def _observe(self) -> dict[str, Features]:
        robot, stations = self._robot, len(self._ruling.process.queues)
        offers = np.zeros((OFFERS, 3 + stations), np.float32)
        queues = np.zeros((stations, 2), np.float32)
        self._offers = []
        if robot:
            floor, pod = self._ruling.process.floor, robot.pod
            book, scale = floor.orders, 1 / floor.ground(robot.name).mean_s
            self._offers = book.offers_from(pod, OFFERS) if pod else book.offers(OFFERS)
            if self._offers:
                self._describe_offers(robot, scale, offers[: len(self._offers)])
            self._describe_stations(scale, queues)
        legal = self._legal[bool(robot and robot.pod), len(self._offers)]
        self._mask[len(self._places) :] = legal
        return {"places": self._observe_places(), "offers": offers, "stations": queues}

    def _describe_offers(self, robot: Robot, scale: float, rows: Features) -> None:
        process, roadmap = self._ruling.process, robot.roadmap
        now, picking_s = process.floor.out.now, process.picking_s
        if robot.pod:
            rows[:] = self._to_stations(roadmap)[robot.node]
        else:
            nodes = np.array([pod.node for _, pod in self._offers], np.intp)
            rows[:] = self._to_stations(roadmap).take(nodes, 0)
            rows[:, 2] = roadmap.seconds_from(robot.node, False, nodes)
        rows[:, 1] = [picking_s[order.units] for order, _ in self._offers]
        rows *= scale
        rows[:, 0] = [(order.due_s - now) / 3600 for order, _ in self._offers]
        # Together these take half the time of `clip`.
        np.maximum(np.minimum(rows, _HIGHEST, out=rows), _LOWEST, out=rows)

    def _to_stations(self, roadmap: Roadmap) -> Features:
        """For each node, an offer's row with only the seconds from there to the stations."""
        if (table := self._tables.get(roadmap)) is None:
            stations = self._ruling.process.floor.stations.values()
            seconds = np.column_stack([roadmap.seconds_to(s.node, True) for s in stations])
            table = self._tables[roadmap] = np.pad(seconds, ((0, 0), (3, 0)))
        return table

    def _describe_stations(self, scale: float, rows: Features) -> None:
        floor, done_s = self._ruling.process.floor, picked_s(self._ruling.process)
        for row, station in enumerate(floor.stations.values()):
            if station.robots:
                clear_s = max(map(done_s.__getitem__, station.robots)) - floor.out.now
                rows[row, 0] = len(station.robots) / len(floor.robots)
                rows[row, 1] = min(clear_s * scale, LIMIT)

    def _act(self, robot: Robot, action: int) -> None:
        process = self._ruling.process
        stations = list(process.floor.stations.values())
        offer, where = divmod(action, len(stations) + 1)
        order, pod = self._offers[offer]
        if where == len(stations):
            process.stay(robot, order)
        elif robot.pod:
            process.requeue(robot, order, stations[where])
        else:
            process.retrieve(robot, Errand(order, pod, stations[where]))
