"""Doing many pieces of work at once, on the local cores or on a Dask cluster.

Either way the work is done by a `Child`: a process that takes one task after another, and has its
own copy of the user's files.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from podfleet.errors import InputError, RunError, needs_extra
from podfleet.sweep.workers.local import local_cores
from podfleet.sweep.workers.parcel import Parcel, dumps, pack
from podfleet.sweep.workers.tasks import Failure, Runner

__all__ = ["Failure", "Parcel", "Pool", "Workers", "in_parallel", "pack"]

Given = TypeVar("Given")
Found = TypeVar("Found")


@dataclass(frozen=True, slots=True)
class Pool:
    runner: Runner

    def each(
        self, work: Callable[[Given], Found], inputs: Sequence[Given]
    ) -> Iterator[tuple[int, Found | Failure]]:
        """Each input's index and outcome, as they come."""
        return self.runner(dumps(partial(work, given)) for given in inputs)

    def all(
        self,
        work: Callable[[Given], Found],
        inputs: Sequence[Given],
        on_done: Callable[[int], object],
    ) -> list[Found]:
        """The outcomes in the inputs' order. The first failure is raised."""
        results: dict[int, Found] = {}
        for index, outcome in self.each(work, inputs):
            if isinstance(outcome, Failure):
                raise (InputError if outcome.is_bad_input else RunError)(outcome.reason)
            results[index] = outcome
            on_done(len(results))
        return [results[index] for index in range(len(inputs))]


@dataclass(frozen=True, slots=True)
class Workers:
    """Where work is done, and how much of it at once."""

    jobs: int | None = None
    scheduler: str | None = None
    in_background: bool = False
    """Local children then give way to other processes, and what they print is dropped."""

    @contextmanager
    def opened(self, parcel: Parcel) -> Iterator[Pool]:
        """Leaving the block ends whatever is still running."""
        if self.scheduler is None:
            place = local_cores(parcel, self.jobs, self.in_background)
        else:
            with needs_extra("dask", "--scheduler"):
                from podfleet.sweep.workers.cluster import cluster

            place = cluster(parcel, self.jobs, self.scheduler)
        with place as runner:
            yield Pool(runner)


def in_parallel(
    work: Callable[[Given], Found],
    inputs: Sequence[Given],
    workers: Workers,
    on_done: Callable[[int], object],
) -> list[Found]:
    """What `work` gives for each input, in their order."""
    with workers.opened(pack(inputs)) as pool:
        return pool.all(work, inputs, on_done)
