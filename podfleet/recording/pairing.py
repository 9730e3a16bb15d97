"""The recorded events that counted, in the dispatcher's order and at its times."""

from collections import OrderedDict, deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import TypeAlias

from broker.bus import Message
from controller.events import FromRobot, ToRobot
from podfleet.recording.format import RECEIPTS, Kind, Receipt, Receipts
from podfleet.recording.reader import Recording
from podfleet.recording.receipts import confirmation_key, payload_key, state_key
from protocol import topics, vda5050
from protocol.codec import BadMessage, decode
from protocol.directory import Directory, Vehicle
from protocol.stations import addressed
from protocol.warehouse import Completion, Confirmation, OrderStatus, Work

Event: TypeAlias = FromRobot | ToRobot | Confirmation | Work | Completion | OrderStatus
_Read = Callable[[Message], tuple[str | None, Event]]

_LAG = 10_000
"""By how many messages one may come after its receipt, or twice as many before it."""


def counted_events(recording: Recording) -> Iterator[tuple[float, Kind, Event | None]]:
    """Routes have no receipt, and come as they were recorded: before the states that follow."""
    readers = _readers(recording)
    known: OrderedDict[str, Event] = OrderedDict()
    waiting: deque[tuple[int, Receipt]] = deque()

    def due(count: int) -> Iterator[tuple[float, Kind, Event | None]]:
        while waiting:
            last_count, (time_s, kind, key) = waiting[0]
            if key and key not in known and count < last_count:
                return
            waiting.popleft()
            if not key or key in known:
                yield time_s, kind, known.get(key)

    count = 0
    for count, (time_s, message) in enumerate(recording.messages([*readers, RECEIPTS])):
        with suppress(BadMessage):
            if message.topic == RECEIPTS:
                receipts = decode(message.payload, Receipts).receipts
                waiting.extend((count + _LAG, receipt) for receipt in receipts)
            else:
                key, event = readers[message.topic](message)
                if key is None:
                    yield time_s, "sent", event
                    continue
                known[key] = event
                known.move_to_end(key)
                if len(known) > 3 * _LAG:
                    known.popitem(last=False)
        if waiting:
            yield from due(count)
    yield from due(count + _LAG)


def _readers(recording: Recording) -> dict[str, _Read]:
    names = recording.topics
    readers: dict[str, _Read] = {
        names.of(topics.COMPLETION): partial(_read_sent, Completion),
        names.of(topics.ORDER_STATUS): partial(_read_sent, OrderStatus),
    }
    for station in recording.site.floor.stations:
        readers[names.station(station.name, topics.WORK)] = partial(_read_sent, Work)
        readers[names.station(station.name, topics.CONFIRM)] = _read_confirmation
    for vehicle in Directory(recording.site).declared.values():
        readers[vehicle.dialect.topic("state")] = partial(_read_state, vehicle)
        readers[vehicle.dialect.topic("order")] = partial(_read_route, vehicle)
    return readers


def _read_sent(kind: type[Work | Completion | OrderStatus], message: Message) -> tuple[str, Event]:
    return payload_key(message.payload), decode(message.payload, kind)


def _read_confirmation(message: Message) -> tuple[str, Event]:
    said = addressed(decode(message.payload, Confirmation), message.topic)
    return confirmation_key(said), said


def _read_state(vehicle: Vehicle, message: Message) -> tuple[str, Event]:
    state = vehicle.dialect.read(message.payload, vda5050.State)
    key = state_key(vehicle.name, state)
    # Thousands are kept, so only what tells how far the robot has come.
    del state.node_states[1:], state.edge_states[:], state.action_states[:]
    return key, FromRobot(vehicle.name, state)


def _read_route(vehicle: Vehicle, message: Message) -> tuple[None, Event]:
    return None, ToRobot(vehicle.name, vehicle.dialect.read(message.payload, vda5050.Order))
