"""Children on the workers of a Dask cluster.

Each of a worker's threads has a child, so that threads use cores, and a task that kills its process
takes no worker with it.
"""

import asyncio
import logging
import re
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from importlib.metadata import version
from itertools import islice
from typing import Any
from uuid import uuid4

from distributed import (
    Client,
    KilledWorker,
    Reschedule,
    Scheduler,
    SchedulerPlugin,
    Security,
    WorkerPlugin,
    as_completed,
    get_worker,
)
from distributed.comm.core import FatalCommClosedError

from agents.context import log
from podfleet.errors import InputError, RunError
from podfleet.sweep.workers.local import Children
from podfleet.sweep.workers.parcel import Parcel
from podfleet.sweep.workers.tasks import Failure, Runner
from podfleet.words import printable

_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[0-9A-Fa-f:.]+\]):(?P<port>\d{1,5})", re.ASCII)
_BACKLOG = 2_000
"""The tasks that the scheduler is given at a time."""


class _Host(WorkerPlugin):
    """Dask puts it on every worker, and on each that joins later."""

    def __init__(self, parcel: Parcel) -> None:
        self._parcel = parcel

    def setup(self, worker: object) -> None:
        self.children, self.version = Children(self._parcel), version("podfleet")

    def teardown(self, worker: object) -> None:
        self.children.close()


class _Caretaker(SchedulerPlugin):
    """Takes the `_Host` off the workers when its client has gone, even by `kill -9`."""

    def __init__(self, name: str, client: str) -> None:
        self.name, self._client = name, client

    def remove_client(self, scheduler: Scheduler, client: str) -> None:
        if client == self._client:
            scheduler.remove_plugin(self.name)
            if self.name in scheduler.worker_plugins:
                asyncio.ensure_future(scheduler.unregister_worker_plugin(None, self.name))  # noqa: RUF006


@contextmanager
def cluster(parcel: Parcel, jobs: int | None, address: str) -> Iterator[Runner]:
    name, ours = f"podfleet-{uuid4().hex}", version("podfleet")

    def run(tasks: Iterable[bytes]) -> Iterator[tuple[int, Any]]:
        waiting, ending = enumerate(tasks), as_completed(loop=client.loop)
        running: dict[str, int] = {}
        while True:
            with _connected(address):
                for index, task in islice(waiting, (jobs or _BACKLOG) - len(running)):
                    if client.status != "running":
                        raise CancelledError
                    future = client.submit(_do, name, ours, task, key=f"podfleet-{uuid4().hex}")
                    running[future.key] = index
                    ending.add(future)
                if not running:
                    return
                future = next(ending)
                try:
                    outcome = future.result()
                except KilledWorker:
                    outcome = Failure("each Dask worker that was given it died")
            yield running.pop(future.key), outcome

    with _client(address) as client:
        with _connected(address):
            _check_versions(client, ours)
            client.register_plugin(_Caretaker(name, client.id), name)
            client.register_plugin(_Host(parcel), name)
        yield run


def _client(address: str) -> Any:
    if not (parts := _ADDRESS.fullmatch(address)) or not 0 < int(parts["port"]) < 2**16:
        raise InputError("--scheduler takes tcp://HOST:PORT or tls://HOST:PORT")
    # What matters among Dask's tracebacks comes back as an error.
    for handler in logging.getLogger("distributed").handlers:
        handler.setLevel(logging.CRITICAL)
    _check_security(is_tls=address.startswith("tls:"))
    try:
        return Client(address, set_as_default=False)
    except (OSError, FatalCommClosedError) as error:
        cause = printable(str(error.__cause__ or error).rpartition(">: ")[2])
        raise RunError(f"cannot connect to a Dask scheduler at {address}: {cause}") from None


def _check_security(*, is_tls: bool) -> None:
    """A client that finds these faults itself hangs for a minute as it ends."""
    settings = "Dask's distributed.comm.tls settings"
    try:
        connection = Security().get_connection_args("client")
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: a file in {settings} cannot be used: {error}") from None
    if is_tls and not connection["ssl_context"]:
        raise InputError(f"--scheduler: tls:// needs certificates in {settings}")
    if connection["require_encryption"] and not is_tls:
        raise InputError("--scheduler: Dask's settings require encryption, so use tls://HOST:PORT")


@contextmanager
def _connected(address: str) -> Iterator[None]:
    try:
        yield
    except (CancelledError, OSError):
        raise RunError(f"lost the connection to the Dask cluster at {address}") from None


def _check_versions(client: Any, ours: str) -> None:
    """With the standard library's function, since podfleet's own may be missing there."""
    workers = client.run(version, "podfleet", on_error="return")
    places = {f"the worker {worker}": found for worker, found in workers.items()}
    try:
        places["the scheduler"] = client.run_on_scheduler(version, "podfleet")
    except ImportError as error:
        places["the scheduler"] = error
    for place, found in places.items():
        # A worker that cannot be reached is on its way out.
        if found != ours and not isinstance(found, OSError):
            raise InputError(f"--scheduler: {_mismatch(place, found, ours)}")
    if not workers:
        log.info("the scheduler has no workers; waiting for one")


def _mismatch(place: str, found: object, ours: str) -> str:
    has = f"podfleet {found}" if isinstance(found, str) else "no podfleet"
    return printable(f"{place} has {has}. Install podfleet {ours} there")


def _do(name: str, wanted: str, task: bytes) -> Any:
    worker = get_worker()
    host = worker.plugins.get(name)
    if isinstance(host, _Host):
        if host.version != wanted:
            raise RunError(_mismatch(f"the worker {worker.address}", host.version, wanted))
        outcome = host.children.do(task)
        if not host.children.is_closed:
            return outcome
    # The worker is being stopped, which is no fault of the task's.
    raise Reschedule
