"""Vehicles that report on the broker and are not admitted. They get no routes, and are avoided."""

from collections.abc import Iterator
from itertools import islice
from math import ceil, hypot

from msgspec import Struct
from msgspec.structs import replace

from controller.events import Notice
from controller.fleet.finding import Finder
from controller.warehouse import Warehouse
from protocol.directory import REMEMBERED_FACTSHEETS
from protocol.vda5050 import Position, State
from protocol.warehouse import Facts

_ON_A_NODE_M = 0.05
_HEADWAY_M = 1.0
"""Kept clear as well around one that moves, since nothing tells it to wait for us."""
_MAX_POINTS = 100


class Stranger(Struct):
    alert: str = ""
    """Empty until its first state."""
    radius_m: float = 0.0


class Strangers:
    def __init__(self, warehouse: Warehouse, known: dict[str, Stranger], finder: Finder) -> None:
        self.known = known
        self._floor, self._traffic, self._out = warehouse.floor, warehouse.traffic, warehouse.out
        self._finder, self._locator = finder, finder.locator

    def learn(self, name: str, facts: Facts) -> None:
        self.known.setdefault(name, Stranger()).radius_m = facts.radius_m or 0.0
        if len(self.known) > REMEMBERED_FACTSHEETS:
            silent = (name for name, stranger in self.known.items() if not stranger.alert)
            self.known.pop(next(silent, ""), None)

    def observe(self, name: str, state: State) -> None:
        stranger, traffic = self.known.setdefault(name, Stranger()), self._traffic
        nodes = self._footprint(stranger, state)
        plan = traffic.plans.get(name)
        if nodes is not None and set(nodes) != {v.node for v in (plan.visits if plan else ())}:
            traffic.obstruct(name, nodes, self._out.now)
            if nodes:
                self._finder.stop_those_heading_for(name)
        if plan := traffic.plans.get(name):
            where = f"Robots keep clear of it, at {self._floor.nodes[plan.visits[0].node].id}"
        else:
            where = f"It {self._locator.why_not(state)}"
        alert = f"{name!r:.150} is not admitted, and gets no routes. {where}"
        if not stranger.alert:
            self._out.send(Notice(f"{alert}. To admit it, use --robot"))
        stranger.alert = alert

    def present(self) -> list[str]:
        return [name for name, stranger in self.known.items() if stranger.alert]

    def forget(self, name: str) -> None:
        del self.known[name]
        self._traffic.obstruct(name, [], self._out.now)

    def _footprint(self, stranger: Stranger, state: State) -> list[int] | None:
        """`None` if the state does not say where it is, so that what it held stays held."""
        ours_m, index = self._traffic.layout.clearance_m, self._floor.index
        position = self._locator.position(state)
        nodes = self._locator.locate(state, _ON_A_NODE_M)
        if position and (state.driving or nodes is None or stranger.radius_m > ours_m):
            reach_m = max(stranger.radius_m, ours_m) + ours_m + _HEADWAY_M * state.driving
            nodes = self._locator.around(position, reach_m)
        if nodes is None:
            return None
        ahead = [index[n.node_id] for n in state.node_states if n.released and n.node_id in index]
        # Another controller has its own names for nodes.
        for point in islice(_way_ahead(state, position, ours_m), _MAX_POINTS) if position else ():
            ahead += self._locator.around(point, max(stranger.radius_m, ours_m) + ours_m)
        return list(dict.fromkeys(nodes + ahead))


def _way_ahead(state: State, start: Position, step_m: float) -> Iterator[Position]:
    """Points along its released nodes, as far as it gives their positions."""
    x, y = start.x, start.y
    for node in state.node_states:
        end = node.node_position
        if node.released and end and end.x is not None and end.y is not None:
            steps = min(ceil(hypot(end.x - x, end.y - y) / step_m), _MAX_POINTS)
            for share in ((step + 1) / steps for step in range(steps)):
                yield replace(start, x=x + share * (end.x - x), y=y + share * (end.y - y))
            x, y = end.x, end.y
