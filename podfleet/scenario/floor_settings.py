"""The scenario's keys for the floor."""

from pydantic import Field

from podfleet.scenario.values import File, Table, Text


class FloorSettings(Table):
    file: File | None = Field(default=None, examples=["floor.txt"])
    """A text map's file, relative to the scenario. It wins over `map`."""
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
    """The side of a cell, in metres."""
