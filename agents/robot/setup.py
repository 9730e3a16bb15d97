"""How an emulated robot starts, and what goes wrong with it."""

from dataclasses import dataclass
from random import Random

from protocol.warehouse import RobotSpec


@dataclass(frozen=True, slots=True)
class Faults:
    delay: float = 0.0
    """The chance that a move along one edge is held up."""
    delay_s: float = 2.0
    """The mean length of a hold-up."""
    pace: float = 1.0
    """Its true top speed, as a share of the one that it promises."""


@dataclass(frozen=True, slots=True)
class RobotSetup:
    spec: RobotSpec
    x: float
    y: float
    theta: float
    map_id: str
    node_id: str
    """Its first `lastNodeId`."""
    load: str | None = None
    """The id of a pod that it carries from the start."""
    faults: Faults = Faults()
    seed: int = 0
    charge: float = 1.0
    """Of its battery at the start, from 0 to 1."""
    chargers: tuple[tuple[float, float], ...] = ()
    """Where it can charge."""

    def random(self, purpose: str) -> Random:
        """A stream of this robot's own, so that one kind of fault does not shift another."""
        return Random(f"{self.seed}/{self.spec.name}/{purpose}")
