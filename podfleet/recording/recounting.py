"""A run's measures, counted again from its recorded events."""

from collections import deque
from copy import copy
from dataclasses import dataclass
from typing import Any

from msgspec import structs

from controller.events import FromRobot, ToRobot
from controller.measures import Totals, measure
from controller.settings import Settings
from podfleet.recording.format import Kind, Start
from podfleet.recording.odometer import Odometer
from podfleet.recording.pairing import Event, counted_events
from podfleet.recording.reader import Recording
from protocol import vda5050
from protocol.stations import misfit
from protocol.warehouse import Completion, Confirmation, Measures, OrderStatus, Period, Work

Pick = tuple[float, str, str, str, int]
"""The time, station, order, SKU and units."""

_REMEMBERED = 10_000


@dataclass(frozen=True, slots=True)
class Recount:
    """For a resumed run the measures are since its very start, and the lists since the resume."""

    measures: Measures
    periods: tuple[Period, ...]
    completions: list[Completion]
    picks: list[Pick]

    def to_dict(self) -> dict[str, Any]:
        """Under the keys of a result."""
        periods = [
            {"start_s": each.start_s, **structs.asdict(each.measures), "policies": each.policies}
            for each in self.periods
        ]
        last = {"policies": self.periods[-1].policies, "periods": periods}
        return structs.asdict(self.measures) | last


def recount(recording: Recording) -> Recount:
    """Of the dispatcher's statuses it takes only when the rules changed, and to which."""
    start, status = recording.start, recording.last_status()
    lineups = {period.start_s: period.names for period in start.baseline.periods}
    if status and status.periods:
        lineups = {period.start_s: period.policies for period in status.periods}
    tally, end_s = _Tally(start), recording.end_s
    totals_at = {period.start_s: period.totals for period in start.baseline.periods}
    swaps_s = deque(sorted(lineups.keys() - totals_at.keys()))
    for time_s, kind, event in counted_events(recording):
        if isinstance(event, ToRobot):
            tally.route(event)
            continue
        while swaps_s and (time_s > swaps_s[0] or (time_s == swaps_s[0] and kind == "swap")):
            totals_at[swaps_s.popleft()] = copy(tally.totals)
        if kind == "end":
            end_s = time_s
            break
        tally.take(time_s, kind, event)

    settings = Settings(
        start.site, pick_s=start.pick_s, handle_s=start.handle_s, swap_s=start.swap_s
    )
    marks = [(at_s, totals_at.get(at_s, tally.totals)) for at_s in lineups]
    periods = tuple(
        Period(at_s, lineups[at_s], measure(last.since(first), until_s - at_s, settings))
        for (at_s, first), (until_s, last) in zip(
            marks, [*marks[1:], (end_s, tally.totals)], strict=True
        )
    )
    return Recount(measure(tally.totals, end_s, settings), periods, tally.completions, tally.picks)


class _Tally:
    def __init__(self, start: Start) -> None:
        baseline = start.baseline
        self.totals: Totals = copy(baseline.totals)
        self.completions: list[Completion] = []
        self.picks: list[Pick] = []
        self._odometer = Odometer(start.site, baseline.routes)
        self._work = {station: Work(station, pod) for station, pod in baseline.pods.items()}
        self._progress = dict(baseline.items)
        self._rejected = dict.fromkeys(baseline.rejected)
        self._asked_s: dict[str, float] = {}
        """Since when each station has had an item to work on, and has confirmed nothing."""

    def route(self, sent: ToRobot) -> None:
        if isinstance(sent.message, vda5050.Order):
            self._odometer.route(sent.robot, sent.message)

    def take(self, now: float, kind: Kind, event: Event | None) -> None:
        match event:
            case FromRobot():
                for length_m in self._odometer.state(*event):
                    self.totals.distance_m += length_m
            case Work(kind="pick"):
                self._see_work(now, event)
            case Confirmation() if event.station in self._work:
                self._confirm(now, event, self._work[event.station])
            case Completion():
                self.totals.count_order(event.completed_s, event.submitted_s, event.due_s)
                self.completions.append(event)
            case OrderStatus(status="rejected"):
                # After a restart the last rejections are repeated, unasked.
                self.totals.orders_rejected += kind == "answered" or event.id not in self._rejected
                _remember(self._rejected, event.id, None)
            case OrderStatus():
                self._rejected.pop(event.id, None)

    def _see_work(self, now: float, work: Work) -> None:
        before = self._work.get(work.station)
        self.totals.pod_visits += work.pod not in (None, before.pod if before else None)
        self._work[work.station] = work
        if work.items:
            self._asked_s.setdefault(work.station, now)
        else:
            self._asked_s.pop(work.station, None)

    def _confirm(self, now: float, said: Confirmation, work: Work) -> None:
        item = next((each for each in work.items + work.called_off if each.id == said.item), None)
        if item is None:
            return
        is_there, (done, busy_s) = item in work.items, self._progress.get(item.id, (0, 0.0))
        pod = (work.pod if is_there else said.pod) or ""
        if misfit(said, work.station, work.kind, pod, item.sku, item.quantity):
            return
        if said.done < done + (not (said.short and is_there)) or done == item.quantity:
            return
        more_s = 0.0
        if is_there:
            waited_s = now - self._asked_s.get(work.station, now)
            more_s = waited_s if said.busy_s is None else max(said.busy_s - busy_s, 0.0)
            self._asked_s[work.station] = now
        _remember(self._progress, item.id, (said.done, busy_s + more_s))
        self.totals.units += said.done - done
        self.totals.picking_s += more_s
        if said.done > done:
            self.picks.append((now, work.station, item.order, item.sku, said.done - done))


def _remember(memory: dict[str, Any], key: str, value: object) -> None:
    memory[key] = value
    if len(memory) > _REMEMBERED:
        del memory[next(iter(memory))]
