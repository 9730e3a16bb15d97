"""The `[model]` keys: what only the decision model knows."""

from pydantic import Field

from podfleet.scenario.values import Table


class ModelSettings(Table):
    travel_spread: float = Field(default=0.0, ge=0, le=2)
    """The standard deviation of a trip's time, as a share of its mean."""
    pick_spread: float = Field(default=0.0, ge=0, le=2)
    """The same for the time to pick an order."""
    late_cost: float = Field(default=0.0, ge=0, le=1_000_000)
    """What each second costs by which an order is late, in robots' seconds."""
    priority_late_cost: float = Field(default=0.0, ge=0, le=1_000_000)
    """The same for an order with priority."""
    rejoin: bool = False
    """Whether a pod that the `reuse` rule keeps at its station goes to the end of the queue."""
