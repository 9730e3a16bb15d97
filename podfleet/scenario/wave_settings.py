"""The `[waves]` keys: how orders are gathered into waves, and what a plan assumes."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from podfleet.scenario.values import AS_DURATION, Brief, Conflict, Duration, Table


class WaveSettings(Table):
    size: int = Field(default=100, ge=1, le=5_000)
    """The orders in a wave. In wave mode, the dispatcher plans a wave when it has so many."""
    wait: Duration = 60.0
    """It plans a smaller wave when the oldest order has waited this long."""
    limit: Annotated[float, Field(gt=0), AS_DURATION] = 20.0
    """The solver's time limit for a wave, on the real clock."""
    count: int = Field(default=1, ge=1, le=1_000)
    """The waves of generated orders that `podfleet plan` plans: its horizon."""
    spread: int = Field(default=0, ge=0, le=5_000)
    """Each of those has up to this many orders more or fewer than `size`, at random."""
    setup_s: Brief | None = Field(default=None, examples=[120])
    """What a plan allows for a pod's visit, besides its units. Unset: `stations.setup_s` and the
    time that a picker waits for the next pod, which follows from the stations' times."""
    unit_s: Brief | None = Field(default=None, examples=[60])
    """What a plan allows for each unit. Unset: `stations.handle_s`."""

    @model_validator(mode="after")
    def _no_wave_is_empty(self) -> Self:
        if self.spread >= self.size:
            raise Conflict(
                f"spread ({self.spread}) must be less than size ({self.size})", "spread", "size"
            )
        return self
