"""What vehicles say, as the controller's events."""

from collections.abc import Callable

from agents.context import Reader
from agents.vehicles import Vehicles
from broker.bus import Message
from controller.events import Event, FromFactsheet, FromRobot
from protocol import vda5050
from protocol.codec import BadMessage
from protocol.dialect import Dialect
from protocol.directory import Vehicle, filters
from protocol.warehouse import Facts

BATTERY_PERCENT = (0.0, 110.0)
"""Gauges overshoot a little. A state with any other reading is taken without it."""


class Reports:
    ENDINGS = ("/state", "/factsheet", "/connection")

    def __init__(
        self, vehicles: Vehicles, reader: Reader, ask_for_state: Callable[[Dialect], None]
    ) -> None:
        self._vehicles, self._reader, self._ask = vehicles, reader, ask_for_state
        self.subscriptions = filters(vehicles.directory.prefixes, *(e[1:] for e in self.ENDINGS))
        self._early: dict[str, FromRobot] | None = {}
        """Strangers' states from before the clock started."""
        self._strangers: set[str] = set()
        """Those that have sent a state that could be read."""

    def start(self) -> list[FromRobot]:
        """The clock has started. Returns what was held back until then."""
        early, self._early = self._early or {}, None
        return list(early.values())

    def forget(self, name: str) -> None:
        self._strangers.discard(name)
        self._vehicles.forget(name)

    def read(self, message: Message) -> Event | None:
        if (vehicle := self._vehicles.sender(message)) is None:
            return None
        if message.topic.endswith("/state"):
            return self._read_state(message, vehicle)
        if message.topic.endswith("/factsheet"):
            return self._read_factsheet(message, vehicle)
        if vehicle.spec is None:
            self._read_connection(message, vehicle)
        return None

    def _read_state(self, message: Message, vehicle: Vehicle) -> Event | None:
        try:
            state = vehicle.dialect.read(message.payload, vda5050.State)
        except BadMessage as error:
            self._reader.drop(message, error.reason, str(error))
            if not (vehicle.spec or vehicle.name in self._strangers):
                self.forget(vehicle.name)
            return None
        battery, (least, most) = state.battery_state, BATTERY_PERCENT
        if battery and not least <= battery.battery_charge <= most:
            why = f"only its charge of {battery.battery_charge:g}% is ignored"
            self._reader.drop(message, "absurd battery", why)
            state.battery_state = None
        event = FromRobot(vehicle.name, state)
        if vehicle.spec is None:
            self._strangers.add(vehicle.name)
        elif message.retain:
            self._reader.drop(message, "retained", "a retained state may be of any age")
            return None
        if self._early is None:
            return event
        # It may be an emulated robot of an earlier run, which is about to start afresh or to go.
        if vehicle.spec is None:
            self._early[vehicle.name] = event
        return None

    def _read_factsheet(self, message: Message, vehicle: Vehicle) -> Event | None:
        if vehicle.spec and not vehicle.spec.guessed:
            return None
        facts = self._reader.read(message, Facts, lambda data, _: vehicle.dialect.read_facts(data))
        return FromFactsheet(vehicle.name, facts) if facts else None

    def _read_connection(self, message: Message, stranger: Vehicle) -> None:
        """A stranger that stands still may not say for 30 s where it is, so it is asked."""
        said = self._reader.read(message, vda5050.Connection, stranger.dialect.read)
        if said and said.connection_state == "OFFLINE":
            (self._early or {}).pop(stranger.name, None)
        elif said and message.retain:
            self._ask(self._vehicles.directory.stranger_dialect(message.topic, message.payload))
