"""The edges that robots have left behind, from their routes and their states."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from math import dist

from controller.fleet.locating import Locator
from protocol import vda5050
from protocol.warehouse import Site

_REMEMBERED_ROUTES = 200
"""For each robot. Routes are read ahead of the states that count."""


@dataclass(slots=True)
class _Route:
    reached: int = 0
    nodes: dict[int, int] = field(default_factory=dict)
    """The released ones, by sequence id."""


class Odometer:
    def __init__(self, site: Site, begun: Mapping[str, tuple[str, int, list[str]]]) -> None:
        self._floor, self._locator = site.floor, Locator(site.floor)
        self._tolerances_m = {spec.name: spec.tolerance_m for spec in site.robots}
        self._routes: dict[str, dict[str, _Route]] = defaultdict(dict)
        index = site.floor.index
        for robot, (route_id, reached, ids) in begun.items():
            nodes = {reached + 2 * k: index[name] for k, name in enumerate(ids) if name in index}
            self._routes[robot][route_id] = _Route(reached, nodes)

    def route(self, robot: str, update: vda5050.Order) -> None:
        routes, index = self._routes[robot], self._floor.index
        if (route := routes.get(update.order_id)) is None:
            route = routes[update.order_id] = _Route()
            if len(routes) > _REMEMBERED_ROUTES:
                del routes[next(iter(routes))]
        for node in update.nodes:
            if node.released and node.node_id in index and node.sequence_id >= route.reached:
                route.nodes[node.sequence_id] = index[node.node_id]
        if len(update.nodes) > 1 and update.nodes[0].node_id not in index:
            first, second = update.nodes[:2]
            if (before := self._behind(robot, first, second)) is not None:
                route.nodes[first.sequence_id] = before

    def state(self, robot: str, state: vda5050.State) -> Iterator[float]:
        """The length of each edge that this state is the first to show the robot past."""
        route, last = self._routes[robot].get(state.order_id), state.last_node_sequence_id
        if route is None or last <= route.reached or not {last, last - 2} <= route.nodes.keys():
            return
        floor, before, node = self._floor, route.nodes[last - 2], route.nodes[last]
        is_ahead = state.node_states and state.node_states[0].sequence_id <= last
        if is_ahead or floor.nodes[node].id != state.last_node_id:
            return
        # A vehicle may report a node before it is there.
        at, least_m = self._locator.position(state), floor.length(before, node)
        if at and self._locator.distance_m(at, before) < least_m - self._tolerances_m[robot]:
            last -= 2
        for sequence in sorted(each for each in route.nodes if each < last):
            start = route.nodes.pop(sequence)
            if sequence >= route.reached and sequence + 2 in route.nodes:
                yield floor.length(start, route.nodes[sequence + 2])
        route.reached = last

    def _behind(self, robot: str, start: vda5050.Node, towards: vda5050.Node) -> int | None:
        """For a route that begins on an edge, the node that the edge comes from."""
        floor, at = self._floor, start.node_position
        if at is None or (end := floor.index.get(towards.node_id)) is None:
            return None

        def detour_m(node: int) -> float:
            ends = (floor.nodes[node], floor.nodes[end])
            return sum(dist((at.x, at.y), (n.x, n.y)) for n in ends) - floor.length(node, end)

        best = min((a for a, b in floor.edges if b == end), key=detour_m, default=None)
        fits = best is not None and detour_m(best) <= 2 * self._tolerances_m[robot]
        return best if fits else None
