"""A process that does tasks for this one.

It is a plain subprocess, since multiprocessing cannot start one from a Dask worker.
"""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from shutil import rmtree
from tempfile import mkdtemp
from threading import Lock
from typing import Any

from podfleet.sweep.workers.parcel import Parcel
from podfleet.sweep.workers.tasks import Failure

_TRIES = 2
"""One death may be the machine's doing. The second is the task's."""
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from podfleet.sweep.workers.serving import serve; serve(sys.argv[1])"
)
_GIVE_WAY = "" if sys.platform == "win32" else "import os; os.nice(10); "
_SETTINGS = {"PYTHONHASHSEED": "0", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
"""A rule that walks a set chooses alike on every worker, and each worker keeps to one core."""


class Child:
    """Started when first needed. One thread gives it tasks, and any may close it."""

    def __init__(self, parcel: Parcel, in_background: bool = False) -> None:
        self._parcel, self._in_background = parcel, in_background
        self._process: subprocess.Popen[bytes] | None = None
        self._folder = ""
        self._lock, self._is_closed = Lock(), False

    def do(self, task: bytes) -> Any:
        status = None
        for _ in range(_TRIES):
            with self._lock:
                if self._is_closed:
                    break
                is_new = self._process is None
                try:
                    process = self._process = self._process or self._start()
                except OSError as error:
                    return Failure(f"no worker process could be started: {error.strerror}")
            assert process.stdin
            assert process.stdout
            with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
                for message in (self._parcel, task) if is_new else (task,):
                    pickle.dump(message, process.stdin)
                process.stdin.flush()
                return pickle.load(process.stdout)
            with self._lock:
                self._end()
            status = process.returncode
        how = f"by signal {-status}" if status and status < 0 else f"with status {status}"
        hint = "" if self._in_background else ". If memory is short, lower --jobs"
        return Failure(f"its process ended twice, {how}{hint}")

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._end()

    def _start(self) -> subprocess.Popen[bytes]:
        self._folder = mkdtemp(prefix="podfleet-worker-")
        program = _GIVE_WAY * self._in_background + _PROGRAM
        return subprocess.Popen(
            [sys.executable, "-c", program, self._folder, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if self._in_background else None,
            env=_SETTINGS | dict(os.environ),
            process_group=0,  # Ctrl-C is left to this process.
        )

    def _end(self) -> None:
        if self._process:
            self._process.kill()
            with suppress(OSError), self._process:
                self._process = None
        rmtree(self._folder, ignore_errors=True)
