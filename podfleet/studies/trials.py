"""Many simulations on the local cores, and what their results say together."""

import os
import signal
from collections.abc import Callable, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from dataclasses import dataclass
from math import sqrt
from multiprocessing import active_children, get_context
from statistics import fmean, stdev
from typing import TypeVar

from scipy.special import stdtrit

from podfleet.errors import RunError
from podfleet.result import Result
from podfleet.running import run_simulation
from podfleet.scenario import Scenario
from podfleet.setup import prepare

Given = TypeVar("Given")
Found = TypeVar("Found")


@dataclass(frozen=True, slots=True)
class Trial:
    scenario: Scenario
    policy: tuple[str, ...]
    duration_s: float


@dataclass(frozen=True, slots=True)
class Estimate:
    mean: float
    margin: float | None
    """Half the width of its 95% confidence interval. One value gives none."""

    def shown(self, digits: int, scale: float = 1) -> str:
        margin = "" if self.margin is None else f" ± {scale * self.margin:.{digits}f}"
        return f"{scale * self.mean:.{digits}f}{margin}"


def estimate(values: Sequence[float]) -> Estimate:
    count = len(values)
    if count < 2:
        return Estimate(values[0], None)
    return Estimate(fmean(values), float(stdtrit(count - 1, 0.975)) * stdev(values) / sqrt(count))


def run_trials(
    trials: Sequence[Trial], *, jobs: int | None, on_done: Callable[[int], object]
) -> list[Result]:
    """The results, in the trials' order."""
    return in_parallel(_run, trials, jobs=jobs, on_done=on_done)


def in_parallel(
    work: Callable[[Given], Found],
    inputs: Sequence[Given],
    *,
    jobs: int | None,
    on_done: Callable[[int], object],
) -> list[Found]:
    """What `work` gives for each input, in their order, from worker processes."""
    results: list[Found] = []
    workers = min(jobs or os.cpu_count() or 1, len(inputs))
    # Ctrl-C is left to this process, which then ends the workers.
    ignore = (signal.SIGINT, signal.SIG_IGN)
    with ProcessPoolExecutor(workers, get_context("spawn"), signal.signal, ignore) as pool:
        try:
            for result in pool.map(work, inputs):
                results.append(result)
                on_done(len(results))
        except BrokenProcessPool:
            raise RunError("a worker process died. If memory is short, lower --jobs") from None
        except BaseException:
            for worker in active_children():
                worker.terminate()
            raise
    return results


def _run(trial: Trial) -> Result:
    setup = prepare(trial.scenario, policy=trial.policy, virtual=True)
    return run_simulation(setup, duration_s=trial.duration_s)
