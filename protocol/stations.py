"""What the dispatcher, the referee and a station's worker agree on, beyond the messages."""

from typing import ClassVar

from msgspec.structs import replace

from protocol.codec import MIB
from protocol.warehouse import Confirmation, Presence, Seconds

EMULATED = "emulated"
"""A station's topic for the retained `Presence` of its emulated worker."""


class Recap(Presence, frozen=True):
    """An emulated worker's presence after a lost link, with what a witness may have missed."""

    MAX_BYTES: ClassVar[int] = MIB

    run_id: str = ""
    since_s: Seconds = 0.0
    until_s: Seconds = 0.0
    confirmed: tuple[tuple[Seconds, Confirmation], ...] = ()
    """The last confirmation of every item that it worked on between those times, with its own."""


def addressed(confirmation: Confirmation, topic: str) -> Confirmation:
    """The confirmation, from the station that its topic names."""
    station = topic.rsplit("/", 2)[1]
    return (
        confirmation if confirmation.station == station else replace(confirmation, station=station)
    )


def misfit(
    said: Confirmation, station: str, kind: str, pod: str, sku: str, quantity: int
) -> str | None:
    """Why a confirmation cannot be about such an item, whatever has been confirmed so far."""
    if said.done > quantity:
        return f"done is {said.done}, but the item's quantity is {quantity}"
    if said.short and kind != "pick":
        return "only a pick can be short"
    for key, given, true in (
        ("station", said.station, station),
        ("kind", said.kind, kind),
        ("pod", said.pod, pod),
        ("sku", said.sku, sku),
    ):
        if given and given != true:
            return f"its {key} is {true!r}, not {given!r}"
    return None
