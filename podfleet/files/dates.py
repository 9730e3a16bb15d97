"""What a date or a time says, in every way that it can be read. A `ValueError` gives the cause."""

import re
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

from podfleet.files.cells import ungrouped, unwrapped

DAY_S = 86_400
ORDERS = ("dmy", "mdy", "ymd")

Day = tuple[int | None, ...]
"""A day's ordinal under each of the `ORDERS`, or None where that makes no date of it."""


class Moment(NamedTuple):
    day: Day | None
    clock_s: float
    zone: int | str = ""
    """Seconds ahead of UTC, or a name whose meaning we do not know, or "" for none."""
    is_bare: bool = False
    """Whether it is a date with no time of day."""


_MONTHS = (
    "january januar janvier enero gennaio januari janeiro janner",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_FILLER = re.compile(
    r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|\w+tag|mittwoch|\w+di"
    r"|dimanche|mo|di|mi|do|fr|sa|so|st|nd|rd|th|er|of|at|de|um|uhr|a|t|[年月日]"
)
# A time with points must follow a date, or "Mi 01.12.10" would be one.
_CLOCK_START = re.compile(
    r"\d\d?(?::\d\d|h\d\d| ?[ap]\.?m\b)"
    r"|(?:(?<=\d[ -])|(?<=\d, ))\d\d?\.\d\d(?:\.\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?$",
    re.IGNORECASE,
)
_BESIDE_CLOCK = re.compile(r"[\s,.]*(?:(?:at|um|uhr|a|t)\b[\s,.]*)*")
_WINDOW = re.compile(r"(?<![\dT:])(\d\d?):\d\d ?- ?(\d\d?):\d\d$")
_MINUTES_ONLY = re.compile(r"[0-5]\d:[0-5]\d[.,]\d")
_HALF_FIRST = re.compile(r"(?:(上午|午前|오전)|下午|午後|오후) ?([\d:]+)")
_CLOCK = re.compile(
    r"(\d\d?)(?:[:h.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.? ?m\b\.?)?\s*"
    r"(?:(?:UTC|GMT)?\s*([-+])(\d\d?):?(\d\d)?(?: ?\(?[a-z][a-z ]*\)?$)?"
    r"|((?-i:[A-Z]{1,5}))\b)?(.*)",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"\d{1,14}(?:[.,]\d+)?", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d{6})(?:[ T]?(\d\d)(\d\d)(\d\d)?(Z?))?", re.ASCII)
_SERIAL_ZERO = date(1899, 12, 30).toordinal()
_SERIALS = (32_874, 58_441)
"""1990 to 2059. Other numbers are likelier to be something else."""
_UNIX_ZERO = date(1970, 1, 1).toordinal()
_UNIX_TIMES = (1e9, 2e9)
_UNKNOWN = "is no date or time that podfleet knows. Write it like 2024-03-31 14:05"


def parse_moment(text: str, year_first: bool = False) -> Moment:
    """01-Dec-10 begins with its day, as databases write it, unless the `year_first` is known."""
    if len(text) > 80:
        raise ValueError(_UNKNOWN)
    text = unwrapped(text if text.isascii() else _westernised(text))
    if compact := _COMPACT.fullmatch(text):
        hour, minute, second, zone = (part or "" for part in compact.groups()[1:])
        clock = f"{hour or 0}:{minute or '00'}:{second or '00'}{zone}"
        return Moment(_day(f"{text[:4]}-{text[4:6]}-{text[6:8]}"), *_clock(clock)[:2], not hour)
    if _NUMBER.fullmatch(text):
        return _numbered(float(text.replace(",", ".")))
    if not (start := _CLOCK_START.search(text)):
        if not (day := _day(text, year_first)):
            raise ValueError(_UNKNOWN)
        return Moment(day, 0, is_bare=True)
    if _MINUTES_ONLY.fullmatch(text):
        raise ValueError(
            "is only the minutes and seconds that a spreadsheet showed. "
            "Format the column as a date with a time, and save it again"
        )
    if (window := _WINDOW.search(text)) and int(window[1]) <= int(window[2]):
        raise ValueError(
            "could be a span of time, or a time with an offset. "
            "Write one time, like 14:05 or 14:05:00-05:00"
        )
    clock_s, zone, rest = _clock(text[start.start() :])
    return Moment(_day(text[: start.start()] + rest, year_first), clock_s, zone)


def parse_seconds(text: str, decimal: str) -> Moment:
    if not _NUMBER.fullmatch(text := ungrouped(text, decimal)):
        raise ValueError("is not a number of seconds")
    return Moment(None, float(text.replace(",", ".")))


def joined(first: Moment, second: Moment) -> Moment:
    """A date and a time of day, from two cells."""
    days = {first.day, second.day} - {None}
    clocks = {first.clock_s, second.clock_s} - {0}
    if len(days) > 1 or len(clocks) > 1:
        raise ValueError("is not one date and one time of day")
    zone = first.zone if second.zone == "" else second.zone
    return Moment(days.pop() if days else None, sum(clocks), zone, first.is_bare and second.is_bare)


def zone_offset(text: str) -> int | None:
    """The seconds that a zone such as +01:00 or UTC is ahead, if it is written so."""
    with suppress(ValueError):
        _, zone, rest = _clock(f"0:00 {text}")
        if isinstance(zone, int) and not rest:
            return zone
    return None


def _westernised(text: str) -> str:
    text = normalize("NFKC", text).replace("−", "-")
    return _HALF_FIRST.sub(lambda found: f" {found[2]} {'AM' if found[1] else 'PM'}", text)


def _numbered(number: float) -> Moment:
    """A spreadsheet's count of days, or Unix time in seconds or milliseconds."""
    if number < 1 or _SERIALS[0] <= number < _SERIALS[1]:
        days, clock_s = divmod(round(number * DAY_S), DAY_S)
        day = (_SERIAL_ZERO + days,) * len(ORDERS) if number >= 1 else None
        return Moment(day, clock_s, is_bare=bool(day) and not clock_s)
    for seconds in (number, number / 1000):
        if _UNIX_TIMES[0] <= seconds < _UNIX_TIMES[1]:
            whole, rest_s = divmod(seconds, DAY_S)
            return Moment((_UNIX_ZERO + int(whole),) * len(ORDERS), rest_s, 0)
    raise ValueError("is a number, but no date. For seconds, pass --columns dates=seconds")


@lru_cache(2**11)
def _clock(text: str) -> tuple[float, int | str, str]:
    """The seconds since midnight, the zone, and the text that follows."""
    if not (found := _CLOCK.fullmatch(text)):
        raise ValueError(_UNKNOWN)
    hours, minutes, seconds, half, sign, ahead_h, ahead_min, name, rest = found.groups("")
    hour, minute, second = int(hours), int(minutes or 0), float(seconds.replace(",", ".") or 0)
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half in "pP")
    clock_s = 3600 * hour + 60 * minute + second
    if minute > 59 or second >= 61 or clock_s > DAY_S or (hour > 12 and half in ("a", "A")):
        raise ValueError("is no time of day")
    zone: int | str = 0 if name in ("Z", "UTC", "GMT") else name
    if sign:
        if int(ahead_h) > 14 or int(ahead_min or 0) > 59:
            raise ValueError("has an offset that no time zone has")
        zone = int(f"{sign}1") * (3600 * int(ahead_h) + 60 * int(ahead_min or 0))
    return clock_s, zone, rest and f" {rest}"


