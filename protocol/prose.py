"""Wording that every part's messages share."""

from collections.abc import Callable, Collection
from itertools import islice


def first_few(names: Collection[str], most: int, shown: Callable[[str], str] = str) -> str:
    """As in `a, b and 3 more`."""
    more = len(names) - most
    return ", ".join(map(shown, islice(names, most))) + f" and {more:,} more" * (more > 0)
