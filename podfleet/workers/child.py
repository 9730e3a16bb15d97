"""A worker's own side: it does its parent's calls, and ends when its parent does."""

import asyncio
import gc
import logging
import os
import signal
import time
from collections.abc import Awaitable
from math import inf
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from agents.context import Context, log
from agents.following import keep_time
from broker.address import BrokerAddress, BrokerUnreachable
from broker.clock import Clock
from broker.mqtt import MqttBus
from podfleet import emulation, parts  # noqa: F401 - loaded while the parent is still busy
from podfleet.errors import RunError
from podfleet.hosting import Host
from podfleet.realtime import first_cause
from podfleet.workers.line import Line, LogTo
from protocol.topics import Topics

_RESTORE_S = 3.0
"""For the console to give the terminal back."""


class Briefing(NamedTuple):
    """The run that a worker joins."""

    address: BrokerAddress
    topics: Topics
    run_id: str
    setup: str
    speed: float
    start_s: float


def main(socket: int, *, has_terminal: bool, collect_at: tuple[int, int, int]) -> None:
    # The parent hears these too, and needs its workers for the result.
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, signal.SIG_IGN)
    gc.set_threshold(*collect_at)
    gc.freeze()
    asyncio.run(_Child(Connection(socket), has_terminal).serve())


class _Child:
    def __init__(self, socket: Connection, has_terminal: bool) -> None:
        self._socket, self._has_terminal = socket, has_terminal
        self._jobs: dict[int, asyncio.Task[Any]] = {}
        self._host: Host

    async def serve(self) -> None:
        self._loop, self._orphaned = asyncio.get_running_loop(), asyncio.Event()
        self._line = Line(self._socket, self._hear, self._leave)
        log.addHandler(logging.StreamHandler() if self._has_terminal else LogTo(self._line))
        log.setLevel(logging.INFO)
        await self._orphaned.wait()
        for job in self._jobs.values():
            job.cancel()
        await asyncio.gather(*self._jobs.values(), return_exceptions=True)
        os._exit(1)

    def _leave(self) -> None:
        """The parent is gone. Robots go at once, as a new run may want their client ids."""
        if self._has_terminal:
            self._loop.call_soon_threadsafe(self._orphaned.set)
            time.sleep(_RESTORE_S)
        os._exit(1)

    def _hear(self, *word: Any) -> None:
        match word:
            case "join", Briefing() as run:
                clock = Clock(inf, run.speed, run.start_s)
                context = Context(MqttBus(run.address), run.topics, clock, run.run_id, run.setup)
                self._host = Host(context)
                self._start(0, keep_time(context))
            case "call", number, job, args, kwargs:
                self._start(number, job(self._host, *args, **kwargs))
            case "cancel", number if number in self._jobs:
                self._jobs[number].cancel()
            case "log", level, text:
                log.log(level, "%s", text)

    def _start(self, number: int, work: Awaitable[Any]) -> None:
        self._jobs[number] = asyncio.ensure_future(work)
        self._jobs[number].add_done_callback(lambda _: self._report(number))

    def _report(self, number: int) -> None:
        job = self._jobs.pop(number)
        if job.cancelled():
            self._line.say("done", number, None)
        elif (error := job.exception()) is None:
            self._line.say("done", number, job.result())
        elif isinstance(cause := first_cause(error), (BrokerUnreachable, RunError)):
            self._line.say("failed", str(cause))
        else:
            log.error("%r", cause, exc_info=error)
            self._line.say("failed", repr(cause))
