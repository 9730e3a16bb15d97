"""The ledger across a gap in what the referee heard."""

from math import inf

from agents.context import Context, log
from agents.referee.ledger import Ledger
from agents.referee.tally import Tally
from protocol.stations import Recap
from protocol.warehouse import Confirmation, Work

# In the event loop's seconds.
_IN_FLIGHT_S = 1.0
"""What was sent this long before the link was lost may not have come."""
_PATIENCE_S = 10.0

_MAX_HELD = 20_000


class Books:
    """After a gap it waits for every station's recap. Without them all, it starts a new ledger."""

    def __init__(self, context: Context, tally: Tally) -> None:
        self._context, self._tally = context, tally
        self.stations: frozenset[str] = frozenset()
        self._ledger, self._began_s = Ledger(tally), context.clock.now()
        self._lost_s: float | None = None
        self._back_s = inf
        self._recapped: set[str] = set()
        self._held: list[tuple[Work | Confirmation, float]] = []

    @property
    def ledger(self) -> Ledger | None:
        """`None` while it is behind."""
        return self._ledger if self._lost_s is None else None

    def on_link(self, up: bool, now: float) -> None:
        self._recapped.clear()
        self._back_s = now if up else inf
        if self._lost_s is None:
            self._lost_s = max(now - _IN_FLIGHT_S * self._context.clock.speed, self._began_s)

    def book(self, said: Work | Confirmation, now: float) -> bool:
        """Return whether it may be a station's progress."""
        if self._lost_s is not None:
            self._held.append((said, now))
            return isinstance(said, Confirmation)
        if isinstance(said, Confirmation):
            return self._ledger.confirm(said, now)
        self._ledger.on_work(said)
        return False

    def on_recap(self, station: str, recap: Recap) -> None:
        if self._lost_s is None or recap.run_id != self._context.run_id:
            return
        if recap.since_s <= self._lost_s and self._back_s <= recap.until_s:
            self._recapped.add(station)
            self._held += ((said, at_s) for at_s, said in recap.confirmed if at_s >= self._began_s)

    def catch_up(self, now: float, *, wait: bool) -> bool:
        """Return whether the gap has now been closed, in one way or the other."""
        if self._lost_s is None or self._back_s == inf:
            return False
        held, missing = self._held, sorted(self.stations - self._recapped)
        if self.stations and not missing:
            # Work tells the dispatcher's counts, so it goes last. Puts go before the picks of them.
            held.sort(key=lambda each: (isinstance(each[0], Work), each[0].kind != "put"))
        elif wait and len(held) < _MAX_HELD and not self._is_overdue(now):
            return False
        else:
            log.warning(
                "the referee takes the stock on trust: %s did not repeat what it missed",
                ", ".join(missing) or "the stations",
            )
            self._ledger, self._began_s = Ledger(self._tally), now
        self._lost_s, self._held = None, []
        for said, at_s in held:
            self.book(said, at_s)
        return True

    def _is_overdue(self, now: float) -> bool:
        return now > self._back_s + _PATIENCE_S * self._context.clock.speed