@lru_cache(2**13)
def _day(text: str, year_first: bool = False) -> Day | None:
    """None if the text names no day."""
    plain = re.sub("[\u0300-\u036f]", "", normalize("NFKD", text.casefold()))
    parts = re.findall(r"[0-9]+|[^\s0-9,./'-]+", plain)
    parts = [part for part in parts if not _FILLER.fullmatch(part)]
    if not parts:
        # Without a date, a weekday cannot be dropped.
        if not _BESIDE_CLOCK.fullmatch(plain):
            raise ValueError(_UNKNOWN)
        return None
    if len(parts) == 1 and _COMPACT.fullmatch(parts[0]) and len(digits := parts[0]) == 8:
        parts = [digits[:4], digits[4:6], digits[6:]]
    if len(parts) != 3:
        raise ValueError(_UNKNOWN)
    day = [_ordinal(dict(zip(order, parts, strict=True))) for order in ORDERS]
    if len(parts[0]) == 4 and parts[0].isdigit():
        day = [day[2]] * len(ORDERS)
    elif not all(map(str.isdigit, parts)):
        day = [(year_first and day[2]) or day[0] or day[1]] * len(ORDERS)
    if not any(day):
        raise ValueError("is no day of the calendar. Write it like 2024-03-31 14:05")
    # Databases put this day before a bare time.
    return None if _SERIAL_ZERO in day else tuple(day)


def _ordinal(parts: dict[str, str]) -> int | None:
    if len(parts["y"]) not in (2, 4) or len(parts["d"]) > 2:
        return None
    try:
        year = int(parts["y"])
        if len(parts["y"]) == 2:
            year += 2000 if year < 69 else 1900
        return date(year, _month(parts["m"]), int(parts["d"])).toordinal()
    except ValueError:
        return None


def _month(word: str) -> int:
    if word.isdigit():
        return int(word[:3])
    (month,) = (
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    )
    return month
