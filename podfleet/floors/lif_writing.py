"""A floor as LIF 1.0.0, with its places marked so that it reads back the same."""

from collections.abc import Iterator
from datetime import UTC, datetime

import msgspec

from controller.traffic.layout import Layout
from podfleet.floors.lif import MARKS
from protocol.floor import Floor, Role

_VEHICLE = {"vehicleTypeId": "podfleet"}


def lif_bytes(floor: Floor, name: str) -> bytes:
    """One node, edge or station a line, so that the file can be searched and compared."""
    meta = {
        "projectIdentification": name,
        "creator": "podfleet",
        "exportTimestamp": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}.00Z",
        "lifVersion": "1.0.0",
    }
    layout: dict[str, object] = {"layoutId": name, "layoutVersion": "1"}
    parts = {"nodes": _nodes(floor), "edges": _edges(floor), "stations": _stations(floor)}
    for key, items in parts.items():
        layout[key] = [msgspec.Raw(b"\n" + msgspec.json.encode(item)) for item in items]
    return msgspec.json.encode({"metaInformation": meta, "layouts": [layout]}) + b"\n"


def _nodes(floor: Floor) -> Iterator[object]:
    queues = Layout(floor, 0.0, 0.0).queues
    lanes = {node: s.name for s in floor.stations for node in queues[s.node].nodes}
    for number, node in enumerate(floor.nodes):
        yield {
            "nodeId": node.id,
            **({"nodeDescription": f"podfleet:queue {lanes[number]}"} if number in lanes else {}),
            "mapId": floor.map_id,
            "nodePosition": {"x": node.x, "y": node.y},
            "vehicleTypeNodeProperties": [_VEHICLE],
        }


def _edges(floor: Floor) -> Iterator[object]:
    limits = {edge: {"unloaded": True, "loaded": False} for edge in floor.unloaded_only}
    limits |= {edge: {"unloaded": False, "loaded": True} for edge in floor.loaded_only}
    taken: set[str] = set()
    for edge in floor.edges:
        start, end = (floor.nodes[node].id for node in edge)
        # Orders name edges in this way, but ids with hyphens can make two alike.
        name = f"{start}-{end}"
        name += f"-{len(taken)}" if name in taken else ""
        taken.add(name)
        limit = {"loadRestriction": limits[edge]} if edge in limits else {}
        yield {
            "edgeId": name,
            "startNodeId": start,
            "endNodeId": end,
            "vehicleTypeEdgeProperties": [{**_VEHICLE, "rotationAllowed": False, **limit}],
        }


def _stations(floor: Floor) -> Iterator[object]:
    names = {station.node: station.name for station in floor.stations}
    for number in floor.having(Role.STORAGE, Role.PARKING, Role.CHARGER):
        names[number] = f"{floor.nodes[number].role}-{floor.nodes[number].id}"
    for number, name in names.items():
        node = floor.nodes[number]
        yield {
            "stationId": name,
            "stationDescription": MARKS[node.role],
            "interactionNodeIds": [node.id],
            "stationPosition": {"x": node.x, "y": node.y},
        }
