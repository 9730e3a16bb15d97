"""VDA 5050 2.1 messages.

A field whose value is its default is left out when written, so `null` is never sent. Fields that
the standard requires but vehicles omit default to `None`: writers fill them, readers allow for it.
"""

from datetime import UTC, datetime
from functools import lru_cache
from typing import Annotated, Any, ClassVar, TypeVar

from msgspec import Meta, Struct

from protocol.codec import KIB, MIB

# The bounds also keep out NaN and infinity, which would pass every later comparison.
Number = Annotated[float, Meta(ge=-1e9, le=1e9)]
MAX_STATES = 2_000
"""Of nodes, of edges and of actions, in one state."""
_FEW = Meta(max_length=MAX_STATES)


class Part(Struct, rename="camel", omit_defaults=True, gc=False):
    """Any object of the protocol."""


class Header(Part, kw_only=True):
    """What every message starts with. `Stamper` fills it in."""

    MAX_BYTES: ClassVar[int] = 256 * KIB

    header_id: int | None = None
    timestamp: str | None = None
    version: str | None = None
    manufacturer: str | None = None
    serial_number: str | None = None


class ActionParameter(Part):
    key: str
    value: Any


class Action(Part):
    action_type: str
    action_id: str
    blocking_type: str
    action_parameters: list[ActionParameter] | None = None


class NodePosition(
    Part,
    rename={
        "map_id": "mapId",
        "allowed_deviation_xy": "allowedDeviationXY",
        "allowed_deviation_theta": "allowedDeviationTheta",
    },
):
    x: Number
    y: Number
    map_id: str
    theta: Number | None = None
    allowed_deviation_xy: Number | None = None
    allowed_deviation_theta: Number | None = None


class Node(Part):
    node_id: str
    sequence_id: int
    released: bool
    actions: list[Action]
    node_position: NodePosition | None = None


class Edge(Part):
    edge_id: str
    sequence_id: int
    released: bool
    start_node_id: str
    end_node_id: str
    actions: list[Action]
    max_speed: Number | None = None
    orientation: Number | None = None
    trajectory: dict[str, Any] | None = None


class Order(Header):
    """A route. Outside this module "order" means the customer's."""

    MAX_BYTES: ClassVar[int] = MIB

    order_id: str
    order_update_id: int
    nodes: list[Node]
    edges: list[Edge]


class InstantActions(Header):
    actions: list[Action]


class Point(Part):
    x: Number | None = None
    y: Number | None = None


class NodeState(Part):
    node_id: str
    sequence_id: int
    released: bool
    node_position: Point | None = None
    """On the vehicle's own map."""


class EdgeState(Part):
    edge_id: str
    sequence_id: int
    released: bool


class ActionState(Part):
    action_id: str
    action_status: str
    action_type: str | None = None
    result_description: str | None = None


class Position(Part):
    x: Number
    y: Number
    theta: Number
    map_id: str
    position_initialized: bool


class Velocity(Part):
    vx: Number | None = None
    vy: Number | None = None
    omega: Number | None = None


class Load(Part):
    load_id: str | None = None
    load_type: str | None = None


class BatteryState(Part):
    battery_charge: Number
    charging: bool


class ErrorReference(Part):
    reference_key: str
    reference_value: str


class Error(Part):
    error_type: str
    error_level: str
    error_description: str | None = None
    error_references: list[ErrorReference] | None = None


class SafetyState(Part):
    e_stop: str
    field_violation: bool


class State(Header):
    order_id: str
    order_update_id: int
    last_node_id: str
    last_node_sequence_id: int
    node_states: Annotated[list[NodeState], _FEW]
    edge_states: Annotated[list[EdgeState], _FEW]
    action_states: Annotated[list[ActionState], _FEW]
    driving: bool
    operating_mode: str
    agv_position: Position | None = None
    velocity: Velocity | None = None
    paused: bool | None = None
    new_base_request: bool | None = None
    loads: list[Load] | None = None
    """`None` means unknown; an empty list means no load."""
    battery_state: BatteryState | None = None
    safety_state: SafetyState | None = None
    errors: list[Error] | None = None

    @property
    def idle(self) -> bool:
        """Nothing is left of the route, not even a horizon, and no action is under way."""
        return not (self.node_states or self.edge_states) and all(
            action.action_status in ("FINISHED", "FAILED") for action in self.action_states
        )


class Visualization(Header):
    agv_position: Position | None = None
    velocity: Velocity | None = None


class Connection(Header):
    connection_state: str


class Factsheet(Header):
    """Its sections are plain JSON objects: vehicles fill them in very unevenly."""

    type_specification: dict[str, Any] | None = None
    physical_parameters: dict[str, Any] | None = None
    protocol_limits: dict[str, Any] | None = None
    protocol_features: dict[str, Any] | None = None
    agv_geometry: dict[str, Any] | None = None
    load_specification: dict[str, Any] | None = None


H = TypeVar("H", bound=Header)

TOPICS: dict[type[Header], str] = {
    Order: "order",
    InstantActions: "instantActions",
    State: "state",
    Visualization: "visualization",
    Connection: "connection",
    Factsheet: "factsheet",
}


class Stamper:
    """Fills in the headers of what is sent to or by one vehicle, counting each topic apart."""

    def __init__(self, manufacturer: str, serial: str, version: str = "2.1.0") -> None:
        self._manufacturer, self._serial, self._version = manufacturer, serial, version
        self._sent: dict[type[Header], int] = {}

    def stamp(self, message: H, unix_s: float) -> H:
        kind, ms = type(message), int(unix_s * 1000.0)
        message.header_id = count = self._sent.get(kind, 0)
        self._sent[kind] = count + 1
        message.timestamp = f"{_minute(ms // 60_000)}{_SECONDS[ms // 1000 % 60]}{_MS[ms % 1000]}"
        message.version = self._version
        message.manufacturer = self._manufacturer
        message.serial_number = self._serial
        return message

    def latest(self, kind: type[Header]) -> int:
        """The header id of the last message of this kind, or 0 before the first."""
        return self._sent.get(kind, 1) - 1


# Looking these up is much quicker than formatting them.
_SECONDS = [f":{second:02}" for second in range(60)]
_MS = [f".{ms:03}Z" for ms in range(1000)]


@lru_cache(maxsize=2)
def _minute(number: int) -> str:
    return datetime.fromtimestamp(60 * number, UTC).strftime("%Y-%m-%dT%H:%M")
