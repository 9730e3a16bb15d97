"""What the dispatcher listens to, and the controller's event for each message."""

from collections.abc import Callable

from msgspec import Struct

from agents.context import Reader, log
from broker.bus import Message
from controller.events import (
    BadOrder,
    Event,
    FromFactsheet,
    FromRobot,
    Reload,
    Swap,
)
from controller.policies.registry import Registry
from protocol import topics, vda5050
from protocol.codec import BadMessage, decode
from protocol.dialect import Dialect
from protocol.directory import Directory, filters
from protocol.stations import addressed
from protocol.topics import Topics
from protocol.warehouse import (
    AisleRequest,
    Confirmation,
    Facts,
    Order,
    PolicyRequest,
    Replenishment,
    RobotRequest,
    StockRequest,
)


class _Identified(Struct):
    id: str | int


class Intake:
    def __init__(
        self,
        names: Topics,
        directory: Directory,
        load_rules: Callable[[], Registry],
        ask_for_state: Callable[[Dialect], None],
    ) -> None:
        self._directory, self._load_rules, self._ask = directory, load_rules, ask_for_state
        self._reader = reader = Reader("the dispatcher")
        self._early: dict[str, FromRobot] | None = {}
        """Strangers' states from before the clock started."""
        self._readers: dict[str, Callable[[Message], Event | None]] = {
            names.of(topics.ORDER_SUBMIT): self._read_order,
            names.of(topics.REPLENISHMENT_SUBMIT): lambda m: reader.read(m, Replenishment),
            names.of(topics.STOCK_REQUEST): lambda m: reader.read(m, StockRequest),
            names.of(topics.POLICY_REQUEST): self._read_policy_request,
            names.of(topics.ROBOT_REQUEST): lambda m: reader.read(m, RobotRequest),
            names.of(topics.AISLE_REQUEST): lambda m: reader.read(m, AisleRequest),
        }
        self.subscriptions = dict.fromkeys([*self._readers, names.station("+", topics.CONFIRM)], 1)
        self.subscriptions |= filters(directory.prefixes, "state", "factsheet", "connection")

    def start(self) -> list[FromRobot]:
        """The clock has started. Returns what was held back until then."""
        early, self._early = self._early or {}, None
        return list(early.values())

    def read(self, message: Message) -> Event | None:
        topic = message.topic
        if topic.endswith("/state"):
            return self._read_state(message)
        if topic.endswith("/factsheet"):
            return self._read_factsheet(message)
        if topic.endswith("/connection"):
            self._read_connection(message)
            return None
        # A retained command would be carried out again by every later run.
        if message.retain:
            log.warning("ignored the retained message on %r: publish it without retain", topic)
            return None
        if topic in self._readers:
            return self._readers[topic](message)
        confirmation = self._reader.read(message, Confirmation)
        return addressed(confirmation, topic) if confirmation else None

    def _read_state(self, message: Message) -> Event | None:
        vehicle = self._directory.sender(message.topic)
        state = self._reader.read(message, vda5050.State, vehicle.dialect.read) if vehicle else None
        if vehicle is None or state is None:
            return None
        event = FromRobot(vehicle.name, state)
        if message.retain and vehicle.spec:
            return None
        if self._early is None:
            return event
        # It may be an emulated robot of an earlier run, which is about to start afresh or to go.
        if vehicle.spec is None:
            self._early[vehicle.name] = event
        return None

    def _read_factsheet(self, message: Message) -> Event | None:
        vehicle = self._directory.sender(message.topic) if message.payload else None
        if vehicle is None or (vehicle.spec and not vehicle.spec.guessed):
            return None
        facts = self._reader.read(message, Facts, lambda data, _: vehicle.dialect.read_facts(data))
        return FromFactsheet(vehicle.name, facts) if facts else None

    def _read_connection(self, message: Message) -> None:
        """A stranger that stands still may not say for 30 s where it is, so it is asked."""
        vehicle = self._directory.sender(message.topic) if message.payload else None
        if vehicle is None or vehicle.spec is not None:
            return
        said = self._reader.read(message, vda5050.Connection, vehicle.dialect.read)
        if said and said.connection_state == "OFFLINE":
            (self._early or {}).pop(vehicle.name, None)
        elif said and message.retain:
            self._ask(self._directory.stranger_dialect(message.topic, message.payload))

    def _read_order(self, message: Message) -> Event | None:
        try:
            return decode(message.payload, Order)
        except BadMessage as error:
            known = self._reader.read(message, _Identified)
            return BadOrder(str(known.id)[:1000], f"not an order: {error}"[:300]) if known else None

    def _read_policy_request(self, message: Message) -> Event | None:
        if (request := self._reader.read(message, PolicyRequest)) is None:
            return None
        if request.reload:
            return Reload(request.id, self._load_rules(), request.set)
        return Swap(request.id, request.set)
