"""Floors from the VDMA's Layout Interchange Format."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from fnmatch import fnmatchcase

from podfleet.errors import InputError
from podfleet.files.text import LEGACY, is_legacy, quoted
from podfleet.floors import lif_document as lif
from podfleet.floors.draft import Draft, listed, suggestion
from podfleet.floors.places import with_roles
from protocol.floor import Edge, Floor, Node, Role

MARKS: dict[Role, str] = {role: f"podfleet:{role}" for role in Role if role is not Role.AISLE}
"""The `stationDescription` that gives a station's nodes their role."""
_MAX_ID = 200
_MAX_M = 10_000_000


def parse_lif(
    text: str, *, source: str, layout: str | None = None, vehicle_type: str | None = None
) -> Draft:
    """One layout, by default the first, as far as it is open to `vehicle_type`, a pattern."""
    layouts = lif.layouts_in(text, source)
    names = [str(n if x.layout_id is None else x.layout_id) for n, x in enumerate(layouts, 1)]
    if layout is not None and layout not in names:
        raise InputError(
            f"floor.layout: {source} has no layout {quoted(layout)}. It has {listed(names)}."
        )
    number = 0 if layout is None else names.index(layout)
    known = {str(node.node_id) for each in layouts for node in each.nodes or ()}
    reader = _Reader(layouts[number], source, known, vehicle_type)
    if layout is None and len(layouts) > 1:
        reader.notes.append(
            f"it has the layouts {listed(names)}. This is the first; floor.layout chooses another"
        )
    return reader.draft(names[number])


