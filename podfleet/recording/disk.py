"""The file under a recording. Whatever the disk does, the run goes on."""

from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from threading import Thread

from agents.context import log
from podfleet.errors import InputError
from protocol.codec import MIB

MAX_UNWRITTEN_BYTES = 128 * MIB
_CLOSING_S = 30.0


class Disk:
    """As much of a stream as the MCAP writer needs. Unless `patient`, a thread does the writing."""

    def __init__(self, path: Path, *, patient: bool) -> None:
        try:
            self._file = path.open("xb", buffering=0)
        except FileExistsError:
            raise InputError(f"--record {path}: it exists. Name a new file, or remove it") from None
        except OSError as error:
            is_missing = isinstance(error, FileNotFoundError)
            why = f"there is no folder {path.parent}" if is_missing else error.strerror
            raise InputError(f"--record {path}: it cannot be written: {why}") from None
        self.path, self.failed = path, False
        self._parts: list[bytes] = []
        self._given = self._written = 0
        self._queue: SimpleQueue[bytes | None] = SimpleQueue()
        self._thread = None if patient else Thread(target=self._keep_writing, daemon=True)
        if self._thread:
            self._thread.start()

    def write(self, data: bytes) -> None:
        self._parts.append(data)
        self._given += len(data)

    def tell(self) -> int:
        return self._given

    def flush(self) -> None:
        data, self._parts = b"".join(self._parts), []
        if self._thread is None:
            self._store(data)
        elif self._given - self._written > MAX_UNWRITTEN_BYTES:
            self._fail("the disk is too slow")
        elif data:
            self._queue.put(data)

    def close(self) -> None:
        self.flush()
        if self._thread:
            self._queue.put(None)
            self._thread.join(_CLOSING_S)
            if self._thread.is_alive():
                self._fail("the disk is too slow")
                return
        try:
            self._file.close()
        except OSError as error:
            self._fail(error.strerror)

    def remove(self) -> None:
        self.close()
        with suppress(OSError):
            self.path.unlink()

    def _keep_writing(self) -> None:
        while (data := self._queue.get()) is not None:
            self._store(data)

    def _store(self, data: bytes) -> None:
        left = memoryview(data)
        try:
            while left and not self.failed:
                left = left[self._file.write(left) :]
        except OSError as error:
            self._fail(error.strerror)
        self._written += len(data)

    def _fail(self, why: str | None) -> None:
        if not self.failed:
            self.failed = True
            log.warning("the recording %s ends here (%s). The run goes on", self.path, why)
