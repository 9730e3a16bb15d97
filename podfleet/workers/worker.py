"""The parent's side of a worker."""

import asyncio
import gc
import os
import subprocess
import sys
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, redirect_stderr, redirect_stdout
from itertools import count
from multiprocessing.connection import Pipe
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from agents.context import Context, log
from broker.address import BrokerAddress
from podfleet.errors import RunError
from podfleet.hosting import Host
from podfleet.workers.child import Briefing
from podfleet.workers.line import Line, LogTo

P = ParamSpec("P")
T = TypeVar("T")

_ENDING_S = 10.0
"""For a job that is cancelled to say its goodbyes."""


class Worker:
    """A `hosting.Caller` whose jobs run in a child process."""

    def __init__(self, name: str, *, has_terminal: bool = False) -> None:
        self._name, self._loop = name, asyncio.get_running_loop()
        self._numbers = count(1)
        self._answers: dict[int, asyncio.Future[Any]] = {}
        self._failure: asyncio.Future[str] = self._loop.create_future()
        ours, theirs = Pipe()
        # Its modules are ours, wherever those are. The name is for `ps`.
        code = (
            f"import sys; sys.path[:] = {sys.path!r}; from podfleet.workers.child import main; "
            f"main({theirs.fileno()}, has_terminal={has_terminal}, collect_at={gc.get_threshold()})"
        )
        with theirs:
            try:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", code, f"podfleet: {name}"],
                    stdin=None if has_terminal else subprocess.DEVNULL,
                    stdout=None if has_terminal else subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                    process_group=None if has_terminal else 0,
                )
            except OSError as error:
                raise RunError(f"cannot start a process for {name}: {error.strerror}") from None
        self._line = Line(ours, self._hear, self._on_end)

    @classmethod
    @asynccontextmanager
    async def started(cls, name: str, *, has_terminal: bool = False) -> AsyncIterator[Self]:
        worker = cls(name, has_terminal=has_terminal)
        try:
            yield worker
        finally:
            worker._process.kill()
            worker._process.wait()
            worker._line.close()

    def join(self, context: Context, address: BrokerAddress) -> None:
        """Before any call."""
        clock = context.clock
        run = context.topics, context.run_id, context.setup, clock.speed, clock.start_s
        self._line.say("join", Briefing(address, *run))

    async def call(
        self, job: Callable[Concatenate[Host, P], Awaitable[T]], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Raises `RunError` once the process has ended, or any of its jobs has failed."""
        number = next(self._numbers)
        answer: asyncio.Future[T] = self._loop.create_future()
        self._answers[number] = answer
        self._line.say("call", number, job, args, kwargs)
        either: list[asyncio.Future[Any]] = [answer, self._failure]
        try:
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
        except asyncio.CancelledError:
            self._line.say("cancel", number)
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED, timeout=_ENDING_S)
            raise
        finally:
            del self._answers[number]
        if not answer.done():
            raise RunError(f"the process of {self._name} {self._failure.result()}")
        return answer.result()

    @contextmanager
    def showing_our_log(self) -> Iterator[None]:
        """While it draws on the terminal, nothing else may write there."""
        before, log.handlers = log.handlers, [LogTo(self._line)]
        try:
            with open(os.devnull, "w") as none, redirect_stdout(none), redirect_stderr(none):  # noqa: PTH123
                yield
        finally:
            log.handlers = before

    def _hear(self, *word: Any) -> None:
        match word:
            case "done", number, result if number in self._answers:
                self._answers[number].set_result(result)
            case "failed", cause:
                self._fail(f"failed: {cause}")
            case "log", level, text:
                log.log(level, "%s", text)

    def _on_end(self) -> None:
        status = self._process.wait()
        how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        self._loop.call_soon_threadsafe(self._fail, how)

    def _fail(self, how: str) -> None:
        if not self._failure.done():
            self._failure.set_result(how)
