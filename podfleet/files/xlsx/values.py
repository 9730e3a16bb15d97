"""A cell's stored value as the text that an export of the sheet would have."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import lru_cache, partial
from xml.etree.ElementTree import Element

from podfleet.files.cells import MONTHS, Fractional

Show = Callable[[str], str]

REMEMBERED = 2**13
"""Most cells repeat a recent value, and looking it up is faster than working it out."""

_DATE_FORMATS = frozenset([*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59)])
"""The ids of those that are built in."""
_CLOCK_FORMATS = frozenset([*range(18, 23), *range(32, 36), 45, 46, 47])
_LITERAL = r'"[^"]*"|\\.'
_IDLE = re.compile(rf"{_LITERAL}|[_*].|\[(?![hms]+\])[^\[\]]*\]|general", re.IGNORECASE)
_DECORATION = re.compile(rf"({_LITERAL})|[_*].|\[[^\[\]]*\]|^#+")
_CODE = re.compile(rf"(?:0|[- ]|{_LITERAL})+")
_ESCAPE = re.compile("_x(00[0-9A-Fa-f]{2})_")
_MONTHS = MONTHS.split("|")
_MAX_FORMAT = 255
_DIGITS = 15
"""As many as a spreadsheet keeps of a number."""


def number_styles(styles: Element, *, from_1904: bool) -> list[Show]:
    """How each style shows a number."""
    epoch = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)
    date, moment = (lru_cache(REMEMBERED)(partial(show, epoch)) for show in (_date, _moment))
    shows: dict[int, Show] = {n: moment if n in _CLOCK_FORMATS else date for n in _DATE_FORMATS}
    for each in styles.iterfind("numFmts/numFmt"):
        code = each.get("formatCode", "")[:_MAX_FORMAT].partition(";")[0]
        show: Show = number
        bare, code = _IDLE.sub("", code), _DECORATION.sub(r"\1", code)
        if re.search("[dmyhs]", bare, re.IGNORECASE):
            show = moment if re.search("[hs]", bare, re.IGNORECASE) else date
        elif bare.count("0") > 1 and _CODE.fullmatch(code):
            show = partial(_padded, re.findall(f"{_LITERAL}|.", code))
        shows[int(each.attrib["numFmtId"])] = show
    used = (int(style.get("numFmtId", 0)) for style in styles.iterfind("cellXfs/xf"))
    return [shows.get(format_id, number) for format_id in used]


@lru_cache(REMEMBERED)
def number(stored: str) -> str:
    # A spreadsheet puts zeros in place of the digits that it cannot keep.
    if not stored or (stored.isdigit() and (len(stored) <= _DIGITS or int(stored[_DIGITS:]))):
        return stored
    value = float(stored)
    if abs(value) >= 10**_DIGITS:
        return f"{value:.5E}"
    text = f"{value:.{_DIGITS}g}"
    return Fractional(text) if "." in text else text


def string(item: Element) -> str:
    """All its runs of text, without the phonetic ones."""
    runs = (*item.iterfind("t"), *item.iterfind("r/t"))
    return unescaped("".join(run.text or "" for run in runs))


def unescaped(text: str) -> str:
    """XML has no control characters, so a workbook spells them as _x001B_."""
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


def _date(epoch: datetime, stored: str) -> str:
    """With no time of day if it has none, and not as 2024-03-13, which could be a code."""
    day, _, clock = (text := _moment(epoch, stored)).partition(" ")
    if clock != "00:00:00":
        return text
    return f"{day[8:]} {_MONTHS[int(day[5:7]) - 1]} {day[:4]}"


def _moment(epoch: datetime, stored: str) -> str:
    if not stored or not 0 <= (days := float(stored)) < 2_958_466:
        return number(stored)
    try:
        text = (epoch + timedelta(0, round(days * 86_400, 3))).isoformat(" ")
    except OverflowError:
        return number(stored)
    return text if days >= 1 else text[11:]


def _padded(code: Sequence[str], stored: str) -> str:
    """A number under a format such as 00000 or 00-000."""
    if not (text := number(stored)).isdigit():
        return text
    places = code.count("0")
    digits = text.zfill(places)
    extra = len(digits) - places + 1
    fill = iter([digits[:extra], *digits[extra:]])
    return "".join(
        next(fill) if part == "0" else part.removeprefix("\\").strip('"') for part in code
    )
