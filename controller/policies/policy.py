"""The rules in force. This puts each question, and turns the answer back into warehouse state."""

from collections.abc import Sequence
from random import Random
from typing import Any, TypeVar

import numpy as np
from msgspec import Struct, field

from controller.inventory import Pod
from controller.orders import Order
from controller.policies import choices, views
from controller.policies.registry import Registry
from controller.warehouse import Warehouse
from controller.work import Bundle, Station, Task

T = TypeVar("T")

RandomState = tuple[int, tuple[int, ...], float | None]


class PolicyState(Struct):
    names: dict[str, str]
    """The rule for each decision."""
    memory: dict[str, dict[str, Any]] = field(default_factory=dict)
    streams: dict[str, RandomState] = field(default_factory=dict)


class Policy:
    def __init__(self, warehouse: Warehouse, registry: Registry, state: PolicyState) -> None:
        self._warehouse, self._view = warehouse, views.View(warehouse)
        self._pods = [views.Pod(warehouse, pod) for pod in warehouse.inventory.pods.values()]
        self.names, self._memory = state.names, state.memory
        self._rules = {d: registry.rules[d][name] for d, name in self.names.items()}
        self._streams = {
            d: Random(f"{warehouse.settings.seed}/{d}/{name}") for d, name in self.names.items()
        }
        for decision, saved in state.streams.items():
            self._streams[decision].setstate(saved)

    def state(self) -> PolicyState:
        streams = {decision: stream.getstate() for decision, stream in self._streams.items()}
        return PolicyState(self.names, self._memory, streams)

    @property
    def station_before_pod(self) -> bool:
        return self._rules["replenish-pod"].needs == "station"

    def pick_order(self, station: Station) -> list[Order]:
        warehouse, book = self._warehouse, self._warehouse.orders
        choice = choices.OrderChoice(
            lambda: [views.Order(warehouse, book.open[name]) for name in book.backlog]
        )
        choice.station = views.Station(warehouse, station)
        return self._ask_for_things("pick-order", choice)

    def pick_pod(self, station: Station, robot: str, pods: Sequence[Pod]) -> list[Pod]:
        choice = choices.PodChoice(lambda: [views.Pod(self._warehouse, pod) for pod in pods])
        choice.station = views.Station(self._warehouse, station)
        choice.robot = views.Robot(self._warehouse, robot)
        return self._ask_for_things("pick-pod", choice)

    def replenish_pod(self, bundle: Bundle) -> Pod | None:
        warehouse, inventory = self._warehouse, self._warehouse.inventory

        def fits(pod: Pod) -> bool:
            return inventory.room(pod) >= bundle.volume

        if not any(map(fits, inventory.pods.values())):
            return None
        choice = choices.ReplenishPodChoice(lambda: [pod for pod in self._pods if fits(pod._it)])
        choice.replenishment = views.Replenishment(warehouse, bundle)
        pods: list[Pod] = self._ask_for_things("replenish-pod", choice)
        return pods[0] if pods else None

    def replenish_order(
        self, batch: Sequence[Bundle], stations: Sequence[Station]
    ) -> list[Station]:
        offered = [s for s in self._stations(stations) if s.room >= batch[0].volume]
        if not offered:
            return []
        choice = choices.ReplenishStationChoice(lambda: offered)
        choice.batch = [views.Replenishment(self._warehouse, bundle) for bundle in batch]
        return self._ask_for_things("replenish-order", choice)

    def storage(self, task: Task) -> int:
        choice = choices.StorageChoice()
        choice.pod, choice.robot = (
            self._view.pod(task.pod),
            views.Robot(self._warehouse, task.robot),
        )
        choice.places = np.flatnonzero(self._warehouse.inventory.vacant)
        return int(self._ask("storage", choice))

    def reuse(self, task: Task, stations: Sequence[Station]) -> Station | None:
        choice = choices.ReuseChoice(lambda: self._stations(stations))
        choice.pod, choice.robot = (
            self._view.pod(task.pod),
            views.Robot(self._warehouse, task.robot),
        )
        choice.station = views.Station(
            self._warehouse, self._warehouse.stations[task.station or ""]
        )
        chosen: list[Station] = self._ask_for_things("reuse", choice)
        return chosen[0] if chosen else None

    def allocation(self, robot: str, stations: Sequence[Station]) -> Station | None:
        choice = choices.AllocationChoice(lambda: self._stations(stations))
        choice.robot = views.Robot(self._warehouse, robot)
        chosen: list[Station] = self._ask_for_things("allocation", choice)
        return chosen[0] if chosen else None

    def _stations(self, stations: Sequence[Station]) -> list[views.Station]:
        return [views.Station(self._warehouse, station) for station in stations]

    def _ask_for_things(self, decision: str, choice: choices.Question) -> list[T]:
        """A rule answers with one thing, with several, or with `None` to defer."""
        answer = self._ask(decision, choice)
        lenses = [] if answer is None else [answer] if isinstance(answer, views.Lens) else answer
        return [lens._it for lens in lenses]

    def _ask(self, decision: str, choice: choices.Question) -> Any:
        choice.view, choice.random = self._view, self._streams[decision]
        choice.memory = self._memory.setdefault(decision, {})
        return self._rules[decision](choice)
