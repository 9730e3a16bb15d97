"""The scenario's keys for the floor."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from podfleet.scenario.values import File, Table, Text, Texts


def _as_text(value: object) -> object:
    """Ids are often numbers, which people write without quotes."""
    if isinstance(value, list):
        return [str(each) if type(each) is int else each for each in value]
    return str(value) if type(value) is int else value


Id = Annotated[Text, BeforeValidator(_as_text)]
Ids = Annotated[Texts, BeforeValidator(_as_text)]


class FloorSettings(Table):
    file: File | None = Field(default=None, examples=["floor.txt"])
    """A text map, a LIF file or a MovingAI map, relative to the scenario. It wins over `map`."""
    map: Text | None = Field(default=None, examples=["P.....R\n.SS.SS.\n.......\nW.....W\n"])
    """A text map, which wins over the generator. One character a cell: . open floor, S storage,
    P pick station, R replenishment station, W parking, C charger, ^ v < > one-way, + junction,
    # no floor."""
    block_rows: int = Field(default=13, ge=1, le=333)
    """The generator's rows of 4 × 2 storage blocks. More are added until the stations fit."""
    block_columns: int = Field(default=13, ge=1, le=197)
    """The generator's columns of storage blocks."""
    hall_width: int = Field(default=6, ge=2, le=100)
    """The cells between storage and the stations' queues on a generated floor."""
    charger_count: int | None = Field(default=None, ge=0, le=10_000, examples=[2])
    """The generator's chargers. Unset, it adds enough for the fleet if batteries are on."""
    cell_m: float = Field(default=1.0, ge=0.05, le=100)
    """The side of a cell, in metres. LIF has its own coordinates."""
    layout: Id | None = Field(default=None, examples=["Ground"])
    """The id of the layout to read from a LIF file. Unset: its first."""
    vehicle_type: Id | None = Field(default=None, examples=["Type_1"])
    """The LIF vehicle type whose nodes and edges are used, or a pattern for several."""
    storage: Ids | None = Field(default=None, examples=[["r3c*", "r4c2"]])
    """The storage places, in place of the floor's own: ids of nodes or of LIF stations, or patterns
    with * ? and [1-4]."""
    pick: Ids | None = Field(default=None, examples=[["r1c2"]])
    """The pick stations, in the same way."""
    replenish: Ids | None = Field(default=None, examples=[["r1c6"]])
    """The replenishment stations."""
    parking: Ids | None = Field(default=None, examples=[["r6c2", "r6c6"]])
    """The parking places."""
    chargers: Ids | None = Field(default=None, examples=[["r6c4"]])
    """The chargers."""
