"""Gymnasium environments over the decision model."""

from abc import ABC, abstractmethod
from typing import Any, Literal, TypeVar

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete, Space
from numpy.typing import NDArray

from controller.policies.features import LIMIT, NAMES, Features, describe
from controller.process.floor import Robot
from controller.process.ruling import Ruling
from controller.process.state import State, state_of
from podfleet.model.running import ModelResult, result_of, start_model
from podfleet.setup import Setup

Seen = TypeVar("Seen")
Cost = Literal["travel", "cycle"]
Mask = NDArray[np.bool_]


class ModelEnv(gymnasium.Env[Seen, np.int64], ABC):
    """The first actions are the storage places. docs/learning.md describes the rest."""

    def __init__(self, setup: Setup, horizon_s: float, cost: Cost, more_actions: int = 0) -> None:
        self._setup, self._horizon_s, self._by_travel = setup, horizon_s, cost == "travel"
        self._ruling: Ruling = start_model(setup, horizon_s)
        self._places = np.array(setup.site.floor.storage, np.intp)
        self.action_space = Discrete(len(self._places) + more_actions)
        self._mask: Mask = np.zeros(len(self._places) + more_actions, np.bool_)
        self._robot: Robot | None = None
        self._spent, self._is_over = 0.0, True

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Seen, dict[str, Any]]:
        super().reset(seed=seed)
        seed = int(self.np_random.integers(2**62)) if seed is None else seed
        self._ruling = start_model(self._setup, self._horizon_s, seed, self._ruling)
        self._robot, self._is_over, self._spent = self._advance(), False, 0.0
        return self._observe(), {"action_mask": self._mask.astype(np.int8)}

    def step(self, action: np.int64 | int) -> tuple[Seen, float, bool, bool, dict[str, Any]]:
        if self._is_over:
            raise gymnasium.error.ResetNeeded("the episode is over, or has not begun: call reset()")
        action, process = int(action), self._ruling.process
        is_legal = 0 <= action < len(self._mask) and bool(self._mask[action])
        # Only a step can say that an episode is over, so one without any decision has a step too.
        if self._robot:
            if not is_legal:
                action = int(self.np_random.choice(self._mask.nonzero()[0]))
            if action < len(self._places):
                process.store(self._robot, self._places.item(action))
            else:
                self._act(self._robot, action - len(self._places))
            self._robot = self._advance()
        costs, before = process.costs, self._spent
        self._spent = (costs.travel_s if self._by_travel else costs.cycle_s) + costs.penalty
        is_over = self._is_over = self._robot is None
        is_cut = is_over and process.floor.out.now >= self._horizon_s
        seen = self._observe()
        info = {"action_mask": self._mask.astype(np.int8), "was_legal": is_legal}
        return seen, before - self._spent, is_over and not is_cut, is_cut, info

    def action_masks(self) -> Mask:
        return self._mask.copy()

    def state(self) -> State:
        return state_of(self._ruling.process)

    def result(self) -> ModelResult:
        """Of the episode so far."""
        return result_of(self._ruling)

    def _place_space(self) -> Space[Any]:
        return Box(-LIMIT, LIMIT, (len(self._places), len(NAMES)), np.float32)

    def _observe_places(self) -> Features:
        """Sets their part of the mask too."""
        robot, floor = self._robot, self._ruling.process.floor
        if not (robot and robot.pod):
            self._mask[: len(self._places)] = False
            return np.zeros((len(self._places), len(NAMES)), np.float32)
        self._mask[: len(self._places)] = floor.inventory.vacant[self._places]
        following = robot.next.pod if robot.next else None
        return describe(floor, robot.name, robot.pod, following, self._places)

    @abstractmethod
    def _advance(self) -> Robot | None:
        """The robot that the next decision is for."""

    @abstractmethod
    def _observe(self) -> Seen: ...

    def _act(self, robot: Robot, action: int) -> None:
        """One of the actions after the places, counted from 0."""


class StorageEnv(ModelEnv[Features]):
    """The agent stores pods, and rules make the other decisions."""

    def __init__(self, setup: Setup, horizon_s: float, cost: Cost) -> None:
        super().__init__(setup, horizon_s, cost)
        self.observation_space = self._place_space()

    def _advance(self) -> Robot | None:
        return self._ruling.until_storage()

    def _observe(self) -> Features:
        return self._observe_places()
