"""A column of dates and times, kept compactly until it is known how to read them."""

import re
from array import array
from datetime import date, tzinfo
from functools import lru_cache
from itertools import repeat
from operator import add
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from podfleet.errors import InputError
from podfleet.files import dates
from podfleet.files.columns import DUE, Column
from podfleet.files.dates import DAY_S, Day, Moment
from podfleet.files.hints import NONE
from podfleet.files.table import Row, Table
from podfleet.files.zones import ahead_s

Seconds = NDArray[np.float64]
Numbers = NDArray[np.int64]


class Kind(NamedTuple):
    """A moment without its time of day. A file has few of them, however many rows it has."""

    day: Day | None
    zone: int | str
    is_bare: bool


_Key = tuple[str, str | tuple[str]]
"""The text before a time's first colon, and what `_within_hour` leaves of the text after it."""

_NO_TIME = -1
_MOST_HOURS = 10_000
_BLANK = frozenset({"", "-", "--", '=""', "null", "n/a", "na", "nat", "nan", "none", "\\n"})
_WITHIN_HOUR = re.compile(r"([0-5]\d)(?::([0-5]\d(?:\.\d++)?))?(?![\d:.,])(.*)", re.ASCII)
_SIX_DIGITS = re.compile(r"(\d\d)(\d\d)(\d\d)", re.ASCII)


class TimeColumn:
    """What one column, or a pair of a date and a time, says of the orders."""

    def __init__(self, table: Table, column: Column, *, needed: bool = False) -> None:
        """Unless it is `needed`, it is read only for the sake of due times."""
        self.column, self.at, self._table = column, table.header.locate(column), table
        self._needed = needed
        self._spelling = table.hints.given.get("dates")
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
            # The cell itself says whether it is a workbook's number.
            moment = self._parse(cells[self.at[0]] if len(self.at) == 1 else text)
            if more:
                moment = dates.joined(moment, self._parse(_with_colons(more)))
        except ValueError as error:
            raise self.refusal(line, f"{text} {more}".strip(), f"{error}. {self.way_out}") from None
        day, clock_s, zone, is_bare = moment
        # Of two columns, the date's may give every day a midnight.
        seen = Kind(day, zone, is_bare or (len(self.at) > 1 and bool(day) and not more))
        if (kind := self.kinds.get(seen)) is None:
            if self.column is DUE and day and date.max.toordinal() in day:
                return None  # How databases say "never".
            kind = self.kinds[seen] = len(self.examples)
            self.examples.append((line, f"{text} {more}".strip()))
        return kind, clock_s

    def _parse(self, cell: str) -> Moment:
        if self._spelling == "seconds":
            return self._table.with_mark(dates.parse_seconds, cell, self.at[0])
        return dates.parse_moment(cell.strip(), year_first=self._spelling == "ymd")

    @property
    def way_out(self) -> str:
        option = self._table.hints.option
        other = f"Or name another column with {option(self.column.key, 'HEADING')}"
        return other if self._needed else f"{other}, or ignore due times by {option(DUE.key, NONE)}"

    def refusal(self, line: int, text: str, cause: str) -> InputError:
        return self._table.refusal(self.column, text, line, cause)

    def earliest(self, count: int, reading: int, local: tzinfo | None, by_name: bool) -> Seconds:
        """For each order, or infinity. `by_name`, a zone's name must be one of the `local` zone."""
        orders, kinds, seconds = self.noted()
        bare = np.array([kind.is_bare for kind in self.kinds])[kinds] & (seconds == 0)
        if self.column is DUE:
            only_dates = not seconds.any() and all(kind.day for kind in self.kinds)
            seconds += DAY_S * (bare | only_dates)  # Due on a day is due by its end.
        days = [(kind.day and kind.day[reading]) or 0 for kind in self.kinds]
        seconds += DAY_S * np.array(days)[kinds]
        seconds -= self._offsets_s(kinds, seconds, local, by_name)
        exact, by_day = np.full(count, np.inf), np.full(count, np.inf)
        if self.column is DUE or not bare.any():
            np.minimum.at(exact, orders, seconds)
            return exact
        # A row with only the date says no more than the order's other rows of that day.
        np.minimum.at(exact, orders[~bare], seconds[~bare])
        np.minimum.at(by_day, orders[bare], seconds[bare])
        if self._needed and len(self.at) > 1 and not bare.all():
            by_day[np.isinf(exact)] = np.inf  # Its time of day is missing, and is not midnight.
        return np.where(exact < by_day + DAY_S, exact, by_day)

    def _offsets_s(
        self, kinds: Numbers, seconds: Seconds, local: tzinfo | None, by_name: bool
    ) -> Seconds:
        zones = [kind.zone for kind in self.kinds]
        offsets_s = np.array([0 if isinstance(zone, str) else zone for zone in zones], float)[kinds]
        if local is None:
            return offsets_s
        for name in dict.fromkeys(zone for zone in zones if isinstance(zone, str)):
            rows = np.array([zone == name for zone in zones])[kinds]
            # Clocks are changed on a quarter of an hour.
            quarters, which = np.unique(seconds[rows] // 900, return_inverse=True)
            called = name if by_name else ""
            try:
                found = [ahead_s(local, 15 * int(each), called) for each in quarters]
            except LookupError:
                cause = (
                    f"is one of those in {name}, which is not the time of {local} at all of them. "
                    "Name the zone that has it, or write offsets such as +01:00"
                )
                raise self.refusal(*self.examples[zones.index(name)], cause) from None
            offsets_s[rows] = np.array(found)[which]
        return offsets_s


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
