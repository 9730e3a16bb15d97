"""The private socket between a run and one of its workers. Nothing on it comes from the bus."""

import asyncio
import logging
import pickle
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any


class Line:
    """Threads do the waiting, so that neither side can hold up the other's loop."""

    def __init__(
        self, socket: Connection, on_word: Callable[..., object], on_end: Callable[[], object]
    ) -> None:
        """`on_word` is called in the loop, and `on_end` in a thread, even if the loop hangs."""
        self._socket, self._on_word, self._on_end = socket, on_word, on_end
        self._loop = asyncio.get_running_loop()
        self._unsent = SimpleQueue[bytes]()
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._writer.start()
        self._reader.start()

    def say(self, *word: Any) -> None:
        self._unsent.put(pickle.dumps(word))

    def close(self) -> None:
        """Once the other side has gone."""
        self._unsent.put(b"")
        self._writer.join()
        self._reader.join()
        self._socket.close()

    def _write(self) -> None:
        with suppress(OSError):
            while data := self._unsent.get():
                self._socket.send_bytes(data)

    def _read(self) -> None:
        with suppress(EOFError, OSError, RuntimeError):
            while True:
                self._loop.call_soon_threadsafe(self._deliver, self._socket.recv_bytes())
        self._on_end()

    def _deliver(self, data: bytes) -> None:
        self._on_word(*pickle.loads(data))


class LogTo(logging.Handler):
    """Passes each record to the other side."""

    def __init__(self, line: Line) -> None:
        super().__init__()
        self._line = line

    def emit(self, record: logging.LogRecord) -> None:
        self._line.say("log", record.levelno, self.format(record))
