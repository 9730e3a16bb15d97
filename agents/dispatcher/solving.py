"""Planning waves away from the control loop."""

import asyncio
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress

import msgspec

from controller.events import Solve, Solved
from controller.waves.methods import METHODS
from controller.waves.problem import Effort

GRACE_S = 15.0
"""Real seconds beyond the limit, for the process to start and for a search to round off."""


class Solver:
    """One job at a time: a new one ends the one before, whose plan nobody wants any more."""

    def __init__(self, limit_s: float | None) -> None:
        """With no limit it is on the virtual clock, where solving takes no time."""
        self._limit_s = limit_s
        self._jobs = asyncio.Queue[Solve]()

    def submit(self, job: Solve) -> None:
        self._jobs.put_nowait(job)

    async def run(self, deliver: Callable[[Solved], None]) -> None:
        async def work(job: Solve) -> None:
            limit_s = self._limit_s
            deliver(solve_here(job) if limit_s is None else await solve_apart(job, limit_s))

        async with asyncio.TaskGroup() as tasks:
            working = tasks.create_task(work(await self._jobs.get()))
            while True:
                job = await self._jobs.get()
                working.cancel()
                working = tasks.create_task(work(job))


def solve_here(job: Solve, limit_s: float | None = None) -> Solved:
    try:
        return Solved(job.request, METHODS[job.method](job.wave, Effort(job.seed, limit_s)))
    except Exception as error:
        return Solved(job.request, None, f"failed with {error!r:.200}")


async def solve_apart(job: Solve, limit_s: float) -> Solved:
    """In a process of its own, which shares no lock with the loop and can be ended at any time."""
    process = None
    try:
        # -P keeps the user's folder, which may have a `controller` of its own, off the path.
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-c", f"from {__name__} import main; main()"),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.DEVNULL,
            start_new_session=True,
        )
        async with asyncio.timeout(limit_s + GRACE_S):
            answer, _ = await process.communicate(pickle.dumps((job, limit_s)))
        return msgspec.json.decode(answer.splitlines()[-1], type=Solved)
    except TimeoutError:
        failure = f"had no plan after {limit_s + GRACE_S:g} s"
    except OSError as error:
        failure = f"could not be started ({error.strerror})"
    except (IndexError, msgspec.DecodeError):
        failure = "ended with no plan"
    finally:
        if process and process.returncode is None:
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()
    return Solved(job.request, None, failure)


def main() -> None:
    if sys.platform != "win32":
        os.nice(5)
    # It comes from the dispatcher that started this process, and never from the bus.
    job, limit_s = pickle.load(sys.stdin.buffer)
    sys.stdout.buffer.write(b"\n" + msgspec.json.encode(solve_here(job, limit_s)))
