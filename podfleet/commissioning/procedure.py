"""The steps in their order, the question before any of them moves, and the stop at the end."""

import asyncio
from collections.abc import Awaitable, Callable

from broker.bus import Bus
from podfleet.commissioning.draft import Draft
from podfleet.commissioning.driving import Driving
from podfleet.commissioning.greeting import Greeting
from podfleet.commissioning.handling import Handling
from podfleet.commissioning.link import Link, in_words
from podfleet.commissioning.orders import Orders
from podfleet.commissioning.placing import Placing, facts_of
from podfleet.commissioning.report import Failed, Report, Step
from podfleet.realtime import until

Consent = Callable[[str], Awaitable[str | None]]
"""Is told what the vehicle will do, and gives `None` to allow it, or else the reason why not."""

_QUOTED_ERRORS = 3


async def commission(
    bus: Bus, draft: Draft, consent: Consent, show: Callable[[Step], None], stop: asyncio.Event
) -> Report:
    """Run the check until it ends or `stop` is set, and `show` each step as it ends."""
    link = Link(draft)
    procedure = _Procedure(link, draft, consent, show)
    async with (
        bus.connect(f"podfleet-{link.new_id()}", link.subscriptions()) as link.connection,
        asyncio.TaskGroup() as tasks,
    ):
        listening = tasks.create_task(link.connection.serve(link.receive))
        try:
            await until(stop, procedure.run())
        finally:
            await procedure.finish()
            listening.cancel()
    return procedure.report


class _Procedure:
    def __init__(
        self, link: Link, draft: Draft, consent: Consent, show: Callable[[Step], None]
    ) -> None:
        self._link, self._draft, self._consent, self._show = link, draft, consent, show
        self.report = report = Report(draft.name)
        self._orders, self._allowed, self._has_ended = Orders(link), False, False
        greeting, placing = Greeting(link, draft, report), Placing(link, draft)
        self._driving = driving = Driving(link, draft, self._orders, report)
        handling = Handling(link, draft, self._orders, report)
        self._steps: dict[str, Callable[[], Awaitable[str]]] = {
            "connection": greeting.connection,
            "state": greeting.state,
            "echo": greeting.echo,
            "position": placing.position,
            "size": placing.size,
            "consent": self._ask,
            "move": driving.move,
            "update": driving.update,
            "pause": driving.pause,
            "cancel": driving.cancel,
            "pick": handling.pick,
            "drop": handling.drop,
        }

    async def run(self) -> None:
        for name, step in self._steps.items():
            # The first three steps judge one exchange, so they share its errors.
            if name not in ("state", "echo"):
                self._link.errors = []
            try:
                self._record(name, await step())
            except Failed as failure:
                self._record(name, str(failure), failure)
                if not failure.goes_on:
                    break
        self._has_ended = True

    async def finish(self) -> None:
        link, draft, report = self._link, self._draft, self.report
        left = list(self._steps)[len(report.steps) :]
        if left and not self._has_ended:
            self._record(left.pop(0), "interrupted", Failed(""))
        try:
            if self._allowed and (done := await self._orders.take_back()):
                self._record("stop", done)
        except Failed as failure:
            self._record("stop", str(failure), failure)
        report.steps += [Step(name, "skipped", "") for name in left]
        if link.speaking:
            if facts_of(link, draft).speed is None:
                draft.fill_in("speed", report.top_speed or report.speed)
            draft.fill_in("lift_s", report.lift_s)
            report.profile = draft.text()

    async def _ask(self) -> str:
        try:
            why_not = await self._consent(self._driving.propose())
        except Failed as failure:
            why_not = str(failure)
        if why_not is not None:
            raise Failed(f"nothing was moved: {why_not}")
        self._allowed = True
        return "given"

    def _record(self, name: str, detail: str, failure: Failed | None = None) -> None:
        step = Step(name, "failed" if failure else "passed", detail)
        for why, settings, is_fault in self._draft.take_changes():
            step.detail += f"; {why}"
            step.settings |= settings
            step.outcome = "failed" if is_fault else step.outcome
        step.settings |= failure.settings if failure else {}
        if step.outcome == "failed":
            step.errors = list(dict.fromkeys(map(in_words, self._link.errors)))[:_QUOTED_ERRORS]
            self.report.failures.append(f"{name}: {step.detail}")
        self.report.steps.append(step)
        self._show(step)
