"""What a recording holds besides the bus's messages. docs/recordings.md describes the file."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from controller.measures import Totals
from controller.policies.lineup import Period
from protocol.codec import MIB
from protocol.warehouse import Seconds, Site
from protocol.warehouse.message import Count, Real

VERSION = 1

START, END = "podfleet.start", "podfleet.end"
"""The names of the two metadata records."""
RECEIPTS = "podfleet/receipts"
"""The one channel that is no topic of the bus."""

MAX_RECORD_BYTES = 64 * MIB
"""A chunk is about 1 MiB, and at most one message of the largest size more."""
NS = 10**9


class Baseline(Struct, frozen=True):
    """What had been counted, or begun, when the recording began. A new run has little of it."""

    totals: Totals
    periods: Annotated[list[Period], Meta(min_length=1)]
    pods: dict[str, str] = {}
    """The pod that stood at each station."""
    items: dict[str, tuple[Count, Real]] = {}
    """The units done and the worker's time, for each item in hand."""
    routes: dict[str, tuple[str, Count, list[str]]] = {}
    """Each robot's route: its id, the sequence id reached, and the released nodes from there."""
    rejected: list[str] = []
    """The orders whose rejection may be repeated."""


class Start(Struct, frozen=True):
    run_id: str
    site_name: str
    start_s: Seconds
    site: Site
    scenario: dict[str, Any]
    pick_s: Seconds
    handle_s: Seconds
    swap_s: Seconds
    baseline: Baseline


class End(Struct, frozen=True):
    end_s: Seconds
    result: dict[str, Any] | None
    """`None` if the run failed."""
    left_out: Count = 0
    """Messages past the limits for junk and for topics that are not the site's."""


Kind = Literal["took", "sent", "answered", "swap", "end"]
Receipt = tuple[Seconds, Kind, str]
"""The dispatcher's time, what it did, and the key of the message that it did it with."""


class Receipts(Struct, frozen=True):
    receipts: list[Receipt]


class Junk(Struct, frozen=True):
    """Stands for a payload that is no JSON object."""

    size: Count
    base64: bytes
    """Its first bytes."""
