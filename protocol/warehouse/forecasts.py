"""Asking what other rules would make of the site as it is now, and the answer."""

from typing import Annotated, ClassVar

from msgspec import Meta

from protocol.codec import MIB
from protocol.warehouse.message import Count, Message, Name, Real

MAX_CANDIDATES = 10
FORECAST_SEEDS = (2, 30)
FORECAST_S = (1, 86_400)


class ForecastRequest(Message, frozen=True):
    """Begins a forecast. Sent again with the same id, it asks how that is getting on."""

    id: Name
    rules: Annotated[tuple[Name, ...], Meta(max_length=MAX_CANDIDATES)]
    """Each is a candidate: sets and `DECISION=RULE`, joined by commas. None calls it off."""
    duration_s: Annotated[float, Meta(ge=FORECAST_S[0], le=FORECAST_S[1])] = 1800.0
    seeds: Annotated[int, Meta(ge=FORECAST_SEEDS[0], le=FORECAST_SEEDS[1])] = 8


class Interval(Message, frozen=True):
    mean: Real
    margin: Real
    """Half the width of its 95% confidence interval."""


class Prospect(Message, frozen=True):
    """What one choice of rules is likely to bring."""

    candidate: str | None
    """As it was asked for; `None` for the present rules."""
    policies: dict[str, str]
    units_per_hour: Interval
    from_present: Interval | None
    """In units an hour, seed by seed. There is none for the present rules, or if they failed."""
    late_fraction: Interval
    stock_change: Interval
    """In the share of the pods' space that is in use."""


class Forecast(Message, frozen=True, omit_defaults=False):
    start_s: Real
    duration_s: Real
    seeds: Count
    ranking: tuple[Prospect, ...]
    """The most units an hour first."""
    notes: tuple[str, ...]
    """What it takes for granted about this site."""
    failures: tuple[str, ...]
    """Why a candidate is not ranked."""


class ForecastAnswer(Message, frozen=True):
    """With neither a forecast nor an error, the work goes on."""

    MAX_BYTES: ClassVar[int] = MIB

    request: str
    progress: Annotated[float, Meta(ge=0, le=1)] = 0.0
    forecast: Forecast | None = None
    error: str | None = None
    bad_rules: bool = False
    """The error is that a candidate does not exist, or that its rules do not go together."""
