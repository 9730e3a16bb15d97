"""The columns that we read, and the headings that warehouses give them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from podfleet.errors import InputError
from podfleet.files.text import quoted

_ID_WORDS = "(?:no|nr|num|number|id|code|ref|reference)?"


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    examples: str
    pattern: str
    """Matches a heading in lower case, without spaces and punctuation."""
    required: bool = True

    def find(self, headings: Sequence[str]) -> list[int]:
        return [
            position
            for position, heading in enumerate(headings)
            if re.fullmatch(self.pattern, re.sub(r"[\W_]", "", heading.casefold()))
        ]


ORDER = Column("order", "order or invoice", rf"(?:(?:sales|customer)?order|invoice){_ID_WORDS}")
SKU = Column(
    "SKU",
    "SKU, stock code or item",
    rf"(?:sku|item|article|product|part){_ID_WORDS}|stock(?:no|number|id|code)",
)
QUANTITY = Column(
    "quantity",
    "quantity or qty",
    r"(?:order(?:ed)?)?(?:quantity|qty)(?:ordered|onhand|pcs|units)?|units|pieces|pcs|onhand",
)
POD = Column("pod", "pod, shelf or rack", rf"(?:pod|shelf|rack){_ID_WORDS}", required=False)


def likeness(headings: Sequence[str], columns: Sequence[Column]) -> int:
    """How many of the required columns these cells name."""
    return sum(bool(column.required and column.find(headings)) for column in columns)


def locate(headings: Sequence[str], columns: Sequence[Column], place: str) -> dict[Column, int]:
    """The position of each column that the header has."""
    positions = {}
    for column in columns:
        found = column.find(headings)
        if len(found) > 1:
            first, second = (
                f"{quoted(headings[at].strip())} (column {at + 1})" for at in found[:2]
            )
            raise InputError(
                f"{place}: both {first} and {second} could be the {column.name} column. "
                "Rename or remove one."
            )
        if found:
            positions[column] = found[0]
        elif column.required:
            seen = ", ".join(quoted(heading.strip()) for heading in headings[:12])
            raise InputError(
                f"{place}: there is no {column.name} column among {seen}. "
                f"Name it {column.examples}."
            )
    return positions
