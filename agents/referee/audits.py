"""Asking for the dispatcher's stock, and laying it beside the ledger."""

import asyncio
from collections.abc import Callable
from itertools import count

from agents.context import Context
from agents.referee.ledger import Ledger
from protocol.warehouse import Stock, StockRequest

# In the event loop's seconds.
SETTLE_S = 0.25
FINAL_WAIT_S = 10.0
_ASK_AGAIN_S = 2.0


class Audits:
    def __init__(
        self,
        context: Context,
        send: Callable[[StockRequest], None],
        ledger: Callable[[bool], Ledger | None],
    ) -> None:
        """`ledger` gives the ledger up to date, or `None` if it is behind and told to wait."""
        self.due = asyncio.Event()
        self.answers: dict[StockRequest, asyncio.Future[Stock]] = {}
        self._context, self._send, self._ledger = context, send, ledger
        self._requests = count()

    def hurry(self) -> None:
        """See to it that every part is asked for from now on."""
        for request in self.answers:
            self._send(request)
        if not self.answers or any(request.part for request in self.answers):
            self.due.set()

    def take(self, stock: Stock) -> bool:
        """Return whether it was asked for."""
        if answer := self.answers.pop(StockRequest(stock.request, stock.part), None):
            answer.set_result(stock)
        return answer is not None

    async def audit(self, *, is_final: bool) -> None:
        """Compare the stock part by part. The final audit raises `TimeoutError` if unanswered."""
        clock, first = self._context.clock, self._ledger(True)
        listed: set[str] = set()
        for part in count():
            quiet_since_s = None if is_final else clock.now() - SETTLE_S * clock.speed
            async with asyncio.timeout(FINAL_WAIT_S if is_final else None):
                stock = await self._ask(part)
            listed.update(pod.id for pod in stock.pods)
            # A confirmation that the answer includes may still be on its way here.
            await asyncio.sleep(SETTLE_S)
            ledger, is_last = self._ledger(not is_final), part + 1 >= stock.parts
            if ledger is not None and (ledger is first or is_final):
                ledger.audit(stock, clock.now(), quiet_since_s=quiet_since_s)
                if is_last:
                    ledger.miss_all_but(listed, clock.now())
            elif ledger is not None:
                self.due.set()
            # It goes on without a ledger too, since the parts also tell where the pods stand.
            if is_last:
                return

    async def _ask(self, part: int) -> Stock:
        request = StockRequest(f"referee.{self._context.id_prefix()}.{next(self._requests)}", part)
        answer = self.answers[request] = asyncio.Future[Stock]()
        try:
            while not answer.done():
                self._send(request)
                await asyncio.wait([answer], timeout=_ASK_AGAIN_S)
        finally:
            self.answers.pop(request, None)
        return answer.result()
