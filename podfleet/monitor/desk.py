"""The console's requests to the dispatcher, and what became of them, in words."""

import asyncio
from collections.abc import Callable
from typing import Literal

from podfleet.asking import Answer, Asker, Request, UnansweredError, new_id
from podfleet.forecast.client import await_forecast
from podfleet.monitor.forecast_box import ForecastBox
from podfleet.monitor.outlook import Outlook
from podfleet.monitor.reasons import listed
from podfleet.words import printable
from protocol.warehouse import (
    ForecastRequest,
    InspectAnswer,
    InspectRequest,
    PolicyAnswer,
    PolicyRequest,
    RobotAnswer,
    RobotRequest,
    SpeedAnswer,
    SpeedRequest,
)

SPEEDS = (0.25, 0.5, 1, 2, 5, 10, 20, 50, 100)
ANSWER_S = 4.0
INSPECT_EVERY_S = 0.5
_FIND_S = 1.0


class Desk:
    def __init__(self, asker: Asker, say: Callable[[str], None]) -> None:
        self._asker, self._say = asker, say
        self._turn, self._forecasting = asyncio.Lock(), asyncio.Lock()

    async def catalogue(self) -> PolicyAnswer | None:
        return await self._ask(PolicyRequest(new_id()), PolicyAnswer, "the rules")

    async def swap(self, wanted: str) -> None:
        if answer := await self._ask(PolicyRequest(new_id(), (wanted,)), PolicyAnswer, wanted):
            self._report(answer.error, f"{wanted} is in force")

    async def forecast(self, box: ForecastBox) -> None:
        """Fill the box. A forecast that has just been cancelled is called off first."""
        request = ForecastRequest(new_id(), (box.candidate,))
        try:
            async with self._forecasting:
                answer = await await_forecast(
                    self._asker, request, box.note_progress, find_s=_FIND_S, warn=self._say
                )
            box.outcome = answer.forecast or answer.error
        except UnansweredError:
            box.outcome = f"the dispatcher does not answer. {self._asker.doubt or ''}"
        has_failed = isinstance(box.outcome, str)
        self._say("no forecast; C shows why" if has_failed else "the forecast is ready; C shows it")

    async def command(self, action: Literal["pause", "resume"], robot: str | None) -> None:
        """To one robot, or with `None` to all."""
        request = RobotRequest(new_id(), action, () if robot is None else (robot,))
        if answer := await self._ask(request, RobotAnswer, f"a {action}"):
            told = f"told {listed([*answer.robots]) or 'no robot'} to {action}"
            self._report(answer.error, "; ".join([told, *answer.notes]))

    async def change_speed(self, speed: float, *, faster: bool) -> None:
        """By one step. A key that is held down does not pile up requests."""
        beyond = [each for each in SPEEDS if (each > speed if faster else each < speed)]
        if not beyond:
            self._say(f"{speed:g}× is the {'fastest' if faster else 'slowest'} that a key gives")
        elif not self._turn.locked():
            async with self._turn:
                request = SpeedRequest(new_id(), min(beyond) if faster else max(beyond))
                if answer := await self._ask(request, SpeedAnswer, f"{request.speed:g}×"):
                    self._report(answer.error, f"the speed is {answer.speed:g}×")

    async def inspect(self, outlook: Outlook) -> None:
        """Keep the outlook's answer fresh, until cancelled."""
        if (chosen := outlook.selection) is None:
            return
        robot, order = (chosen.name, None) if chosen.kind == "robot" else (None, chosen.name)
        outlook.asking = True
        # Going through a fleet with a key held down asks after none of it.
        await asyncio.sleep(INSPECT_EVERY_S / 4)
        while True:
            request = InspectRequest(new_id(), robot, order)
            try:
                outlook.answer = await self._asker.ask(
                    request, InspectAnswer, find_s=_FIND_S, answer_s=ANSWER_S / 2
                )
            except UnansweredError:
                outlook.answer = None
                outlook.silence = self._asker.doubt or "It does not answer."
            outlook.asking = False
            await asyncio.sleep(INSPECT_EVERY_S)

    async def _ask(self, request: Request, kind: type[Answer], what: str) -> Answer | None:
        self._say(f"asking for {printable(what, 60)}…")
        try:
            return await self._asker.ask(
                request, kind, find_s=_FIND_S, answer_s=ANSWER_S, warn=self._say
            )
        except UnansweredError as error:
            if not error.sent:
                self._say("not sent: no dispatcher is in reach")
            elif doubt := self._asker.doubt:
                self._say(f"No answer, and most likely nothing was done. {doubt}")
            else:
                self._say("No answer, so it may or may not have been done.")
            return None

    def _report(self, error: str | None, done: str) -> None:
        self._say(f"refused: {error}" if error else done)
