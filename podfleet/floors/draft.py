"""A floor as its file gives it, before the scenario says which nodes are what."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches

from podfleet.files.text import quoted
from protocol.floor import Floor
from protocol.prose import first_few

_LISTED = 20


@dataclass(frozen=True, slots=True)
class Draft:
    floor: Floor
    groups: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """The nodes of each LIF station, by its id."""
    notes: tuple[str, ...] = ()
    """What the file says and podfleet does not follow."""
    obstacle: str | None = None
    """Why the floor can be drawn but not driven on."""


def listed(ids: Collection[str]) -> str:
    return first_few(ids, _LISTED, quoted)


def suggestion(unknown: str, ids: Collection[str]) -> str:
    """A sentence that helps to mend an id."""
    folded = {name.casefold(): name for name in ids}
    if close := get_close_matches(unknown.casefold(), folded, n=1):
        return f"Did you mean {quoted(folded[close[0]])}?"
    return f"It has {listed(ids) or 'none'}."
