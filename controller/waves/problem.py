"""A wave to be planned, and its plan: what every method takes and gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray


@dataclass(frozen=True, slots=True)
class Wave:
    """Its pods cover its orders."""

    orders: Mapping[str, Mapping[str, int]]
    """Each order's units, by SKU. Oldest first."""
    pods: Mapping[str, Mapping[str, int]]
    """The pods that have some of what is ordered, and their units of that."""
    stations: Sequence[str]
    travel_s: NDArray[np.float64]
    """From each pod to each station, or back, with the lift or the drop."""
    between_s: Callable[[], NDArray[np.float64]]
    """From each pod's place to each other's, for an empty robot. Costly, and few methods ask."""
    robots: int
    setup_s: float
    """What a visit takes at the station, besides its units."""
    unit_s: float


@dataclass(frozen=True, slots=True)
class Effort:
    """With no limit in seconds, a method counts its work, and one seed gives one plan."""

    seed: int = 1
    limit_s: float | None = None


class Pick(Struct, frozen=True):
    order: str
    sku: str
    units: int


class PodVisit(Struct, frozen=True):
    pod: str
    picks: tuple[Pick, ...]

    @property
    def units(self) -> int:
        return sum(pick.units for pick in self.picks)


class WavePlan(Struct, frozen=True):
    visits: dict[str, list[PodVisit]]
    """For every station, in sequence. Together they pick each ordered unit once."""
    gap: float | None = None
    """How far an integer program's value may be from the best, as a share of it."""
    bound_s: float | None = None
    """No plan's busiest picker is done sooner."""
    curves: dict[str, list[float]] = {}
    """For each search, its best value after each iteration."""
    turns: tuple[str, ...] = ()
    """The station that each free robot serves next, if the method chose. One entry a visit."""
