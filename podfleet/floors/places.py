"""Which nodes are storage places, stations, parking places and chargers."""

import re
from collections.abc import Mapping, Sequence
from fnmatch import translate

from msgspec.structs import replace

from podfleet.errors import InputError
from podfleet.files.text import quoted
from podfleet.floors.draft import Draft, suggestion
from podfleet.floors.textmap import name_stations
from protocol.floor import Floor, Role

KEYS = {
    Role.STORAGE: "storage",
    Role.PICK: "pick",
    Role.REPLENISH: "replenish",
    Role.PARKING: "parking",
    Role.CHARGER: "chargers",
}
"""The key under `[floor]` for each kind of place."""
_STATION = "station:"


def with_roles(floor: Floor, roles: Mapping[int, Role]) -> Floor:
    """These nodes are the floor's only places. Stations are numbered in this order."""
    nodes = tuple(replace(n, role=roles.get(k, Role.AISLE)) for k, n in enumerate(floor.nodes))
    return replace(floor, nodes=nodes, stations=name_stations(nodes, list(roles)))


def name_places(draft: Draft, names: Mapping[Role, Sequence[str]], source: str) -> Floor:
    """The nodes that are named for a role replace the floor's own places of that kind."""
    floor = draft.floor
    if not names:
        return floor
    claims: dict[int, dict[Role, bool]] = {}
    for role, patterns in names.items():
        for pattern in patterns:
            nodes, is_exact = _find(draft, pattern, role, source)
            for node in nodes:
                claim = claims.setdefault(node, {})
                claim[role] = claim.get(role, False) or is_exact
    own = [*(station.node for station in floor.stations), *floor.having(*KEYS)]
    roles = {n: role for n in own if n not in claims and (role := floor.nodes[n].role) not in names}
    for node, claim in claims.items():
        roles[node], *rivals = [role for role, is_exact in claim.items() if is_exact] or claim
        if rivals:
            raise InputError(
                f"floor.{KEYS[roles[node]]} and floor.{KEYS[rivals[0]]} both name the node "
                f"{quoted(floor.nodes[node].id)} of {source}. A node has one use."
            )
    return with_roles(floor, roles)


def _find(draft: Draft, pattern: str, role: Role, source: str) -> tuple[Sequence[int], bool]:
    """The nodes that an id or a pattern means, and whether it is an id."""
    name = pattern.removeprefix(_STATION)
    index = draft.floor.index
    if pattern in index:
        return [index[pattern]], True
    if name in draft.groups:
        return draft.groups[name], True
    if name != pattern:
        index = {}
    matches = re.compile(translate(name)).match
    nodes = [node for each, node in index.items() if matches(each)]
    nodes += [node for each, group in draft.groups.items() if matches(each) for node in group]
    if not nodes:
        kind = "station" if not index else "node or station" if draft.groups else "node"
        advice = suggestion(name, [*draft.groups, *index])
        if "," in name:
            advice = 'Write several as a list, like ["A", "B"].'
        elif name.isdecimal() and role is Role.CHARGER:
            advice += " To generate so many, set floor.charger_count."
        raise InputError(f"floor.{KEYS[role]}: {source} has no {kind} {quoted(name)}. {advice}")
    return nodes, False
