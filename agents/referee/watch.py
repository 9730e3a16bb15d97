"""Judging the messages of a site whose floor and fleet are known."""

from agents.context import Context, Reader
from agents.referee import excuses
from agents.referee.books import Books
from agents.referee.fleet import VEHICLE_TOPICS, Fleet
from agents.referee.messages import Status
from agents.referee.places import Places
from agents.referee.stalls import Stalls
from agents.referee.tally import Tally
from broker.bus import Message
from protocol import topics
from protocol.stations import EMULATED, Recap
from protocol.warehouse import Confirmation, OrderStatus, PodMove, Removal, Site, Work

_OVERTAKE_S = 0.05
"""In the event loop's seconds."""


def subscriptions(names: topics.Topics) -> dict[str, int]:
    """What it needs besides the vehicles' topics."""
    news = (topics.ORDER_STATUS, topics.REMOVAL, topics.POD_MOVE, *excuses.TOPICS)
    return {
        **{names.of(name): 1 for name in news},
        names.of(topics.STATUS): 0,
        **{names.station("+", name): 1 for name in (topics.WORK, topics.CONFIRM, EMULATED)},
    }


class Watch:
    def __init__(
        self,
        context: Context,
        site: Site,
        tally: Tally,
        stalls: Stalls,
        books: Books,
        reader: Reader,
    ) -> None:
        self.site, self._context, self._tally = site, context, tally
        self._stalls, self._books, self._reader = stalls, books, reader
        self._places = Places(site.floor)
        self.fleet = self._new_fleet()
        self._excuses = excuses.Excuses(site.floor, stalls, reader)
        books.stations = frozenset(station.name for station in site.floor.stations)

    def forget_fleet(self) -> None:
        radii_m = self.fleet.radii_m
        self.fleet = self._new_fleet()
        self.fleet.radii_m = radii_m

    def judge_releases(self, now: float) -> None:
        self.fleet.holds.judge(now - _OVERTAKE_S * self._context.clock.speed)

    def look_around(self, now: float) -> None:
        self.fleet.check_silence(now)
        self._excuses.review(self.fleet, now)

    def observe(self, kind: str, message: Message, now: float) -> None:
        """`kind` is the topic's last level."""
        if self.fleet.holds.suspicions:
            self.judge_releases(now)
        if kind in VEHICLE_TOPICS:
            self.fleet.hear(kind, message, now)
        elif message.payload:
            self._hear(kind, message, now)

    def _hear(self, kind: str, message: Message, now: float) -> None:
        fleet, read = self.fleet, self._reader.read
        if kind == topics.WORK:
            if work := read(message, Work):
                self._books.book(work, now)
                self._stalls.on_work(work, now)
        elif kind == topics.CONFIRM:
            confirmation = read(message, Confirmation)
            if confirmation and self._books.book(confirmation, now):
                self._excuses.absent_stations.discard(confirmation.station)
                self._stalls.confirmed(confirmation.station, now)
        elif message.topic.endswith(topics.ORDER_STATUS):
            if order := read(message, OrderStatus):
                self._stalls.on_order(order, now)
        elif kind == topics.STATUS:
            self._on_status(message, now)
        elif kind == EMULATED:
            self._on_worker(message)
        elif message.topic.endswith(excuses.TOPICS):
            self._excuses.hear(message, now)
        elif message.retain:
            return
        elif message.topic.endswith(topics.REMOVAL) and (removal := read(message, Removal)):
            fleet.remove(removal.robot, now)
        elif message.topic.endswith(topics.POD_MOVE) and (move := read(message, PodMove)):
            fleet.move_pod(move, now)

    def _new_fleet(self) -> Fleet:
        clock = self._context.clock
        return Fleet(self.site, self._places, self._tally, self._stalls, self._reader, clock)

    def _on_status(self, message: Message, now: float) -> None:
        status = self._reader.read(message, Status)
        if status and status.run_id == self._context.run_id:
            self._stalls.on_status(status, now)
            self._excuses.on_status(status)
            if not message.retain:
                self._stalls.set_leaderless(False, now)
                self.fleet.on_status(status, now)

    def _on_worker(self, message: Message) -> None:
        station = message.topic.rsplit("/", 2)[1]
        if station in self._books.stations and (recap := self._reader.read(message, Recap)):
            self._books.on_recap(station, recap)
            absent = self._excuses.absent_stations
            (absent.discard if recap.online else absent.add)(station)
