"""The violations found so far."""

from collections import Counter
from typing import Literal

from agents.context import log
from broker.throttle import MAX_LINE, printable
from protocol.warehouse import Verdict

Kind = Literal["collisions", "release_overlaps", "stock_error"]

_FINDINGS = 20


class Tally:
    def __init__(self) -> None:
        self.counts: Counter[Kind] = Counter()
        self.findings: list[str] = []
        self.unpublished = False

    def carry_on(self, earlier: Verdict) -> None:
        """Add what a referee before this one had found in the same run."""
        self.counts.update(
            {
                "collisions": earlier.collisions,
                "release_overlaps": earlier.release_overlaps,
                "stock_error": earlier.stock_error,
            }
        )
        self.findings = [*earlier.findings, *self.findings][:_FINDINGS]

    def add(self, kind: Kind, when_s: float, finding: str, count: int = 1) -> None:
        self.counts[kind] += count
        self.unpublished = True
        if len(self.findings) < _FINDINGS:
            self.findings.append(printable(f"at {when_s:.1f} s {finding}", MAX_LINE))
            log.warning("referee: %s", self.findings[-1])
