"""Each decision as a question to its rule, and the answer checked against what was on offer."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from controller.inventory import Pod
from controller.orders import Order
from controller.policies import choices, views
from controller.policies.faults import RuleFault
from controller.policies.lineup import Lineup
from controller.policies.rule import Rule
from controller.reslotting import only_fillable
from controller.warehouse import Warehouse
from controller.waves.methods import METHODS
from controller.work import Bundle, PlannedVisit, Station, Task
from protocol.floor import Role

T = TypeVar("T")

_MODES = (choices.ONLINE, *METHODS)


class Policy:
    def __init__(self, warehouse: Warehouse, lineup: Lineup) -> None:
        self._warehouse, self._lineup = warehouse, lineup
        pods = warehouse.inventory.pods
        self._pods = {name: views.Pod(warehouse, pod) for name, pod in pods.items()}
        self._numbered_pods = list(self._pods.values())

    @property
    def station_before_pod(self) -> bool:
        return self._lineup.rule("replenish-pod").needs == "station"

    @property
    def orders_follow_pods(self) -> bool:
        return self._lineup.rule("pick-order").needs == "pod"

    @property
    def sequence_rule(self) -> Rule:
        return self._lineup.rule("sequence")

    def mode(self) -> str:
        def check(answer: object) -> str:
            if isinstance(answer, str) and answer in _MODES:
                return str(answer)
            raise _not_offered(answer)

        backlog = len(self._warehouse.orders.backlog)
        return self._lineup.ask("mode", lambda: choices.ModeChoice(lambda: _MODES, backlog), check)

    def sequence(self, station: Station, visits: Sequence[PlannedVisit]) -> list[PlannedVisit]:
        seconds = self._warehouse.settings.waves.seconds

        def seen(visit: PlannedVisit | Task, travel_s: float) -> choices.Visit:
            return choices.Visit(self._pods[visit.pod], seconds(visit.items), travel_s)

        tasks = self._warehouse.bound_for(station)
        started = {task.turn.number: seen(task, task.turn.travel_s) for task in tasks if task.turn}
        before = [started[number] for number in sorted(started)]
        before += [seen(visit, visit.travel_s) for visit in station.planned]
        offered = {seen(visit, visit.travel_s): visit for visit in visits}

        def question() -> choices.SequenceChoice:
            at = views.Station(self._warehouse, station)
            return choices.SequenceChoice(lambda: list(offered), at, tuple(before))

        def check(answer: object) -> list[PlannedVisit]:
            chosen = [each for each in _several(answer) if isinstance(each, choices.Visit)]
            if not len(_several(answer)) == len(offered) == len(offered.keys() & chosen):
                raise RuleFault("it did not return a list with each of the options once")
            return [offered[each] for each in chosen]

        return self._lineup.ask("sequence", question, check)

    def pick_order(self, station: Station) -> list[Order]:
        book, access = self._warehouse.orders, self._warehouse.access
        if access is None:
            return self._pick_order(station)
        if station.name not in access.served:
            return []
        with only_fillable(book, access, station):
            # One at a time, since each takes units that the next may have counted on.
            return self._pick_order(station)[:1] if book.backlog else []

    def _pick_order(self, station: Station) -> list[Order]:
        warehouse, book = self._warehouse, self._warehouse.orders
        at = views.Station(warehouse, station)

        def backlog() -> Sequence[views.Order]:
            return views.Faces(partial(views.Order, warehouse), book.on_offer())

        def check(answer: object) -> list[Order]:
            orders = [_offered(each, views.Order, book.is_on_offer) for each in _several(answer)]
            if len(orders) > at.room or len(set(orders)) < len(orders):
                raise RuleFault(f"it returned an order twice, or more than the {at.room} that fit")
            return orders

        return self._lineup.ask("pick-order", lambda: choices.OrderChoice(backlog, at), check)

    def pick_pod(self, station: Station, robot: str, pods: Sequence[Pod]) -> Pod | None:
        def question() -> choices.PodChoice:
            return choices.PodChoice(
                lambda: [self._pods[pod.id] for pod in pods],
                views.Station(self._warehouse, station),
                views.Robot(self._warehouse, robot),
            )

        return self._lineup.ask("pick-pod", question, _one(views.Pod, pods.__contains__))

    def replenish_pod(self, bundle: Bundle) -> Pod | None:
        warehouse, inventory = self._warehouse, self._warehouse.inventory
        table = warehouse.pod_table
        has_room = table.rooms() >= bundle.volume
        if warehouse.access:
            stations = [s for s in warehouse.stations.values() if s.kind is Role.REPLENISH]
            has_room &= warehouse.access.bringable(
                station for station in stations if bundle.station in (station.name, None)
            )
        if not has_room.any():
            return None

        def fits(pod: Pod) -> bool:
            return inventory.room(pod) >= bundle.volume and inventory.pods.get(pod.id) is pod

        def question() -> choices.ReplenishPodChoice:
            return choices.ReplenishPodChoice(
                lambda: views.Faces(self._numbered_pods.__getitem__, np.flatnonzero(has_room)),
                views.Replenishment(warehouse, bundle),
                lambda: np.flatnonzero(has_room),
            )

        pod = self._lineup.ask("replenish-pod", question, _one(views.Pod, fits))
        if pod is None or has_room[table.numbers[pod.id]]:
            return pod
        # A rule may remember a pod from before it was cut off.
        return table.pods[int((table.rooms() * has_room).argmax())]

    def replenish_order(self, batch: Sequence[Bundle], among: Sequence[Station]) -> list[Station]:
        room = Counter({s: views.Station(self._warehouse, s).room for s in among})
        stations = [station for station in among if room[station] >= batch[0].volume]

        def may_name(station: Station) -> bool:
            """A rule may wait for a station that has some of the batch, and is now cut off."""
            return station in stations or (station.kind is Role.REPLENISH and station not in among)

        def question() -> choices.ReplenishStationChoice:
            return choices.ReplenishStationChoice(
                self._station_views(stations),
                [views.Replenishment(self._warehouse, bundle) for bundle in batch],
            )

        def check(answer: object) -> list[Station]:
            chosen = [_offered(s, views.Station, may_name) for s in _several(answer)]
            if not set(chosen) <= set(stations):
                return []
            left = room.copy()
            for station, bundle in zip(chosen, batch, strict=False):
                left[station] -= bundle.volume
            if len(chosen) > len(batch) or min(left.values()) < 0:
                raise RuleFault("it placed more than the batch has, or than a station has room for")
            return chosen

        return self._lineup.ask("replenish-order", question, check) if stations else []

    def storage(self, task: Task, next_pod: Callable[[], Pod | None]) -> int | None:
        """`None` if the robot can reach no vacant place."""
        vacant = self._warehouse.inventory.vacant
        if access := self._warehouse.access:
            vacant = access.places_for(task.robot)
            if not vacant.any():
                return None

        def question() -> choices.StorageChoice:
            return choices.StorageChoice(
                np.flatnonzero(vacant),
                self._pods[task.pod],
                views.Robot(self._warehouse, task.robot),
                lambda: self._pods[pod.id] if (pod := next_pod()) else None,
            )

        def check(answer: object) -> int:
            if isinstance(answer, int | np.integer) and not isinstance(answer, bool):
                node = int(answer)
                if 0 <= node < len(vacant) and vacant[node]:
                    return node
            raise _not_offered(answer)

        return self._lineup.ask("storage", question, check)

    def reuse(self, task: Task, here: Station, stations: Sequence[Station]) -> Station | None:
        if self._warehouse.is_in_the_way(task):
            stations = [station for station in stations if station is not here]
        if task.robot in self._warehouse.drained or not stations:
            return None

        def question() -> choices.ReuseChoice:
            return choices.ReuseChoice(
                self._station_views(stations),
                views.Station(self._warehouse, here),
                self._pods[task.pod],
                views.Robot(self._warehouse, task.robot),
            )

        return self._lineup.ask("reuse", question, _one(views.Station, stations.__contains__))

    def allocation(
        self,
        robot: str,
        stations: Collection[Station],
        on_offer: Callable[[Station], bool] = lambda _: True,
    ) -> Station | None:
        """At least one of the stations must be `on_offer`."""
        warehouse = self._warehouse

        def options() -> list[views.Station]:
            return [views.Station(warehouse, s) for s in stations if on_offer(s)]

        def is_option(station: Station) -> bool:
            return station in stations and on_offer(station)

        def option(name: str) -> views.Station | None:
            station = warehouse.stations.get(name)
            return views.Station(warehouse, station) if station and is_option(station) else None

        def question() -> choices.AllocationChoice:
            return choices.AllocationChoice(options, views.Robot(warehouse, robot), option)

        return self._lineup.ask("allocation", question, _one(views.Station, is_option))

    def _station_views(self, stations: Sequence[Station]) -> Callable[[], list[views.Station]]:
        return lambda: [views.Station(self._warehouse, station) for station in stations]


def _one(kind: type[views.Lens[T]], on_offer: Callable[[T], bool]) -> Callable[[Any], T | None]:
    """The check for a rule that chooses one thing, or defers with `None`."""
    return lambda answer: None if answer is None else _offered(answer, kind, on_offer)


def _several(answer: object) -> Sequence[object]:
    if answer is None:
        return ()
    return answer if isinstance(answer, list | tuple | views.Faces) else (answer,)


def _offered(answer: object, kind: type[views.Lens[T]], on_offer: Callable[[T], bool]) -> T:
    if not (isinstance(answer, kind) and on_offer(answer._it)):
        raise _not_offered(answer)
    return answer._it


def _not_offered(answer: object) -> RuleFault:
    return RuleFault(f"it returned {answer!r:.80}, which was not offered")
