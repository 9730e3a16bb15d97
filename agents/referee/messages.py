"""The parts of VDA 5050 messages that the referee reads. Decoding only these is much quicker."""

from protocol.vda5050 import Number, Part


class Position(Part):
    x: Number
    y: Number
    map_id: str = ""
    position_initialized: bool = True


class NodeState(Part):
    sequence_id: int


class State(Part):
    order_id: str
    last_node_id: str
    last_node_sequence_id: int
    node_states: list[NodeState]
    driving: bool
    operating_mode: str
    agv_position: Position | None = None
    loads: list[Part] | None = None


class Node(Part):
    node_id: str
    sequence_id: int
    released: bool
    node_position: Position | None = None


class Order(Part):
    order_id: str
    order_update_id: int
    nodes: list[Node]
