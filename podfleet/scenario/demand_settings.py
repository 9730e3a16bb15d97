"""The keys for what is stocked, ordered and replenished."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from podfleet.scenario.values import Duration, Share, Span, Table, in_order


class StockSettings(Table):
    skus: int = Field(default=1_000, ge=1, le=1_000_000)
    """The number of SKUs."""
    fill: Share = 0.7
    """The share of the pods' space that is filled at the start."""
    top_fifth_share: float = Field(default=0.58, ge=0.2, le=0.95)
    """The share of demand that goes to the most popular fifth of the SKUs."""
    skew: Annotated[float, Field(ge=0.01, le=1)] | None = Field(default=None, examples=[0.7])
    """If set, it replaces `top_fifth_share`: the most popular share x of the SKUs has x to this
    power of the demand. At 1 all are equally popular."""
    unit_size: Span = (2, 8)
    """The least and the most space that one unit of a SKU takes."""
    bundle: Span = (4, 12)
    """The least and the most units in a replenishment."""
    copies: int = Field(default=0, ge=0, le=1_000)
    """Every SKU starts with this many replenishments, each on another pod. The rest of the fill
    goes by popularity."""
    family: int = Field(default=1, ge=1, le=1_000)
    """The SKUs in a family. A customer's further SKUs come from the family of the first."""
    layout: Literal["random", "similar", "dedicated"] = "random"
    """How the first stock lies on the pods: at "random"; with "similar" SKUs together, which are
    those that earlier waves asked for together; or "dedicated", with one SKU on each pod."""


class OrderSettings(Table):
    arrivals: Literal["backlog", "poisson", "none"] = "backlog"
    """How orders are made: "backlog" keeps a constant number waiting, "poisson" sends them at
    random times, and "none" leaves it to outside clients."""
    backlog: int = Field(default=200, ge=1, le=5_000)
    """The orders kept waiting, with "backlog" arrivals."""
    per_hour: float = Field(default=300.0, gt=0, le=1_000_000)
    """The mean orders an hour, with "poisson" arrivals."""
    size: Literal["mixed", "small", "large", "split", "even"] = "mixed"
    """The size of generated orders: "mixed", "small" or "large"; "split", which is customers'
    orders of 1.15 SKUs and 1.35 units, split by SKU; or "even", which is 1 to 3 single units."""
    returns: Share = 0.0
    """The share of replenishments that are returns of a single unit."""
    priority_share: Share = 0.2
    """The share of orders that have priority."""
    priority_due: Duration = 1_800.0
    """How soon a priority order is due."""
    due: Duration = 7_200.0
    """How soon any other order is due."""
    due_soonest: Duration | None = Field(default=None, examples=["1m"])
    """If set, each such generated order is due at a random time from this to `due`."""
    stock_wait: Duration = 3_600.0
    """How long an order that stock cannot cover waits before it is rejected."""
    split: bool = False
    """Whether an idle station may take over lines of another station's order."""
    stop_below: Share = 0.1
    """Generated orders stop when the pods' fill falls below this share."""
    resume_above: Share = 0.6
    """They resume when the fill is back above this share."""

    @model_validator(mode="after")
    def _ranges_rise(self) -> Self:
        in_order(self, "stop_below", "resume_above")
        if self.due_soonest is not None:
            in_order(self, "due_soonest", "due")
        return self


class ReplenishmentSettings(Table):
    enabled: bool = True
    """Whether replenishments are generated."""
    backlog: int = Field(default=200, ge=1, le=5_000)
    """The replenishments kept waiting."""
    pause_above: Share = 0.85
    """Replenishment pauses when the pods' fill, with all that is on its way, passes this share."""
    resume_below: Share = 0.65
    """It resumes when that fill falls below this share."""
    batch_fill: Share = 0.8
    """A pod's batch of replenishments waits until it would fill the pod to this share."""
    batch_wait: Duration = 1_200.0
    """The longest that a batch waits."""

    @model_validator(mode="after")
    def _resumes_lower_than_it_pauses(self) -> Self:
        in_order(self, "resume_below", "pause_above")
        return self
