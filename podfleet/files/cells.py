"""What a cell's text means. A `ValueError` gives the cause and the fix."""

import re
from decimal import Decimal
from unicodedata import normalize

from podfleet.files.text import LEGACY, is_legacy
from protocol.warehouse import MAX_NAME_LENGTH, MAX_QUANTITY

_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d")
_NEGATIVE = re.compile(r"[-−–] ?(.+)|(.+)-|\((.+)\)")
_AMBIGUOUS = re.compile(r"\+?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUPED = re.compile(
    r"\+?[1-9]\d{0,2}(?P<group>[.,'\u2019 ])\d{3}((?P=group)\d{3})*((?!(?P=group))[.,]\d*)?",
    re.ASCII,
)
_NUMBER = re.compile(r"\+?\d+([.,]\d*)?([eE][-+]?\d{1,3})?", re.ASCII)


def parse_name(text: str) -> str:
    """An order id, SKU or pod. It stays text, with its letter case and leading zeros."""
    if text.startswith('="') and text.endswith('"'):
        # How exports keep a spreadsheet from dropping leading zeros.
        text = text[2:-1]
    if not text:
        raise ValueError("is missing. Fill it in, or remove the row")
    if len(text) > MAX_NAME_LENGTH:
        raise ValueError(f"is longer than the limit of {MAX_NAME_LENGTH} characters. Shorten it")
    if is_legacy(text):
        raise ValueError(f"cannot be read: {LEGACY}")
    if _ROUNDED.fullmatch(text):
        raise ValueError("is a number that a spreadsheet has rounded. Export the column as text")
    return text


def parse_quantity(text: str) -> int:
    """A whole number, with either decimal mark. It may be zero or negative."""
    if len(text) < 7 and text.isascii() and text.isdigit():
        return int(text)
    if not text:
        raise ValueError("is missing. Fill it in, or remove the row")
    # Full-width digits and no-break spaces become plain ones.
    text = re.sub(r"[\uff01-\uff5e\s]", lambda found: normalize("NFKC", found[0]), text)
    if negative := _NEGATIVE.fullmatch(text):
        text = "".join(negative.groups(""))
    if _AMBIGUOUS.fullmatch(text):
        raise ValueError(
            "is ambiguous, since its mark could be a decimal or a thousands mark. "
            "Write whole numbers without either"
        )
    if (found := _GROUPED.fullmatch(text)) is not None:
        text = text.replace(found["group"], "")
    number = Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None
    if number is None or number != number.to_integral_value():
        raise ValueError("is not a whole number. Write the number of units, like 6")
    if number > MAX_QUANTITY:
        raise ValueError(f"is past the limit of {MAX_QUANTITY:,} units. Lower it")
    return -int(number) if negative else int(number)
