"""Asking for the dispatcher's stock, and laying it beside the ledger."""

import asyncio
from collections.abc import Callable
from itertools import count

from agents.context import Context
from agents.referee.ledger import Ledger
from protocol.warehouse import Stock, StockRequest

# In the event loop's seconds.
SETTLE_S = 0.25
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
        self.answers: dict[str, asyncio.Future[Stock]] = {}
        self._context, self._send, self._ledger = context, send, ledger
        self._requests = count()

    def hurry(self) -> None:
        for request in self.answers:
            self._send(StockRequest(request))
        if not self.answers:
            self.due.set()

    def take(self, stock: Stock) -> bool:
        """Return whether it was asked for."""
        if answer := self.answers.pop(stock.request, None):
            answer.set_result(stock)
        return answer is not None

    async def audit(self, quiet_since_s: float | None) -> None:
        before = self._ledger(True)
        stock = await self._ask()
        # A confirmation that the answer includes may still be on its way here.
        await asyncio.sleep(SETTLE_S)
        is_final = quiet_since_s is None
        ledger = self._ledger(not is_final)
        if ledger is not None and (ledger is before or is_final):
            ledger.audit(stock, self._context.clock.now(), quiet_since_s=quiet_since_s)
        elif ledger is not None:
            self.due.set()

    async def _ask(self) -> Stock:
        request = f"referee.{self._context.id_prefix()}.{next(self._requests)}"
        answer = self.answers[request] = asyncio.Future[Stock]()
        try:
            while not answer.done():
                self._send(StockRequest(request))
                await asyncio.wait([answer], timeout=_ASK_AGAIN_S)
        finally:
            self.answers.pop(request, None)
        return answer.result()
