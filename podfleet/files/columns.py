"""The columns that we read, and the headings that warehouses give them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from unicodedata import normalize

from podfleet.errors import InputError
from podfleet.files.hints import NONE, Hints
from podfleet.files.text import is_legacy, quoted

_ID_WORDS = "(?:no|nr|num|number|id|code|ref|reference)?"
_WHEN = "(?:date(?:and)?time|date|time(?:stamp)?|ts|at|on|by)"
_PLACED = "(?:ordered|created?|creation|placed|received|released?|arrival|submitted)"
_REMARK = re.compile(r"\([^()]*\)\s*$|\[[^\[\]]*\]\s*$")
_MOST_SHOWN = 12


def fold(heading: str) -> str:
    """A heading in lower case, without spaces and punctuation."""
    return re.sub(r"[\W_]", "", normalize("NFKC", heading).casefold())


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    pattern: str
    """Matches a folded heading."""
    required: bool = True
    paired: bool = False
    """Whether it may come as two columns, a date and a time of day."""

    @property
    def key(self) -> str:
        return self.name.lower()

    def find(self, headings: Sequence[str]) -> list[int]:
        """The headings that are usual for it, maybe with a remark such as "(pcs)" behind."""
        plain, remarked = (
            [at for at, name in enumerate(names) if re.fullmatch(self.pattern, fold(name))]
            for names in (headings, [_REMARK.sub("", heading) for heading in headings])
        )
        return remarked if self.paired and _is_pair(headings, remarked) else plain or remarked


ORDER = Column("order", rf"(?:(?:sales|customer)?order|invoice){_ID_WORDS}")
SKU = Column(
    "SKU", rf"(?:sku|item|article|product|part|material){_ID_WORDS}|stock(?:no|number|id|code)"
)
QUANTITY = Column(
    "quantity",
    r"(?:order(?:ed)?)?(?:quantity|qty)(?:ordered|onhand|pcs|units)?|units|pieces|pcs|onhand",
)
POD = Column("pod", rf"(?:pod|shelf|rack){_ID_WORDS}", required=False)
TIME = Column(
    "time",
    rf"(?:order|invoice)?(?:{_PLACED}?{_WHEN}(?:utc)?|(?:date|time){_PLACED})|(?:order)?created",
    required=False,
    paired=True,
)
DUE = Column(
    "due",
    rf"(?:order)?(?:due|deadline|cutoff|shipby|required(?=by|date)|promised){_WHEN}?(?:date)?(?:utc)?"
    "|(?:date|time)due",
    required=False,
    paired=True,
)


def likeness(headings: Sequence[str], columns: Sequence[Column], hints: Hints) -> int:
    """How many of the required columns these cells name."""
    return sum(
        bool(column.find(headings) or _named(headings, _hint(column, hints)))
        for column in columns
        if column.required
    )


@dataclass(frozen=True, slots=True)
class Header:
    headings: Sequence[str]
    hints: Hints
    place: str

    def locate(self, column: Column) -> tuple[int, ...]:
        """Its position: none if it is optional and absent, and two for a date and a time."""
        if (given := self.hints.given.get(column.key)) is not None:
            return self._given(column, given)
        found = _named(self.headings, _hint(column, self.hints)) or column.find(self.headings)
        if len(found) > 1 and not (column.paired and _is_pair(self.headings, found)):
            raise self._doubt(column, found)
        if not found and column.required:
            raise self.lacks(column)
        return tuple(found)

    def lacks(self, column: Column, what: str = "") -> InputError:
        named = [heading.strip() for heading in self.headings if heading.strip()]
        seen = ", ".join(map(quoted, named[:_MOST_SHOWN])) + ", ..." * (len(named) > _MOST_SHOWN)
        advice = f"Name it with {self.hints.option(column.key, 'HEADING')}, or by its number"
        if any(map(is_legacy, named)):
            option = self.hints.option("encoding", "cp1252")
            advice += f". The file is not Unicode, so name its code page too, as in {option}"
        return InputError(
            f"{self.place}: there is no {what or column.name} column "
            f"among {seen or f'the {len(self.headings)}'}. {advice}."
        )

    def _given(self, column: Column, given: str) -> tuple[int, ...]:
        if given.lower() == NONE and not column.required:
            return ()
        whole = not column.paired or _named(self.headings, given)
        positions = []
        for name in [given] if whole else given.split("+", 1):
            found = _named(self.headings, name)
            if not found and 0 < number_of(name) <= len(self.headings):
                found = [number_of(name) - 1]
            if not found:
                raise self.lacks(column, quoted(name.strip()))
            if len(found) > 1:
                raise self._doubt(column, found)
            positions += found
        return tuple(positions)

    def _doubt(self, column: Column, found: Sequence[int]) -> InputError:
        names = {at: self.headings[at].strip() for at in found[:2]}
        both = " and ".join(f"{quoted(name)} (column {at + 1})" for at, name in names.items())
        options = " or ".join(
            self.hints.offer(column.key, name * (len(_named(self.headings, name)) == 1), at + 1)
            for at, name in names.items()
        )
        return InputError(
            f"{self.place}: both {both} could be the {column.name} column. Choose with {options}."
        )


def number_of(text: str) -> int:
    """The number from 1 that stands for a column or a sheet, or 0 if this is a name."""
    return int(text) if re.fullmatch(r"\s*[0-9]{1,5}\s*", text) else 0


def _is_pair(headings: Sequence[str], found: Sequence[int]) -> bool:
    """As "Order date" with "Order time" or "Time (UTC)", but not with "Release time"."""
    if len(found) != 2:
        return False
    names = sorted((fold(_REMARK.sub("", headings[at])) for at in found), key=lambda n: "time" in n)
    day, clock = names[0].replace("date", ""), names[1].replace("time", "")
    return "date" in names[0] and "time" in names[1] and clock in ("", day)


def _hint(column: Column, hints: Hints) -> str:
    return hints.given.get(column.key) or hints.borrowed.get(column.key, "")


def _named(headings: Sequence[str], name: str) -> list[int]:
    """The headings that are this very name, or else those that fold to it."""
    if not name or number_of(name):
        return []
    exact = [at for at, heading in enumerate(headings) if heading.strip() == name.strip()]
    folded = fold(name)
    return exact or [at for at, heading in enumerate(headings) if folded == fold(heading) != ""]
