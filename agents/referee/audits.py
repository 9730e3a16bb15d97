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
        self, context: Context, send: Callable[[StockRequest], None], ledger: Callable[[], Ledger]
    ) -> None:
        """`ledger` gives the ledger up to date. It is a new one after a gap in what was heard."""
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
        ledger = self._ledger()
        stock = await self._ask()
        # A confirmation that the answer includes may still be on its way here.
        await asyncio.sleep(SETTLE_S)
        if ledger is self._ledger():
            ledger.audit(stock, self._context.clock.now(), quiet_since_s=quiet_since_s)
        else:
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
