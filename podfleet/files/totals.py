"""What gives a total away: its label, and that it equals some of the rows above it."""

import re
from contextlib import suppress
from dataclasses import dataclass

from podfleet.files.cells import MARKS, parse_quantity

LABEL = re.compile(
    r"\b(?:(?:grand[ -]?|sub-? ?|sous-)?(?:total[set]?|totaal|sum)|eindtotaal|somme|result"
    r"|(?:gesamt|zwischen|teil|end)?(?:summe|ergebnis)|(?:ins)?gesamt(?:bestand|menge)?"
    r"|summa|suma|razem|celkem|toplam|итого?|всего|[合总總小][计計]|[합소총]계)(?![^\s:(])",
    re.IGNORECASE,
)


def is_label(text: str) -> bool:
    """Whether it says "total" and nothing else."""
    return LABEL.fullmatch(text.rstrip(": ")) is not None


def group_of(text: str) -> str:
    """Spreadsheets label the subtotal of A's rows "A Total" or "Total A"."""
    return LABEL.sub("", text).strip(": ")


@dataclass(slots=True)
class Sums:
    """Of the quantities so far, the negative ones among them."""

    net: int = 0
    cancelled: int = 0
    at_total: int = 0
    """What `net` was at the last total."""
    at_owner: int = 0
    """What it was before the last order's or pod's rows."""

    def include(self, amount: str) -> bool:
        net = self.net
        return _is_among(
            amount, net, net + self.cancelled, net - self.at_total, net - self.at_owner
        )

    def is_grand(self, amount: str) -> bool:
        """Whether it is the sum of several orders or pods, which is seldom chance."""
        return self.at_owner != 0 and _is_among(amount, self.net, self.net + self.cancelled)


def _is_among(amount: str, *sums: int) -> bool:
    for mark in MARKS.values():
        with suppress(ValueError):
            if parse_quantity(amount.strip(), mark, most=None) in sums:
                return True
    return False
