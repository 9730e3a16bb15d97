"""Where on the floor's graph a robot is."""

from math import cos, hypot

import numpy as np

from controller.fleet.routes import Route
from controller.traffic.plan import Plan
from protocol.floor import Floor
from protocol.vda5050 import Position, State


def position_of(state: State, floor: Floor) -> Position | None:
    position = state.agv_position
    usable = position and position.position_initialized and position.map_id == floor.map_id
    return position if usable else None


def distance_m(position: Position, floor: Floor, node: int) -> float:
    return hypot(position.x - floor.nodes[node].x, position.y - floor.nodes[node].y)


def nodes_cleared(state: State, route: Route, plan: Plan, floor: Floor, tolerance_m: float) -> int:
    """How many of the plan's visits this state shows the robot to have left behind."""
    reached = (state.last_node_sequence_id - route.sequence) // 2
    if not 0 < reached < route.sent:
        return 0
    before, node = plan.visits[reached - 1].node, plan.visits[reached].node
    # Some vehicles begin a route with the last route's sequence id, so the rest must agree.
    still_ahead = (
        state.node_states and state.node_states[0].sequence_id <= state.last_node_sequence_id
    )
    if still_ahead or floor.nodes[node].id != state.last_node_id:
        return 0
    # A vehicle may report a node early, while its body still covers the one before.
    position = position_of(state, floor)
    if position and distance_m(position, floor, before) < floor.length(before, node) - tolerance_m:
        return reached - 1
    return reached


def locate(state: State, floor: Floor, tolerance_m: float) -> list[int] | None:
    """The node on which a still robot stands, or the ends of the edge, if it is on either."""
    position = position_of(state, floor)
    if position is None:
        reports_none = state.agv_position is None and state.last_node_id in floor.index
        return [floor.index[state.last_node_id]] if reports_none else None
    points = _offsets(floor, position)
    nearest = int(np.abs(points).argmin())
    if abs(points[nearest]) <= tolerance_m:
        return [nearest]
    edges = np.array(floor.edges)
    starts, spans = points[edges[:, 0]], points[edges[:, 1]] - points[edges[:, 0]]
    along = np.clip((-starts * spans.conj()).real / np.maximum(np.abs(spans) ** 2, 1e-12), 0, 1)
    on = [floor.edges[k] for k in np.flatnonzero(np.abs(starts + along * spans) <= tolerance_m)]
    if not on:
        return None
    return list(max(on, key=lambda edge: cos(floor.heading(*edge) - position.theta)))


def nodes_around(position: Position, floor: Floor, reach_m: float) -> list[int]:
    """The nodes to hold for a robot off the graph: an end of every edge within its reach."""
    half_m = max((floor.length(*edge) for edge in floor.edges), default=0.0) / 2
    within = np.abs(_offsets(floor, position)) < hypot(reach_m, half_m)
    return [int(node) for node in np.flatnonzero(within)]


def _offsets(floor: Floor, position: Position) -> np.typing.NDArray[np.complex128]:
    return np.array([complex(node.x - position.x, node.y - position.y) for node in floor.nodes])
