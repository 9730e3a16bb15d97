"""The orders' arrivals and due times, in seconds from the start of the run.

Whether 01/02 is in January is known only when the whole file has been seen. So each cell is kept
with all its readings, and the file is then worked out under each order of day, month and year
that fits every cell. There is a doubt only if the outcomes differ.
"""

from collections.abc import Sequence
from datetime import date
from math import inf

import numpy as np

from podfleet.files.columns import DUE, TIME
from podfleet.files.dates import DAY_S, ORDERS
from podfleet.files.hints import NONE
from podfleet.files.table import Row, Table
from podfleet.files.text import quoted
from podfleet.files.time_column import Kind, Seconds, TimeColumn
from podfleet.files.zones import ahead_s, local_zone

MAX_SPAN_DAYS = 1_000

_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Timeline:
    def __init__(self, table: Table, *, timed: bool) -> None:
        """Unless the orders are `timed`, their times matter only as the origin of due times."""
        self._table, self._timed = table, timed
        self._due = TimeColumn(table, DUE)
        self._time = TimeColumn(table, TIME, needed=timed) if timed or self._due.at else None
        if timed and not (self._time and self._time.at):
            raise table.header.lacks(TIME)
        self._columns = [cells for cells in (self._time, self._due) if cells and cells.at]
        self._local = local_zone(table.hints.given.get("zone"))

    def note(self, orders: list[int], rows: list[Row]) -> None:
        for cells in self._columns:
            cells.note(orders, rows)

    def schedule(
        self, names: list[str], lines: Sequence[int]
    ) -> tuple[list[int], list[float], list[float | None]]:
        """The orders' numbers by arrival, their arrivals if timed, and how soon each is due."""
        arrivals_s, due_s = self._settle(len(names))
        most_s, first = MAX_SPAN_DAYS * DAY_S, quoted(names[arrivals_s.argmin()])
        past, option = f"more than the limit of {MAX_SPAN_DAYS:,} days", self._table.hints.option
        faults = {
            "has no time. Fill it in, or leave out --arrivals file": np.isinf(arrivals_s),
            f"comes {past} after order {first}. Check their years": arrivals_s > most_s,
            f"is due {past} from the start. Check its year, or ignore due times by "
            f"{option(DUE.key, NONE)}": np.isfinite(due_s) & (np.abs(due_s) > most_s),
        }
        if self._due.at and (merged := self._table.merged(self._due.at[0])):
            shared = np.isin(lines, np.concatenate(merged)) & np.isinf(due_s)
            faults["has its due time in a merged cell. Unmerge it, and fill it down"] = shared
        for cause, wrong in faults.items():
            if wrong[at := int(wrong.argmax())]:
                raise self._table.error(lines[at], f"order {quoted(names[at])} {cause}")
        sequence = np.argsort(arrivals_s, kind="stable")
        # An order that is overdue when it arrives is due at once.
        due_in_s = np.maximum(due_s - arrivals_s, 0).round(3)[sequence].tolist()
        return (
            sequence.tolist(),
            arrivals_s[sequence].tolist() if self._timed else [],
            [None if due == inf else due for due in due_in_s],
        )

    def _settle(self, count: int) -> tuple[Seconds, Seconds]:
        """When each order arrives and when it is due, or infinity where the file does not say."""
        self._check_alike()
        self._check_midnight()
        for cells in self._columns:
            _check_swapped(cells)
        outcomes = {order: self._outcome(count, ORDERS.index(order)) for order in self._readings()}
        first, *others = outcomes.values()
        if not all(np.array_equal(first, other) for other in others):
            cells, _, line, text = next(
                seen for seen in self._seen() if len({*(seen[1][0] or ())} - {None}) > 1
            )
            option = self._table.hints.option
            ways = " or ".join(f"{option('dates', order)} ({_WORDS[order]})" for order in outcomes)
            cause = f"is ambiguous, and no other date in the file settles it. Choose with {ways}"
            raise cells.refusal(line, text, cause)
        return first

    def _seen(self) -> list[tuple[TimeColumn, Kind, int, str]]:
        return [
            (cells, kind, *example)
            for cells in self._columns
            for kind, example in zip(cells.kinds, cells.examples, strict=True)
        ]

    def _check_alike(self) -> None:
        """Times can be compared only if all have days or none, and all have zones or none."""
        seen, option = self._seen(), self._table.hints.option
        for cells, (day, zone, _), line, text in seen:
            _, (first_day, first_zone, _), first_line, first_text = seen[0]
            unlike = f"unlike {quoted(first_text)} on line {first_line}"
            if (day is None) != (first_day is None):
                pair = option(cells.column.key, "DATE+TIME")
                cause = f"has {'a' if day else 'no'} date, {unlike}. Join two columns with {pair}"
                raise cells.refusal(line, text, f"{cause}. {cells.way_out}")
            are_known = isinstance(zone, int) and isinstance(first_zone, int)
            if not (are_known or zone == first_zone or self._local):
                cause = (
                    f"may be in another time zone, {unlike}. Name the zone of the times that give "
                    f"no offset, as in {option('zone', 'Europe/Berlin')} or {option('zone', 'UTC')}"
                )
                raise cells.refusal(line, text, cause)

    def _check_midnight(self) -> None:
        time, hints = self._time, self._table.hints
        if not time or any(kind.day for kind in time.kinds):
            return
        if hints.given.get("dates") == "seconds":
            return
        orders, _, clocks_s = time.noted()
        steps_s = np.diff(clocks_s)
        if (steps_s < 0).sum() > (steps_s > 0).sum():  # The latest come first.
            steps_s = -np.abs(steps_s)
        if (steps_s < -DAY_S / 2).any():
            pair = hints.option(TIME.key, "DATE+TIME")
            cause = f"has no date, and later times seem to pass midnight. Join one with {pair}"
            raise time.refusal(*time.examples[0], cause)
        due_orders, _, due_s = self._due.noted()
        placed_s = np.full(max(orders.max(initial=0), due_orders.max(initial=0)) + 1, -inf)
        placed_s[orders] = clocks_s
        if (due_s < placed_s[due_orders] - DAY_S / 2).any():
            pair = hints.option(DUE.key, "DATE+TIME")
            cause = f"has no date, and some orders seem due after midnight. Join one with {pair}"
            raise self._due.refusal(*self._due.examples[0], f"{cause}. {self._due.way_out}")

    def _readings(self) -> list[str]:
        given = self._table.hints.given.get("dates")
        fitting, since = [given] if given in ORDERS else list(ORDERS), f"--columns dates={given}"
        for cells, (day, _, _), line, text in self._seen():
            left = [order for order in fitting if not day or day[ORDERS.index(order)]]
            if not left:
                cause = f"is no date with the {_WORDS[fitting[0]]}, as {since} has it"
                raise cells.refusal(line, text, f"{cause}. Write all dates alike. {cells.way_out}")
            if left != fitting:
                fitting, since = left, f"{quoted(text)} on line {line}"
        return fitting

    def _outcome(self, count: int, reading: int) -> tuple[Seconds, Seconds]:
        names = {kind.zone for _, kind, _, _ in self._seen() if isinstance(kind.zone, str)} - {""}
        placed, due = (
            cells.earliest(count, reading, self._local, by_name=len(names) > 1)
            if cells and cells.kinds
            else np.full(count, np.inf)
            for cells in (self._time, self._due)
        )
        start = placed.min()
        if np.isinf(start):
            start = self._midnight_before(due.min())
        arrivals = np.round(placed - start, 3) if self._timed else np.zeros(count)
        return arrivals, np.round(due - start, 3)

    def _midnight_before(self, due_s: float) -> float:
        """With no times, the run begins with the first day on which an order is due."""
        zone = next((kind.zone for kind in self._due.kinds), "")
        if np.isinf(due_s) or not any(kind.day for kind in self._due.kinds):
            return 0.0
        if not isinstance(zone, int):
            zone = ahead_s(self._local, int(due_s // 60)) if self._local else 0
        return float((np.ceil((due_s + zone) / DAY_S) - 1) * DAY_S - zone)


def _check_swapped(cells: TimeColumn) -> None:
    """A spreadsheet that expects the month first turns 01/02 into 2 January, and leaves 13/02."""
    days = [(kind.day, example) for kind, example in zip(cells.kinds, cells.examples, strict=True)]
    readings = [(day[0], day[1], example) for day, example in days if day]
    left = [(dmy or mdy or 0, seen) for dmy, mdy, seen in readings if bool(dmy) != bool(mdy)]
    taken = [date.fromordinal(dmy) for dmy, mdy, _ in readings if dmy and dmy == mdy]
    is_half_taken = left and taken and len(left) + len(taken) == len(readings)
    if not is_half_taken or any(day.day > 12 for day in taken):
        return
    as_read = [day.toordinal() for day in taken]
    swapped = [date(day.year, day.day, day.month).toordinal() for day in taken]
    others = [day for day, _ in left]
    if swapped != as_read and np.ptp(swapped + others) <= np.ptp(as_read + others):
        raise cells.refusal(
            *left[0][1],
            "is spelt unlike the dates up to the 12th, so a spreadsheet may have swapped their "
            "days and months. Use the original export, or write all dates alike",
        )
