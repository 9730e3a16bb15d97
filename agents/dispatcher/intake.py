"""What the dispatcher listens to, and the controller's event for each message."""

import asyncio
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import ClassVar, TypeAlias, TypeVar

from msgspec import Struct

from agents.context import Context, Reader
from agents.dispatcher import signs
from agents.dispatcher.reports import Reports
from broker.bus import Connection, Message
from broker.throttle import Allowance, Rate
from controller.events import BadOrder, Event, Reload, Swap
from controller.policies.registry import Registry
from protocol import topics
from protocol.codec import BadMessage, decode
from protocol.stations import addressed
from protocol.warehouse import (
    AisleRequest,
    Confirmation,
    ForecastRequest,
    InspectRequest,
    Order,
    PolicyRequest,
    Pulse,
    Replenishment,
    RobotRequest,
    Site,
    SpeedRequest,
    StockRequest,
)

R = TypeVar("R")

Heard: TypeAlias = Event | SpeedRequest | InspectRequest | ForecastRequest | Pulse
_Readers: TypeAlias = dict[str, Callable[[Message], Heard | None]]

RATES = {
    "orders": Rate(15_000, 100, up_to_speed=1),
    "replenishments": Rate(15_000, 100, up_to_speed=1),
    "stock": Rate(20, 2, up_to_speed=100),
    "policy": Rate(200, 10),
    "reload": Rate(20, 1),
    "pause": Rate(200, 20),
    "robots": Rate(200, 20),
    "aisles": Rate(100, 5),
    "speed": Rate(20, 5),
    "inspect": Rate(100, 20),
    "forecast": Rate(50, 10),
}
CONFIRMATION_RATE = Rate(2_000, 1_000, up_to_speed=1)
"""For each station."""

_TURN_S, _LONGEST_TURN_S = 0.002, 0.02

_LEADING_ID = re.compile(rb'\s{0,99}\{\s{0,99}"id"\s{0,99}:\s{0,99}"(?:[^"\\]|\\.){1,1000}"')


class _Identified(Struct):
    MAX_BYTES: ClassVar[int] = Order.MAX_BYTES

    id: str | int


class Intake:
    def __init__(
        self,
        context: Context,
        site: Site,
        reader: Reader,
        reports: Reports,
        load_rules: Callable[[], Registry],
    ) -> None:
        names, self._clock = context.topics, context.clock
        self._reader, self._reports, self._load_rules = reader, reports, load_rules
        self._time = asyncio.get_running_loop().time
        self.submissions = 0
        self._allowances = {name: Allowance(rate) for name, rate in RATES.items()} | {
            names.station(station.name, topics.CONFIRM): Allowance(CONFIRMATION_RATE)
            for station in site.floor.stations
        }
        urgent: _Readers = {
            names.of(topics.ROBOT_REQUEST): self._read_robot_request,
            names.of(topics.AISLE_REQUEST): partial(self._read_plain, "aisles", AisleRequest),
        }
        submissions: _Readers = {
            names.of(topics.ORDER_SUBMIT): partial(self._read_submission, Order),
            names.of(topics.REPLENISHMENT_SUBMIT): partial(self._read_submission, Replenishment),
        }
        requests: _Readers = {
            names.of(topics.STOCK_REQUEST): partial(self._read_plain, "stock", StockRequest),
            names.of(topics.SPEED_REQUEST): partial(self._read_plain, "speed", SpeedRequest),
            names.of(topics.INSPECT_REQUEST): partial(self._read_plain, "inspect", InspectRequest),
            names.of(topics.POLICY_REQUEST): self._read_policy_request,
            names.of(topics.FORECAST_REQUEST): partial(
                self._read_plain, "forecast", ForecastRequest
            ),
        }
        pulses: _Readers = {
            names.of(name): partial(reader.read, kind=Pulse)
            for name in (topics.DISPATCHER_PULSE, topics.ROBOTS_PULSE)
        }
        self._readers = urgent | submissions | requests | pulses
        self.urgent = dict.fromkeys([*urgent, names.station("+", topics.CONFIRM)], 1)
        self.urgent |= reports.subscriptions | dict.fromkeys(pulses, 0)
        self.aside = {
            "orders": dict.fromkeys(submissions, 1),
            "requests": dict.fromkeys(requests, 1) | signs.subscriptions(names),
        }
        """Each has a connection of its own, so that nothing else queues behind it."""

    def read(self, message: Message) -> Heard | None:
        if message.topic.endswith(Reports.ENDINGS):
            return self._reports.read(message)
        # A retained command would be carried out again by every later run.
        if message.retain:
            self._reader.drop(message, "retained", "publish it without retain")
            return None
        return self._readers.get(message.topic, self._read_confirmation)(message)

    def _admits(self, what: str, message: Message) -> bool:
        return self._reader.admits(message, self._allowances[what], self._time(), self._clock.speed)

    def _read_confirmation(self, message: Message) -> Event | None:
        topic = message.topic
        if topic not in self._allowances:
            self._reader.drop(message, "unknown station", "there is no such station")
        elif self._admits(topic, message) and (said := self._reader.read(message, Confirmation)):
            return addressed(said, topic)
        return None

    def _read_submission(self, kind: type[Order | Replenishment], message: Message) -> Event | None:
        is_order = kind is Order
        self.submissions += 1
        if not self._admits("orders" if is_order else "replenishments", message):
            return None
        try:
            return decode(message.payload, kind)
        except BadMessage as error:
            self._reader.drop(message, error.reason, str(error))
            reason = f"not {'an order' if is_order else 'a replenishment'}: {error}"[:300]
        name = _id_in(message.payload)
        return None if name is None else BadOrder(name, reason, is_replenishment=not is_order)

    def _read_plain(self, what: str, kind: type[R], message: Message) -> R | None:
        request = self._reader.read(message, kind)
        return request if request and self._admits(what, message) else None

    def _read_policy_request(self, message: Message) -> Event | None:
        request = self._reader.read(message, PolicyRequest)
        if not (request and self._admits("reload" if request.reload else "policy", message)):
            return None
        if request.reload:
            return Reload(request.id, self._load_rules(), request.set)
        return Swap(request.id, request.set)

    def _read_robot_request(self, message: Message) -> Event | None:
        request = self._reader.read(message, RobotRequest)
        what = "pause" if request and request.action == "pause" else "robots"
        return request if request and self._admits(what, message) else None


async def serve_in_turns(link: Connection, handle: Callable[[Message], object]) -> None:
    """Like `link.serve`, but in a burst it keeps giving way to the robots' states."""
    now, left_s = asyncio.get_running_loop().time, _TURN_S
    async for message in link:
        began_s = now()
        handle(message)
        ended_s = now()
        if (left_s := left_s - (ended_s - began_s)) < 0:
            await asyncio.sleep(0)
            # A busy loop has few turns, so these must be longer.
            left_s = min(max(_TURN_S, (now() - ended_s) / 4), _LONGEST_TURN_S)


def _id_in(payload: bytes) -> str | None:
    """Where it is the first key, the rest need not be JSON, nor be read at all."""
    if leading := _LEADING_ID.match(payload):
        payload = leading[0] + b"}"
    with suppress(BadMessage):
        return str(decode(payload, _Identified).id)[:1000]
    return None
