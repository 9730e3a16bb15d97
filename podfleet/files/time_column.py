"""A column of dates and times, kept compactly until it is known how to read them."""

import re
from array import array
from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import cache, lru_cache, partial
from itertools import repeat
from operator import add
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from podfleet.errors import InputError
from podfleet.files import dates
from podfleet.files.columns import DUE, Column
from podfleet.files.dates import DAY_S, Day, Moment
from podfleet.files.hints import NONE
from podfleet.files.table import Row, Table
from podfleet.files.text import quoted

Seconds = NDArray[np.float64]
Numbers = NDArray[np.int64]
Kind = tuple[Day | None, int | str]
"""A day and a zone. A file has few of them, however many rows it has."""

_Key = tuple[str, str | tuple[str]]
"""The text before a time's first colon, and what `_within_hour` leaves of the text after it."""

_NO_TIME = -1
_MOST_HOURS = 10_000
_BLANK = frozenset({"", "-", "null", "n/a", "na", "nat", "nan", "none", "\\n"})
_WITHIN_HOUR = re.compile(r"([0-5]\d)(?::([0-5]\d(?:\.\d++)?))?(?![\d:.,])(.*)", re.ASCII)
_SIX_DIGITS = re.compile(r"(\d\d)(\d\d)(\d\d)", re.ASCII)
_PARSERS: dict[str, Callable[[str], Moment]] = {
    "seconds": dates.parse_seconds,
    "ymd": partial(dates.parse_moment, year_first=True),
}


