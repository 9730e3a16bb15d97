"""A column of dates and times, kept compactly until it is known how to read them."""

import re
from array import array
from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import cache, lru_cache, partial, reduce
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from podfleet.errors import InputError
from podfleet.files import dates
from podfleet.files.columns import DUE, Column
from podfleet.files.dates import DAY_S, Day, Moment
from podfleet.files.hints import NONE
from podfleet.files.table import Table
from podfleet.files.text import quoted

Seconds = NDArray[np.float64]
Kind = tuple[Day | None, int | str]
"""A day and a zone. A file has few of them, however many rows it has."""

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
        self._is_pair = len(self.at) > 1
        self._parse = _PARSERS.get(table.hints.given.get("dates", ""), dates.parse_moment)
        self.kinds: dict[Kind, int] = {}
        self.examples: list[tuple[int, str]] = []
        """The line and the text at which each kind was first seen."""
        self.orders, self.kind_of, self.clocks_s = array("q"), array("q"), array("d")
        self._hours: dict[tuple[str, str | None], tuple[int, float]] = {}
        """The kind and the hour of the texts seen so far, by all but their minutes and seconds."""
        self._order, self._text = -1, ""

    def note(self, order: int, cells: list[str], line: int) -> None:
        text = cells[self.at[0]]
        if self._is_pair:
            text = f"{text.removesuffix(' 00:00:00')} {_with_colons(cells[self.at[1]])}"
        if order == self._order and text == self._text:
            return
        self._order, self._text = order, text
        before, _, tail = text.partition(":")
        within_s, after = _within_hour(tail)
        if (known := self._hours.get((before, after))) is None:
            if (known := self._read(cells, line)) is None:
                return
            known = (known[0], round(known[1] - within_s, 6))
            # The colon might have been a zone's.
            if after is not None and known[1] % 3600 == 0 and "+" not in before:
                self._hours[before, after] = known
        self.orders.append(order)
        self.kind_of.append(known[0])
        self.clocks_s.append(known[1] + within_s)

    def _read(self, cells: list[str], line: int) -> tuple[int, float] | None:
        """The row's kind and time of day, if it has a time."""
        texts = [text for at in self.at if (text := cells[at].strip()).lower() not in _BLANK]
        if not texts:
            return None
        texts[1:] = map(_with_colons, texts[1:])
        try:
            day, clock_s, zone = reduce(dates.joined, map(self._parse, texts))
        except ValueError as error:
            raise self.refusal(line, " ".join(texts), f"{error}. {self.way_out}") from None
        if (kind := self.kinds.get((day, zone))) is None:
            if self.column is DUE and day and day[0] == date.max.toordinal():
                return None  # How databases say "never".
            kind = self.kinds[day, zone] = len(self.examples)
            self.examples.append((line, " ".join(texts)))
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
        kinds, seconds = np.asarray(self.kind_of), np.array(self.clocks_s)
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
        np.minimum.at(earliest, np.asarray(self.orders), seconds - np.nan_to_num(ahead_s))
        return earliest


@lru_cache(2**17)
def _with_colons(clock: str) -> str:
    """Beside a date, 082600 is a time of day."""
    return ":".join(found.groups()) if (found := _SIX_DIGITS.fullmatch(clock)) else clock


@lru_cache(2**14)
def _within_hour(tail: str) -> tuple[float, str | None]:
    """The seconds that the text after a time's first colon adds to the hour, and the rest of it."""
    if found := _WITHIN_HOUR.fullmatch(tail):
        return 60 * int(found[1]) + float(found[2] or 0), found[3]
    return 0, None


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
