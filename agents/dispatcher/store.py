"""A run in a journal: the controller's state, and what tells whose it is."""

import msgspec
from msgspec import Struct

from agents.dispatcher.journal import Journal, Unusable
from controller.records import Record, assemble
from controller.snapshot import Snapshot
from protocol.warehouse import ClockSetting

_LABEL = "label"


class Label(Struct, frozen=True):
    floor: str
    """A digest."""
    pod_capacity: int
    simulated: bool
    clock: ClockSetting | None = None
    written_unix: float = 0.0


class Store:
    def __init__(self, journal: Journal, label: Label, *, eager: bool) -> None:
        """Unless `eager`, commands do not wait for it: only for a world that ends with us."""
        self.journal, self.label, self.eager = journal, label, eager

    def load(self) -> tuple[Label, Snapshot] | None:
        """`None` for a new journal. Raises `Unusable`."""
        if not (records := self.journal.read()):
            return None
        try:
            (label,) = (record.value or b"" for record in records if record.table == _LABEL)
            state = assemble(record for record in records if record.table != _LABEL)
            return msgspec.json.decode(label, type=Label), state
        except (ValueError, RecursionError) as error:
            raise Unusable(f"it is damaged ({error})") from None

    def save(self, records: list[Record], clock: ClockSetting, unix: float) -> None:
        """Raises `CannotWrite`."""
        label = msgspec.structs.replace(self.label, clock=clock, written_unix=unix)
        self.journal.write([*records, Record(_LABEL, "", msgspec.json.encode(label))])
