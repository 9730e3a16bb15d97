"""The question that each decision puts to its rule."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from random import Random
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from controller.pod_table import Counts
from controller.policies.features import Features, describe
from controller.policies.views import Faces, Order, Pod, Replenishment, Robot, Station, View
from controller.traffic.poses import Nodes, Seconds, Way
from controller.traffic.soonest import Leg, least_seconds

T = TypeVar("T")

ONLINE = "online"

Score = float | tuple[float, ...]


class Question:
    """What every rule is given."""

    view: View
    random: Random
    """This rule's own stream."""
    memory: dict[str, Any]
    """This rule's own notes, as plain JSON values. They are thrown away when it is swapped out."""


@dataclass(eq=False)
class Choice(Question, Generic[T]):
    _options: Callable[[], Sequence[T]]

    @cached_property
    def options(self) -> Sequence[T]:
        """All that the rule may choose. There is at least one."""
        return self._options()

    def any(self) -> T:
        return self.random.choice(self.options)

    def best(self, score: Callable[[T], Score], among: Iterable[T] | None = None) -> T:
        """The option with the highest score. Ties are broken at random."""
        options = self.options if among is None else list(among)
        scores: list[Any] = [score(option) for option in options]
        if any(each != each for each in scores):
            raise ValueError("a score is NaN")
        top = max(scores)
        return self.random.choice([o for o, s in zip(options, scores, strict=True) if s == top])


@dataclass(eq=False)
class OrderChoice(Choice[Order]):
    """Which of the backlog's orders, oldest first, takes a free slot? A list fills several."""

    station: Station

    @property
    def due_first(self) -> Sequence[Order]:
        """The options with the earliest due time."""
        warehouse = self.station._warehouse
        return Faces(partial(Order, warehouse), warehouse.orders.due_first())


@dataclass(eq=False)
class PodChoice(Choice[Pod]):
    """Which pod does the robot fetch? Each option has a unit that the station wants."""

    station: Station
    robot: Robot

    @property
    def soonest(self) -> list[Pod]:
        """The options that the robot can fetch and bring to the station soonest."""
        nodes = np.array([pod.node for pod in self.options])
        legs = Leg(self.robot.node, Way(False, outward=True)), Leg(self.station.node, Way(True))
        seconds = least_seconds(self.robot._roadmap, nodes, *legs).astype(float).round(3)
        return [self.options[index] for index in np.flatnonzero(seconds == seconds.min()).tolist()]


@dataclass(eq=False)
class ReplenishPodChoice(Choice[Pod]):
    """On which pod does a replenishment go? Each option has room for it.

    Each array has one entry for each option.
    """

    replenishment: Replenishment
    _numbers: Callable[[], Counts]

    @cached_property
    def rooms(self) -> Counts:
        return self.replenishment._warehouse.pod_table.rooms()[self._numbers()]

    @cached_property
    def incoming(self) -> Counts:
        return self.replenishment._warehouse.pod_table.incoming()[self._numbers()]

    @cached_property
    def wanted(self) -> Counts:
        """What it `offers` towards `view.demand`."""
        return self.replenishment._warehouse.pod_table.wanted()[self._numbers()]

    @cached_property
    def nodes(self) -> Nodes:
        nodes = self.replenishment._warehouse.pod_table.nodes()[self._numbers()]
        for carried in np.flatnonzero(nodes < 0).tolist():
            nodes[carried] = self.options[carried].node
        return nodes

    def cheapest(self, costs: ArrayLike, *further: ArrayLike) -> Pod:
        """The option with the lowest cost. Ties go by the `further` costs, and then at random."""
        tied = np.arange(len(self.options))
        for each in (costs, *further):
            values = np.asarray(each)[tied]
            tied = tied[values == _least(values)]
        return self.options[int(tied[self.random.randrange(len(tied))])]


@dataclass(eq=False)
class ReplenishStationChoice(Choice[Station]):
    """At which station is the batch's first replenishment put? Each option has room for it.

    A list of stations places as many of the batch, in order.
    """

    batch: Sequence[Replenishment]
    """The replenishments that wait for the same pod."""


@dataclass(eq=False)
class ReuseChoice(Choice[Station]):
    """Which station gets the pod next, if any? Each option has work for it."""

    station: Station
    """Where it stands."""
    pod: Pod
    robot: Robot


@dataclass(eq=False)
class AllocationChoice(Choice[Station]):
    """For which station does a free robot work, if any? Each option has a pod to be fetched."""

    robot: Robot
    option: Callable[[str], Station | None]
    """The option with this name, if there is one. It spares looking at all stations."""


@dataclass(eq=False)
class ModeChoice(Choice[str]):
    """Are the backlog's orders picked "online", or in waves that one of these methods plans?"""

    backlog: int
    """How many orders wait."""


@dataclass(frozen=True, slots=True, eq=False)
class Visit:
    """A pod's planned stay at a pick station."""

    pod: Pod
    time_s: float
    travel_s: float
    """One way."""


@dataclass(eq=False)
class SequenceChoice(Choice[Visit]):
    """In which sequence do a wave's pods come to the station? The answer has each option once."""

    station: Station
    before: Sequence[Visit]
    """Those that are ahead of them already, in sequence."""


@dataclass(eq=False)
class StorageChoice(Question):
    """Where is the pod stored? Each array has one entry for each of `places`."""

    places: Nodes
    pod: Pod
    robot: Robot
    _next_pod: Callable[[], Pod | None]

    @cached_property
    def next_pod(self) -> Pod | None:
        """The pod that the robot would fetch next for the station it leaves, as things stand."""
        return self._next_pod()

    @cached_property
    def seconds_from_robot(self) -> Seconds:
        return self.robot._roadmap.seconds_from(self.robot.node, True, self.places)

    @cached_property
    def seconds_to_next_pod(self) -> Seconds:
        """All 0 if there is no next pod."""
        if self.next_pod is None:
            return np.zeros(len(self.places), dtype=np.float32)
        return self.robot._roadmap.seconds_to(self.next_pod.node, False, self.places)

    @cached_property
    def seconds_to_picking(self) -> Seconds:
        """To the nearest pick station."""
        return self.robot.seconds_to_picking()[self.places]

    @cached_property
    def features(self) -> Features:
        """A row for each place, as the Gymnasium environment shows it. See docs/learning.md."""
        following = self.next_pod._it if self.next_pod else None
        return describe(self.pod._warehouse, self.robot.name, self.pod._it, following, self.places)

    def any(self) -> int:
        return int(self.places[self.random.randrange(len(self.places))])

    def cheapest(self, costs: ArrayLike) -> int:
        """The place with the lowest cost. Ties are broken at random."""
        return self.random.choice(self._tied(np.asarray(costs)))

    @property
    def soonest(self) -> list[int]:
        """The places that the robot reaches soonest."""
        leg = Leg(self.robot.node, Way(True, outward=True))
        return self._tied(least_seconds(self.robot._roadmap, self.places, leg))

    def _tied(self, costs: NDArray[Any]) -> list[int]:
        least = _least(costs)
        # Travel times that are equal on paper differ in their last digit.
        tied = costs <= least + 1e-6 * abs(least) if np.isfinite(least) else costs == least
        places: list[int] = self.places[tied].tolist()
        return places


def _least(costs: NDArray[Any]) -> Any:
    if np.isnan(least := costs.min()):
        raise ValueError("a cost is NaN")
    return least
