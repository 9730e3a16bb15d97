"""Orders and replenishments, from their sources and back."""

from typing import Annotated, ClassVar, Literal

from msgspec import Meta

from protocol.codec import LARGEST, MIB
from protocol.warehouse.message import (
    MAX_LINES,
    Balance,
    Count,
    Message,
    Name,
    Quantity,
    Real,
    Seconds,
)


class Line(Message, frozen=True):
    sku: Name
    quantity: Quantity


class Order(Message, frozen=True):
    MAX_BYTES: ClassVar[int] = MIB

    id: Name
    lines: Annotated[tuple[Line, ...], Meta(min_length=1, max_length=MAX_LINES)]
    due_in_s: Seconds | None = None


class Replenishment(Message, frozen=True):
    """Units of one SKU that have come in and go on one pod."""

    id: Name
    sku: Name
    quantity: Quantity


class OrderStatus(Message, frozen=True):
    """What became of an order. An accepted one has a `reason` while it waits for stock."""

    id: Annotated[str, Meta(max_length=1000)]
    status: Literal["accepted", "completed", "rejected"]
    reason: str | None = None


class ReplenishmentStatus(OrderStatus, frozen=True):
    """What became of a replenishment."""


class Completion(Message, frozen=True):
    """An order's times, by the dispatcher's clock. Unlike its status, this is said only once."""

    id: Name
    submitted_s: Real
    due_s: Real
    completed_s: Real


class OrderProgress(Message, frozen=True):
    """How far an open order has come."""

    id: str
    due_s: Real
    units: Count
    picked: Count
    why: str
    """What it is waiting for, and for whom, in words."""
    robots: tuple[str, ...] = ()
    """Those that bring its units."""


class Backlog(Message, frozen=True):
    """What an order source needs to keep the warehouse busy."""

    MAX_BYTES: ClassVar[int] = LARGEST

    orders: Count
    """Orders that no station has yet."""
    open_orders: Count
    """Orders accepted and not completed."""
    replenishments: Count
    """Replenishments that no station has yet."""
    fill: Real
    """The share of the pods' space that is in use."""
    planned_fill: Real
    """The same, counting every accepted replenishment too."""
    available: dict[str, Balance]
    """Units that no order has claimed, for each SKU where that changed since the last message."""
    answers: str | None = None
    """The id of the submission that led to this message, and is counted in it."""
