"""`--columns`: the user's word on whatever a file leaves in doubt."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from podfleet.errors import InputError
from podfleet.files.text import quoted

NONE = "none"
"""In place of a heading: do without this column."""
STOCK = "stock."

_ORDER_KEYS = ("order", "sku", "quantity", "time", "due", "dates", "zone")
_STOCK_KEYS = ("pod", "sku", "quantity")
_FILE_KEYS = ("decimal", "encoding", "sheet")
KEYS = (*_ORDER_KEYS, "pod", *_FILE_KEYS)
_CHOICES = {"dates": ("dmy", "mdy", "ymd", "seconds"), "decimal": ("point", "comma")}
_SYNONYMS = {"qty": "quantity", ".": "point", ",": "comma"}
# A heading may hold a comma, so only one that comes before a key divides.
_NEXT = re.compile(r",(?=\s*[A-Za-z_.-]+\s*=)")


@dataclass(frozen=True, slots=True)
class Hints:
    """What the user has said about one file."""

    given: Mapping[str, str] = field(default_factory=dict)
    prefix: str = ""
    """What this file's keys begin with."""
    borrowed: Mapping[str, str] = field(default_factory=dict)
    """Headings that were given for the other file, and hold here too if this one has them."""

    def option(self, key: str, value: object) -> str:
        """The words to add to the command, fit for a shell."""
        return "--columns " + shlex.quote(f"{self.prefix}{key}={value}")

    def offer(self, key: str, name: str, number: int) -> str:
        """The option that picks a heading or a sheet: by name, if that can be shown and typed."""
        fits = name.isprintable() and 0 < len(name) <= 60 and not _NEXT.search(name)
        return self.option(key, name if fits and name.lower() != NONE else number)


def parse_hints(texts: Sequence[str], *, orders: bool, stock: bool) -> tuple[Hints, Hints]:
    """The hints for the order file and for the stock file, given which of them there are."""
    for_orders: dict[str, str] = {}
    for_stock: dict[str, str] = {}
    for text in (pair for option in texts for pair in _NEXT.split(option)):
        written, _, value = (part.strip() for part in text.partition("="))
        key = written.lower().removeprefix(STOCK)
        key = _SYNONYMS.get(key, key)
        if key not in KEYS or not value:
            raise InputError(
                f"--columns {quoted(text)}: write KEY=VALUE, like sku=Artikel. "
                f"The keys are {', '.join(KEYS)}."
            )
        value = _checked(key, value)
        if orders and key != "pod" and not written.lower().startswith(STOCK):
            for_orders[key] = value
        elif stock and key in (*_STOCK_KEYS, *_FILE_KEYS):
            for_stock[key] = value
        else:
            lacking = "--stock" if key == "pod" or orders else "--orders"
            cause = f"a stock file has no {key}" if stock else f"it needs {lacking} FILE"
            raise InputError(f"--columns {quoted(text)}: {cause}.")
    borrowed = {key: for_orders[key] for key in _STOCK_KEYS if key in for_orders}
    return Hints(for_orders), Hints(for_stock, STOCK if orders else "", borrowed)


def _checked(key: str, value: str) -> str:
    if key in _CHOICES:
        value = _SYNONYMS.get(value, value.lower())
        if value not in _CHOICES[key]:
            choices = ", ".join(_CHOICES[key])
            raise InputError(f"--columns: {key} is one of {choices}, not {quoted(value)}.")
    elif key == "encoding":
        try:
            b"\n".decode(value, "ignore")
        except (LookupError, ValueError):
            raise InputError(
                f"--columns: {quoted(value)} is no encoding. Some are cp1252 (Western Europe), "
                "cp1250, cp1251, cp932, gbk and utf-8."
            ) from None
    return value
