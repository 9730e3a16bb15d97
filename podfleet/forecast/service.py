"""The dispatcher's side: one forecast at a time, for as long as somebody asks after it."""

import asyncio
import time
from collections.abc import Callable
from contextlib import ExitStack
from threading import Lock, Thread

from podfleet.errors import InputError, RunError
from podfleet.forecast.comparing import compare, workers_for
from podfleet.setup import Setup
from protocol.warehouse import ForecastAnswer, ForecastRequest

UNWANTED_S = 20.0
"""Real seconds without a question, after which a forecast is given up."""
LONGEST_S = 3600.0
"""Real seconds for a whole forecast."""

_REMEMBERED = 20
_LOOK_EVERY_S = 0.1


class Forecaster:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._job: _Job | None = None
        self._begun = asyncio.Event()
        self._ended: dict[str, ForecastAnswer] = {}

    def answer(self, request: ForecastRequest, save: Callable[[], bytes]) -> ForecastAnswer:
        """It returns at once. To `save` the controller's state is all the work that it does."""
        job = self._job
        if job and job.request.id == request.id and request.id not in self._ended:
            job.asked_s = time.monotonic()
            if request.rules:
                return ForecastAnswer(request.id, job.progress)
            self._end(ForecastAnswer(request.id, error="the forecast was called off"))
        if request.id in self._ended:
            return self._ended[request.id]
        if not request.rules:
            return ForecastAnswer(request.id, error="there is no such forecast to call off")
        if job is None:
            self._job = _Job(request, self._setup.resumed(save()))
            self._begun.set()
        elif job.request.id not in self._ended:
            busy = f"another forecast is under way, and {job.progress:.0%} done. Try again after it"
            return ForecastAnswer(request.id, error=busy)
        # Otherwise the last one's processes are still being ended, and the next asking begins it.
        return ForecastAnswer(request.id)

    async def run(self) -> None:
        """Until cancelled, which ends the child processes too."""
        while True:
            await self._begun.wait()
            self._begun.clear()
            assert self._job
            try:
                await self._follow(self._job)
            finally:
                await asyncio.to_thread(self._job.close)
                self._job = None

    async def _follow(self, job: "_Job") -> None:
        name, began_s = job.request.id, time.monotonic()
        job.start()
        while name not in self._ended:
            if job.answer:
                self._end(job.answer)
            elif time.monotonic() > job.asked_s + UNWANTED_S:
                why = f"nobody asked after the forecast for {UNWANTED_S:g} s, so it was given up"
                self._end(ForecastAnswer(name, error=why))
            elif time.monotonic() > began_s + LONGEST_S:
                why = f"the forecast was given up after {LONGEST_S:g} s, {job.progress:.0%} done"
                self._end(ForecastAnswer(name, error=f"{why}. Ask for less"))
            else:
                await asyncio.sleep(_LOOK_EVERY_S)

    def _end(self, answer: ForecastAnswer) -> None:
        self._ended[answer.request] = answer
        if len(self._ended) > _REMEMBERED:
            del self._ended[next(iter(self._ended))]


class _Job(Thread):
    """It does little but wait for the children."""

    def __init__(self, request: ForecastRequest, setup: Setup) -> None:
        super().__init__(name="forecast", daemon=True)
        self.request, self.asked_s, self.progress = request, time.monotonic(), 0.0
        self.answer: ForecastAnswer | None = None
        self._setup, self._children = setup, ExitStack()
        self._lock, self._is_closed = Lock(), False

    def run(self) -> None:
        name = self.request.id
        try:
            with self._lock:
                if self._is_closed:
                    return
                pool = self._children.enter_context(workers_for(self._setup))
            forecast = compare(pool, self.request, self._setup.scenario.seed, self._note)
            self.answer = ForecastAnswer(name, 1.0, forecast)
        except (InputError, RunError) as error:
            is_input = isinstance(error, InputError)
            self.answer = ForecastAnswer(name, error=str(error)[:2000], bad_rules=is_input)
        except Exception as error:
            self.answer = ForecastAnswer(name, error=f"the forecast failed with {error!r:.300}")

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._children.close()

    def _note(self, progress: float) -> None:
        self.progress = progress
