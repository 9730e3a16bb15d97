"""The parts of large or frequent messages that the referee reads. To skip the rest is quicker."""

from typing import Annotated, ClassVar

from msgspec import Meta

from protocol import vda5050
from protocol.codec import LARGEST
from protocol.vda5050 import Number, Part
from protocol.warehouse import Message

_FEW = Meta(max_length=vda5050.MAX_STATES)


class NodeState(Part):
    sequence_id: int


class State(Part):
    MAX_BYTES: ClassVar[int] = vda5050.State.MAX_BYTES

    order_id: str
    last_node_id: str
    last_node_sequence_id: int
    node_states: Annotated[list[NodeState], _FEW]
    action_states: Annotated[list[vda5050.ActionState], _FEW]
    driving: bool
    operating_mode: str
    agv_position: vda5050.Position | None = None
    paused: bool | None = None
    loads: list[Part] | None = None
    battery_state: vda5050.BatteryState | None = None
    safety_state: vda5050.SafetyState | None = None
    errors: list[vda5050.Error] | None = None


class NodePosition(Part):
    x: Number
    y: Number
    map_id: str


class Node(Part):
    node_id: str
    sequence_id: int
    released: bool
    node_position: NodePosition | None = None


class Order(Part):
    MAX_BYTES: ClassVar[int] = vda5050.Order.MAX_BYTES

    order_id: str
    order_update_id: int
    nodes: list[Node]


class RobotStatus(Message, frozen=True):
    name: str
    activity: str
    node: int | None = None


class Status(Message, frozen=True):
    """The dispatcher's. It never leads to a finding."""

    MAX_BYTES: ClassVar[int] = LARGEST

    run_id: str
    robots: tuple[RobotStatus, ...]
    closed: tuple[int, ...] = ()