class _Reader:
    def __init__(
        self, layout: lif.Layout, source: str, known: Collection[str], vehicle_type: str | None
    ) -> None:
        """`known` are the node ids of all the file's layouts."""
        self._source, self._known, self._wanted = source, known, vehicle_type
        self._nodes, self._edges = layout.nodes or [], layout.edges or []
        self._stations = layout.stations or []
        lists = [node.vehicle_type_node_properties for node in self._nodes]
        lists += [edge.vehicle_type_edge_properties for edge in self._edges]
        self._admitted = {frozenset(_types(each)) for each in lists if each} - {frozenset()}
        """The different sets of vehicle types that nodes and edges admit."""
        self._all_types = sorted(frozenset[str]().union(*self._admitted))
        self._types = self._choose_types()
        self._ignored: Counter[str] = Counter()
        self._index: dict[str, int] = {}
        self.notes: list[str] = []

    def draft(self, name: str) -> Draft:
        nodes, maps = self._read_nodes()
        if not nodes:
            raise InputError(f"{self._source}: layout {quoted(name)} has no nodes.")
        loads = self._read_edges()
        floor = Floor(
            tuple(nodes),
            tuple(edge for edge, allowed in loads.items() if allowed),
            map_id=maps[0] if maps else "floor",
            unloaded_only=tuple(edge for edge, allowed in loads.items() if allowed == {False}),
            loaded_only=tuple(edge for edge, allowed in loads.items() if allowed == {True}),
        )
        groups, roles = self._read_stations()
        self.notes += [f"podfleet ignores {what} ({n:,})" for what, n in self._ignored.items()]
        return Draft(with_roles(floor, roles), groups, tuple(self.notes), self._obstacle(maps))

    def _obstacle(self, maps: Sequence[str]) -> str | None:
        if self._wanted is None and len(self._admitted) > 1:
            return (
                f"its vehicle types {listed(self._all_types)} may use different nodes and edges. "
                "Set floor.vehicle_type to one of them, or to '*' to use all"
            )
        if len(maps) > 1:
            return f"its nodes lie on the maps {listed(maps)}, and a floor has one. Make it one"
        return None

    def _choose_types(self) -> set[str]:
        wanted, types = self._wanted, self._all_types
        if wanted is None or not types:
            return set(types)
        chosen = {wanted} if wanted in types else {t for t in types if fnmatchcase(t, wanted)}
        if not chosen:
            raise InputError(
                f"floor.vehicle_type: {self._source} has no vehicle type {quoted(wanted)}. "
                f"It has {listed(types)}."
            )
        return chosen

    def _ours(self, properties: list[lif.Properties] | None) -> list[lif.Properties]:
        """Empty if the node or edge is only for others. One that names no type is for all."""
        ours = [
            each
            for each in properties or [lif.Properties()]
            if not (named := _types([each])) or named[0] in self._types
        ]
        self._ignored.update(sorted({what for each in ours for what in _not_followed(each)}))
        return ours

    def _read_nodes(self) -> tuple[list[Node], list[str]]:
        nodes: list[Node] = []
        maps: dict[str, None] = {}
        seen = set()
        for node in self._nodes:
            name = self._id(node.node_id, "nodeId")
            if name in seen:
                raise InputError(f"{self._source}: two nodes have the id {quoted(name)}.")
            seen.add(name)
            if self._ours(node.vehicle_type_node_properties):
                at, self._index[name] = node.node_position, len(nodes)
                nodes.append(Node(name, self._metres(at.x, name), self._metres(at.y, name)))
                if node.map_id not in (None, ""):
                    maps[self._id(node.map_id, "mapId")] = None
        return nodes, list(maps)

    def _read_edges(self) -> dict[Edge, set[bool]]:
        """For each edge, whether it admits loaded robots (`True`) and empty ones (`False`)."""
        by_type: dict[Edge, dict[str, set[bool]]] = {}
        for edge in self._edges:
            ends = str(edge.start_node_id), str(edge.end_node_id)
            what = f"the edge from {quoted(ends[0])} to {quoted(ends[1])}"
            start, end = (self._find(name, what) for name in ends)
            ours = self._ours(edge.vehicle_type_edge_properties)
            if ours and (start is None or end is None):
                self._ignored["edges that lead off this floor"] += 1
            elif start is not None and end is not None and start != end:
                for each in ours:
                    may = each.load_restriction or lif.LoadRestriction()
                    types = by_type.setdefault((start, end), {})
                    allowed = types.setdefault(str(each.vehicle_type_id), set())
                    allowed.update([True] * may.loaded + [False] * may.unloaded)
        # Parallel edges add up for one type, but a fleet of several keeps to the strictest.
        return {edge: set.intersection(*types.values()) for edge, types in by_type.items()}

    def _read_stations(self) -> tuple[dict[str, tuple[int, ...]], dict[int, Role]]:
        groups: dict[str, tuple[int, ...]] = {}
        roles: dict[int, Role] = {}
        for station in self._stations:
            name = str(station.station_id)
            ids = station.interaction_node_ids or ()
            found = (self._find(str(each), f"station {quoted(name)}") for each in ids)
            nodes = tuple(node for node in found if node is not None)
            if nodes:
                groups[name] = groups.get(name, ()) + nodes
            for role, mark in MARKS.items():
                if station.station_description == mark:
                    roles |= dict.fromkeys(nodes, role)
        return groups, roles

    def _find(self, name: str, user: str) -> int | None:
        """`None` for a node of another layout or vehicle type."""
        if name not in self._known:
            raise InputError(
                f"{self._source}: {user} names the node {quoted(name)}, which the file lacks. "
                + suggestion(name, self._index)
            )
        return self._index.get(name)

    def _id(self, value: lif.Id | None, key: str) -> str:
        name = str(value)
        if is_legacy(name):
            raise InputError(f"{self._source}: {key} {quoted(name)}: {LEGACY}.")
        if not (0 < len(name) <= _MAX_ID and name.isprintable()):
            raise InputError(
                f"{self._source}: {key} {quoted(name)} must be 1 to {_MAX_ID} printable characters."
            )
        return name

    def _metres(self, value: float | str, node: str) -> float:
        try:
            if abs(metres := float(value)) <= _MAX_M:
                return metres
        except ValueError:
            pass
        raise InputError(
            f"{self._source}: node {quoted(node)} has the coordinate {quoted(str(value))}. "
            f"Write metres with a decimal point, within ±{_MAX_M:,}."
        )


def _types(properties: list[lif.Properties]) -> list[str]:
    return [str(p.vehicle_type_id) for p in properties if p.vehicle_type_id not in (None, "")]


def _not_followed(properties: lif.Properties) -> Iterator[str]:
    if isinstance(properties.trajectory, dict) and properties.trajectory.get("controlPoints"):
        yield "trajectories, and drives straight from node to node"
    if properties.max_speed not in (None, "", "None", 0):
        yield "the speed limits of edges"
    if properties.load_restriction and properties.load_restriction.load_set_names:
        yield "load sets, and takes a pod to be in all of them"
    if any(action.requirement_type == "REQUIRED" for action in properties.actions or ()):
        yield "required actions"
