"""How fast an agent's decisions are taken by the Gymnasium environments."""

from collections.abc import Callable
from statistics import median
from time import process_time
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from podfleet.model.environment import ModelEnv


def decisions_per_s(env: "ModelEnv[Any]", episodes: int, on_done: Callable[[int], object]) -> float:
    """In CPU time, with the resets; the median episode. The agent takes the first legal action."""
    rates = []
    for seed in range(1, episodes + 1):
        began_s, steps, is_over = process_time(), 0, False
        _, info = env.reset(seed=seed)
        while not is_over and (mask := info["action_mask"])[action := mask.argmax()]:
            _, _, is_terminated, is_truncated, info = env.step(action)
            steps, is_over = steps + 1, is_terminated or is_truncated
        rates.append(steps / max(process_time() - began_s, 1e-9))
        on_done(seed)
    return median(rates)
