"""Training a storage rule with PPO. Only this module needs PyTorch."""

from collections.abc import Callable, Sequence
from functools import partial
from random import Random
from typing import Any

import gymnasium
import numpy as np
import torch
from gymnasium.spaces import Box, Discrete
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.callbacks import ConvertCallback
from stable_baselines3.common.vec_env import DummyVecEnv
from torch import nn

from controller.policies.features import LIMIT, NAMES, Features
from controller.policies.rules.learned import Network
from podfleet.errors import InputError
from podfleet.model.environment import Mask, StorageEnv
from podfleet.setup import Setup

SITES = 48
"""The environments that run side by side."""
STEPS_PER_UPDATE = SITES * 512

_SHORTLIST = 16
_WIDTH = 32
_EPISODE_S = 24 * 3600.0
_SHARPNESS = 10.0
"""Scores are multiplied by this, so that a tenth of a trip can decide without large weights."""


def train(
    setups: Sequence[Setup], steps: int, seed: int, on_progress: Callable[[int], bool]
) -> Network | None:
    """`on_progress` is given the steps so far, and returns whether to go on.

    `None` if it said no before anything was learned.
    """
    # The networks are so small that more threads only wait for each other.
    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)
    learner = MaskablePPO(
        _Policy,
        DummyVecEnv([partial(_Shortlist, setup) for setup in setups]),
        # The last update overshoots `steps`, and a negative rate would undo what was learned.
        learning_rate=lambda left: 2e-3 * max(left, 0.0),
        n_steps=STEPS_PER_UPDATE // len(setups),
        batch_size=2048,
        n_epochs=3,
        gamma=0.99,
        gae_lambda=0.98,
        seed=seed % 2**31,
        policy_kwargs={"ortho_init": False},
        device="cpu",
    )
    learner.learn(steps, ConvertCallback(lambda *_: on_progress(learner.num_timesteps)))
    if not learner.policy.optimizer.state:
        return None
    linear = (part for part in learner.policy.mlp_extractor.scorer if isinstance(part, nn.Linear))
    return Network([(e.weight.detach().numpy().T, e.bias.detach().numpy()) for e in linear])


class _Shortlist(gymnasium.Wrapper[Features, np.int64, Features, np.int64]):
    """Shows only free places, and charges a place at once for the trips that it will cause."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(StorageEnv(setup, _EPISODE_S, "travel"))
        self.observation_space = Box(-LIMIT, LIMIT, (_SHORTLIST, len(NAMES)), np.float32)
        self.action_space = Discrete(_SHORTLIST)
        self._name, self._seed = setup.scenario.name, setup.scenario.seed
        self._random = Random(self._seed)
        self._usual_cost, self._steps = 0.0, 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Features, dict[str, Any]]:
        # The library counts up from the training's seed, which gives the orders of the usual runs.
        seen = self._show(*self.env.reset(seed=None if seed is None else self._seed))
        if not len(self._rows):
            raise InputError(f"scenario {self._name}: no pod is stored in a day. Raise its demand")
        return seen, {}

    def step(self, action: np.int64) -> tuple[Features, float, bool, bool, dict[str, Any]]:
        # There, on to the next pod, and one day back: over a run, these add up to all travel.
        cost = sum(self._seen[action, :3].tolist())
        self._steps += 1
        self._usual_cost += (cost - self._usual_cost) / min(self._steps, 2000)
        seen, _, is_over, is_cut, info = self.env.step(self._rows[action])
        return self._show(seen, info), self._usual_cost - cost, is_over, is_cut, {}

    def action_masks(self) -> Mask:
        return np.arange(_SHORTLIST) < len(self._rows)

    def _show(self, seen: Features, info: dict[str, Any]) -> Features:
        rows = info["action_mask"].nonzero()[0]
        if len(rows) > _SHORTLIST:
            rows = rows[self._random.sample(range(len(rows)), _SHORTLIST)]
        self._rows, self._seen = rows, np.zeros((_SHORTLIST, len(NAMES)), np.float32)
        self._seen[: len(rows)] = seen[rows]
        return self._seen


def _layers(outputs: int) -> nn.Sequential:
    hidden = (nn.Linear(len(NAMES), _WIDTH), nn.Tanh(), nn.Linear(_WIDTH, _WIDTH), nn.Tanh())
    return nn.Sequential(*hidden, nn.Linear(_WIDTH, outputs))


class _Scorer(nn.Module):
    """One network scores each place by itself, so the rule fits any number of places."""

    latent_dim_pi, latent_dim_vf = _SHORTLIST, _WIDTH

    def __init__(self) -> None:
        super().__init__()
        self.scorer, self.critic = _layers(1), _layers(_WIDTH)

    def forward(self, seen: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.forward_actor(seen), self.forward_critic(seen)

    def forward_actor(self, seen: torch.Tensor) -> torch.Tensor:
        return _SHARPNESS * self.scorer(seen.view(len(seen), _SHORTLIST, -1)).squeeze(-1)

    def forward_critic(self, seen: torch.Tensor) -> torch.Tensor:
        rows = seen.view(len(seen), _SHORTLIST, -1)
        return self.critic(rows.sum(1) / rows.any(2).sum(1, keepdim=True).clamp(min=1))


class _Policy(MaskableActorCriticPolicy):
    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = _Scorer()

    def _build(self, lr_schedule: Callable[[float], float]) -> None:
        super()._build(lr_schedule)
        self.action_net = nn.Identity()
