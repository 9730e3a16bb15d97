"""Children on this machine's cores."""

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from threading import Lock, get_ident
from typing import Any

from podfleet.sweep.workers.child import Child
from podfleet.sweep.workers.parcel import Parcel
from podfleet.sweep.workers.tasks import Failure, Runner


class Children:
    """One for each thread that brings a task."""

    def __init__(self, parcel: Parcel, in_background: bool = False) -> None:
        self._parcel, self._lock, self.is_closed = parcel, Lock(), False
        self._in_background = in_background
        self._children: dict[int, Child] = {}

    def do(self, task: bytes) -> Any:
        with self._lock:
            if self.is_closed:
                return Failure("the work was called off")
            child = self._children.setdefault(get_ident(), Child(self._parcel, self._in_background))
        return child.do(task)

    def close(self) -> None:
        with self._lock:
            self.is_closed = True
        for child in self._children.values():
            child.close()


@contextmanager
def local_cores(parcel: Parcel, jobs: int | None, in_background: bool) -> Iterator[Runner]:
    children, width = Children(parcel, in_background), jobs or cores()

    def run(tasks: Iterable[bytes]) -> Iterator[tuple[int, Any]]:
        waiting = enumerate(tasks)
        running: dict[Future[Any], int] = {}
        while True:
            for index, task in islice(waiting, width - len(running)):
                running[threads.submit(children.do, task)] = index
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()

    with ThreadPoolExecutor(width) as threads:
        try:
            yield run
        finally:
            children.close()


def cores() -> int:
    """A batch system or a container may allow fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