class TimeColumn:
    """What one column, or a pair of a date and a time, says of the orders."""

    def __init__(self, table: Table, column: Column, *, needed: bool = False) -> None:
        """Unless it is `needed`, it is read only for the sake of due times."""
        self.column, self.at, self._table = column, table.header.locate(column), table
        self._needed = needed
        self._parse = _PARSERS.get(table.hints.given.get("dates", ""), dates.parse_moment)
        self.kinds: dict[Kind, int] = {}
        self.examples: list[tuple[int, str]] = []
        """The line and the text at which each kind was first seen."""
        self._orders, self._kind_of, self._clocks_s = array("q"), array("q"), array("d")
        self._hours: dict[_Key, tuple[int, float]] = {}
        """The kind and the hour of the texts seen so far, by all but their minutes and seconds."""

    def note(self, orders: list[int], rows: list[Row]) -> None:
        """Take in some rows, and their orders' numbers. Only a new hour's text is parsed."""
        befores, _, tails = zip(*map(str.partition, self._texts(rows), repeat(":")), strict=True)
        within_s, afters = zip(*map(_within_hour, tails), strict=True)
        if len(self._hours) > _MOST_HOURS:
            self._hours.clear()
        find = self._hours.get
        known = [
            find(key) or self._learn(key, within_s[at], rows[at])
            for at, key in enumerate(zip(befores, afters, strict=True))
        ]
        kinds, hours_s = zip(*known, strict=True)
        self._orders.extend(orders)
        self._kind_of.extend(kinds)
        self._clocks_s.extend(map(add, hours_s, within_s))

    def _texts(self, rows: list[Row]) -> list[str]:
        first, last = self.at[0], self.at[-1]
        if len(self.at) == 1:
            return [row[4][first] for row in rows]
        return [
            f"{row[4][first].removesuffix(' 00:00:00')} {_with_colons(row[4][last])}"
            for row in rows
        ]

    def _learn(self, key: _Key, within_s: float, row: Row) -> tuple[int, float]:
        kind, clock_s = self._read(row[4], row[0]) or (_NO_TIME, within_s)
        known = (kind, round(clock_s - within_s, 6) if within_s else clock_s)
        # The colon might have been a zone's.
        if isinstance(key[1], tuple) or (known[1] % 3600 == 0 and "+" not in key[0]):
            self._hours[key] = known
        return known

    def noted(self) -> tuple[Numbers, Numbers, Seconds]:
        """The order, the kind and the time of day of each row that has a time."""
        kinds = np.asarray(self._kind_of)
        has = kinds != _NO_TIME
        return np.asarray(self._orders)[has], kinds[has], np.asarray(self._clocks_s)[has]

    def _read(self, cells: list[str], line: int) -> tuple[int, float] | None:
        """The row's kind and time of day, if it has a time."""
        text, more = cells[self.at[0]].strip(), ""
        if len(self.at) > 1 and (more := cells[self.at[1]].strip()).lower() in _BLANK:
            more = ""
        if text.lower() in _BLANK:
            text, more = more, ""
        if not text:
            return None
        try:
            moment = self._parse(text)
            if more:
                moment = dates.joined(moment, self._parse(_with_colons(more)))
        except ValueError as error:
            raise self.refusal(line, f"{text} {more}".strip(), f"{error}. {self.way_out}") from None
        day, clock_s, zone = moment
        if (kind := self.kinds.get((day, zone))) is None:
            if self.column is DUE and day and day[0] == date.max.toordinal():
                return None  # How databases say "never".
            kind = self.kinds[day, zone] = len(self.examples)
            self.examples.append((line, f"{text} {more}".strip()))
        return kind, clock_s

    @property
    def way_out(self) -> str:
        option = self._table.hints.option
        other = f"Or name another column with {option(self.column.key, 'HEADING')}"
        return other if self._needed else f"{other}, or ignore due times by {option(DUE.key, NONE)}"

    def refusal(self, line: int, text: str, cause: str) -> InputError:
        return self._table.refusal(self.column, text, line, cause)

    def earliest(self, count: int, reading: int, local: Callable[[int], int] | None) -> Seconds:
        """For each order, or infinity. `local` gives the zone's offset at a minute of its time."""
        orders, kinds, seconds = self.noted()
        if self.column is DUE and not seconds.any() and all(day for day, _ in self.kinds):
            seconds += DAY_S  # Due on a day is due by its end.
        seconds += DAY_S * np.array([(day and day[reading]) or 0 for day, _ in self.kinds])[kinds]
        zones = [zone if isinstance(zone, int) else np.nan for _, zone in self.kinds]
        ahead_s = np.array(zones, dtype=float)[kinds]
        if local and (unzoned := np.isnan(ahead_s)).any():
            # Clocks are changed on a quarter of an hour.
            quarters, which = np.unique(seconds[unzoned] // 900, return_inverse=True)
            ahead_s[unzoned] = np.array([local(15 * int(each)) for each in quarters])[which]
        earliest = np.full(count, np.inf)
        np.minimum.at(earliest, orders, seconds - np.nan_to_num(ahead_s))
        return earliest


@lru_cache(2**17)
def _with_colons(clock: str) -> str:
    """Beside a date, 082600 is a time of day."""
    return ":".join(found.groups()) if (found := _SIX_DIGITS.fullmatch(clock)) else clock


@lru_cache(2**14)
def _within_hour(tail: str) -> tuple[float, str | tuple[str]]:
    """The seconds that the text after a time's first colon adds to the hour, and the rest of it.

    A text that does not begin with minutes is left whole, in a tuple.
    """
    if found := _WITHIN_HOUR.fullmatch(tail):
        return 60 * int(found[1]) + float(found[2] or 0), found[3]
    return 0, (tail,)


def local_zone(name: str | None) -> Callable[[int], int] | None:
    """The seconds that the zone is ahead of UTC, by the minute on its own clocks."""
    if name is None:
        return None
    if (fixed := dates.zone_offset(name)) is not None:
        return lambda _: fixed
    try:
        zone = ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise InputError(
            f"--columns: {quoted(name)} is no time zone. Write one like Europe/Berlin or +01:00."
        ) from None

    @cache
    def ahead_s(minute: int) -> int:
        days = min(max(minute / 1440 - 1, 1), date.max.toordinal() - 2)
        offset = zone.utcoffset(datetime.min + timedelta(minutes=round(days * 1440)))
        return round(offset.total_seconds()) if offset else 0

    return ahead_s
