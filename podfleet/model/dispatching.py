"""The Gymnasium environment in which the agent makes all of the model's decisions."""

from itertools import islice

import numpy as np
from gymnasium.spaces import Box, Dict

from controller.inventory import Pod
from controller.policies.features import LIMIT, Features
from controller.process.backlog import Line
from controller.process.floor import Errand, Robot
from controller.process.state import picked_s
from podfleet.model.environment import Cost, ModelEnv
from podfleet.setup import Setup
from protocol.floor import Role

OFFERS = 16
"""How many pairs of an order and a pod are offered at once, the most urgent first."""


class DispatchEnv(ModelEnv[dict[str, Features]]):
    """After the places, an offer has an action for each station and one to stay.

    As in the paper, none waits: that costs nothing, so the best policy would never work.
    """

    def __init__(self, setup: Setup, horizon_s: float, cost: Cost) -> None:
        stations = len(setup.site.floor.having(Role.PICK))
        super().__init__(setup, horizon_s, cost, OFFERS * (stations + 1))
        self._offers: list[tuple[Line, Pod]] = []
        self._no_more = self._mask[len(self._places) :].copy()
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
        process, robot, places = self._ruling.process, self._robot, self._observe_places()
        floor, stations = process.floor, list(process.floor.stations.values())
        offers = np.zeros((OFFERS, 3 + len(stations)), np.float32)
        queues = np.zeros((len(stations), 2), np.float32)
        self._mask = np.concatenate((self._mask, self._no_more))
        if robot:
            self._offers = self._offers_for(robot)
            now, scale = floor.out.now, 1 / floor.ground(robot.name).mean_s
            done_s = picked_s(process)
            if count := len(self._offers):
                nodes = np.array([floor.node_of(pod) for _, pod in self._offers])
                offers[:count, 1] = [process.picking_s(order) for order, _ in self._offers]
                offers[:count, 2] = robot.roadmap.seconds_from(robot.node, False, nodes)
                for column, station in enumerate(stations, 3):
                    offers[:count, column] = robot.roadmap.seconds_to(station.node, True, nodes)
                offers *= scale
                offers[:count, 0] = [(order.due_s - now) / 3600 for order, _ in self._offers]
            for row, station in enumerate(stations):
                clear_s = max((done_s[name] for name in station.robots), default=now)
                queues[row] = len(station.robots) / len(floor.robots), (clear_s - now) * scale
            legal = self._mask[len(self._places) :].reshape(OFFERS, -1)[: len(self._offers)]
            legal[:, :-1], legal[:, -1] = True, bool(robot.pod)
        for seen in (offers, queues):
            seen.clip(-LIMIT, LIMIT, out=seen)
        return {"places": places, "offers": offers, "stations": queues}

    def _offers_for(self, robot: Robot) -> list[tuple[Line, Pod]]:
        book = self._ruling.process.floor.orders
        if (pod := robot.pod) is None:
            pairs = ((order, pod) for order in book.by_urgency() for pod in book.pods_for(order))
            return list(islice(pairs, OFFERS))
        return [(order, pod) for order in islice(book.covered_by(pod), OFFERS)]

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
