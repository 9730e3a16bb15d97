"""Stations' work, and the stock that it changes."""

from typing import Annotated, ClassVar, Literal

from msgspec import Meta

from protocol.codec import LARGEST
from protocol.warehouse.message import (
    MAX_QUANTITY,
    Balance,
    Count,
    Message,
    Name,
    Quantity,
    Seconds,
    Text,
)


class Item(Message, frozen=True, omit_defaults=False):
    """Units of one SKU to take from, or put on, the pod that stands at a station."""

    id: Name
    order: Name
    sku: Name
    quantity: Quantity
    done: Count = 0


class Work(Message, frozen=True, omit_defaults=False):
    """All that a station has to do now. Each message replaces the one before."""

    MAX_BYTES: ClassVar[int] = LARGEST

    station: Name
    pod: Text | None = None
    items: tuple[Item, ...] = ()
    orders: tuple[str, ...] = ()
    """The orders in its slots."""
    robots: tuple[str, ...] = ()
    """The robots that fetch or carry a pod for it, and the one that stands at it."""
    kind: Literal["pick", "put"] = "pick"
    online: bool = True
    """`False`, with no work, once the dispatcher has gone."""
    called_off: tuple[Item, ...] = ()
    """Items whose pod was taken away. No more is to be done; what was done still counts."""


class Confirmation(Message, frozen=True):
    """A station's progress on an item. The counts are totals, so a repeat changes nothing."""

    item: Name
    done: Annotated[int, Meta(ge=0, le=MAX_QUANTITY)]
    short: bool = False
    """After these units, the pod has no more of the SKU."""
    station: str = ""
    """A reader takes it from the topic."""
    kind: Literal["pick", "put"] | None = None
    pod: Text | None = None
    sku: Text | None = None
    """Like `kind` and `pod`, it must be the item's if it is given."""
    busy_s: Seconds | None = None
    """The worker's time that these units take. By default, the time for which the pod waited."""
    ready_in_s: Annotated[float, Meta(ge=0, le=3600)] = 0.0
    """How long the last of them still takes to reach its order. The pod need not wait for that."""
    emulated: bool = False
    """The worker keeps its own count, so it is not sent its work again for each unit."""


class StockRequest(Message, frozen=True):
    id: Name
    part: Count = 0


class PodStock(Message, frozen=True):
    id: str
    units: dict[str, Count]
    node: str | None = None
    """Where it is stored; `None` while a robot carries it."""
    at_station: bool = False


class Stock(Message, frozen=True):
    """The dispatcher's record of every unit, in answer to the request with this id.

    A large one has several parts, each asked for by itself. A pod or a SKU keeps its part.
    """

    MAX_BYTES: ClassVar[int] = LARGEST

    request: str
    pods: tuple[PodStock, ...]
    available: dict[str, Balance]
    part: Count = 0
    parts: Count = 1
