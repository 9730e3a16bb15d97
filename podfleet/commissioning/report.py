"""What a check comes to."""

from dataclasses import dataclass, field
from typing import Any, Literal


class Failed(Exception):
    """A step has failed. `settings` may mend that, and have not been tried."""

    def __init__(self, why: str, *, goes_on: bool = False, **settings: Any) -> None:
        super().__init__(why)
        self.goes_on, self.settings = goes_on, settings


@dataclass(slots=True)
class Step:
    name: str
    outcome: Literal["passed", "failed", "skipped"]
    detail: str
    settings: dict[str, Any] = field(default_factory=dict)
    """The profile's keys that should change, with their values."""
    errors: list[str] = field(default_factory=list)
    """The vehicle's own words."""


@dataclass(slots=True)
class Report:
    vehicle: str
    steps: list[Step] = field(default_factory=list)
    latency_ms: float | None = None
    speed: float | None = None
    top_speed: float | None = None
    lift_s: float | None = None
    profile: str | None = None
    """As TOML; `None` if nothing was heard of the vehicle."""
    failures: list[str] = field(default_factory=list)
