"""What a cell's text means. A `ValueError` gives the cause and the fix."""

import re
from decimal import Decimal
from unicodedata import normalize

from podfleet.files.text import is_legacy
from protocol.warehouse import MAX_NAME_LENGTH, MAX_QUANTITY

MARKS = {"point": ".", "comma": ","}

MONTHS = "Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec"
_MONTH = f"(?:{MONTHS})"
SHORT_DATE = rf"\d\d?-{_MONTH}|{_MONTH}-\d\d"
"""What Excel makes of a code such as 3-1 or 3-45."""

_ROUNDED = re.compile(r"\d(?:[.,]\d+)?[Ee]\+\d{2,3}")
_DATE = re.compile(rf"\d{{4}}-\d\d-\d\d[ T]00:00:00|\d\d {_MONTH} \d{{4}}|{SHORT_DATE}")
_FAULT = re.compile(r"#(?:N/[ABD]|NV|DIV/0!|[¡¿]?[^\W\d_a-z]{3,}[!?]|#{2,})|Err:\d{3}")
_NOTHING = frozenset({"NULL", "null", "\\N", "(null)", "(blank)", "nan", "NaN"})
"""What databases, pivot tables and data frames write for an empty cell."""
_INVISIBLE = " \u200b\u200e\u200f\ufeff"
_NEGATIVE = re.compile(r"[-−–] ?(.+)|(.+)-|\((.+)\)")
_AMBIGUOUS = re.compile(r"\+?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUPED = re.compile(
    r"\+?[1-9]\d{0,2}(?P<group>[.,'\u2019 ])\d{3}((?P=group)\d{3})*((?!(?P=group))[.,]\d*)?",
    re.ASCII,
)
_NUMBER = re.compile(r"\+?\d+([.,]\d*)?([eE][-+]?\d{1,3})?", re.ASCII)
_INDIAN = re.compile(r"[1-9]\d?(,\d\d)+,\d{3}(\.\d*)?", re.ASCII)
_SHOWS_MARK = re.compile(
    r"[\d.,'\u2019 ]*\d([.,])(?:\d{1,2}|\d{4,})|(?:0|\d{4,})([.,])\d{3}"
    r"|[\d.,'\u2019 ]*([.,'\u2019 ])\d{3}([.,])\d{3}",
    re.ASCII,
)

UNCALCULATED = "#UNCALCULATED"
"""Stands for a formula whose result was not saved with it."""


class Fractional(str):
    """A workbook's number that is not whole. Unlike in text, its point is beyond doubt."""


class AmbiguousMark(ValueError):
    def __init__(self) -> None:
        super().__init__("is ambiguous, since its mark could be a decimal or a thousands mark")


def parse_name(text: str) -> str:
    """An order id, SKU or pod. It stays text, with its letter case and leading zeros."""
    is_marked_as_text = text != unwrapped(text)
    text = _present(text.strip(_INVISIBLE))
    if text in _NOTHING and not is_marked_as_text:
        raise ValueError("stands for an empty cell. Fill it in, or remove the row")
    if len(text) > MAX_NAME_LENGTH:
        raise ValueError(f"is longer than the limit of {MAX_NAME_LENGTH} characters. Shorten it")
    if is_legacy(text):
        raise ValueError("cannot be read")
    if _ROUNDED.fullmatch(text):
        raise ValueError("is a number that a spreadsheet has rounded. Export the column as text")
    if _DATE.fullmatch(text) and not is_marked_as_text:
        raise ValueError(
            "is a code that a spreadsheet took for a date. Export the column as text, "
            f'or write ="{text}" in a CSV file if the code is right'
        )
    return text


def parse_quantity(text: str, decimal: str = "", *, most: int | None = MAX_QUANTITY) -> int:
    """A whole number, maybe zero or negative. The `decimal` mark settles one like 1.200."""
    if len(text) < 7 and text.isascii() and text.isdigit():
        return int(text)
    text = _present(text)
    # Full-width digits and no-break spaces become plain ones.
    text = re.sub(r"[\uff01-\uff5e\s]", lambda found: normalize("NFKC", found[0]), text)
    if negative := _NEGATIVE.fullmatch(text):
        text = "".join(negative.groups(""))
    text = ungrouped(text, decimal)
    number = Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None
    if number is None or number != number.to_integral_value():
        raise ValueError("is not a whole number. Write the number of units, like 6")
    if most is not None and number > most:
        raise ValueError(f"is past the limit of {most:,} units. Lower it")
    return -int(number) if negative else int(number)


def ungrouped(text: str, decimal: str) -> str:
    """A number without its thousands marks."""
    if _AMBIGUOUS.fullmatch(text):
        if not decimal:
            raise AmbiguousMark
        return text if decimal in text else text[:-4] + text[-3:]
    if found := _GROUPED.fullmatch(text):
        return text.replace(found["group"], "")
    return text.replace(",", "") if _INDIAN.fullmatch(text) else text


def decimal_mark(text: str) -> str:
    """The decimal mark that a number's spelling proves, or "". A date or a note proves none."""
    number = " ".join(unwrapped(text.strip()).split()).strip("+-−–() ")
    if len(number) > 40 or not (found := _SHOWS_MARK.fullmatch(number)):
        return ""
    if mark := found[1] or found[2]:
        return mark if number.count(mark) == 1 else ""
    return ".,".replace(found[4], "") if found[3] == found[4] else found[4]


def unwrapped(text: str) -> str:
    """Exports write ="007" to keep a spreadsheet from dropping the zeros."""
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _present(text: str) -> str:
    text = unwrapped(text).strip()
    if not text:
        raise ValueError("is missing. Fill it in, or remove the row")
    if text == UNCALCULATED:
        raise ValueError("is a formula with no result. Recalculate the workbook, and save it")
    if _FAULT.fullmatch(text):
        raise ValueError("is a formula's error. Mend it, or remove the row")
    return text
