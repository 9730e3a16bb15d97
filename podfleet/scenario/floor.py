"""The floor that a scenario asks for."""

from math import ceil

from msgspec.structs import replace

from agents.context import log
from podfleet.errors import InputError
from podfleet.floors import generate, generator, parse_map, read_floor
from podfleet.floors.draft import Draft
from podfleet.floors.places import KEYS, name_places
from podfleet.scenario.model import Scenario
from protocol.floor import Floor, Role

_GENERATED_STATIONS = 2
_SPARE_CHARGERS = 1.25
"""A charger also stands empty while its next robot drives to it."""


def build_floor(scenario: Scenario, draft: Draft | None = None) -> Floor:
    """The floor to drive on. A `draft` saves reading it again."""
    draft, source = draft or draft_floor(scenario), floor_source(scenario)
    if draft.obstacle:
        raise InputError(f"{source}: {draft.obstacle}.")
    given = {role: getattr(scenario.floor, key) for role, key in KEYS.items()}
    floor = name_places(
        draft, {role: ids for role, ids in given.items() if ids is not None}, source
    )
    stations = scenario.stations
    for role, count in ((Role.PICK, stations.pick), (Role.REPLENISH, stations.replenish)):
        if count is not None:
            floor = _keep_stations(floor, role, count, source)
    return floor


def draft_floor(scenario: Scenario) -> Draft:
    settings, source = scenario.floor, floor_source(scenario)
    if settings.file is not None:
        draft = read_floor(
            settings.file,
            cell_m=settings.cell_m,
            layout=settings.layout,
            vehicle_type=settings.vehicle_type,
        )
        for note in draft.notes:
            log.warning("%s: %s", source, note)
        return draft
    if settings.map is not None:
        return Draft(parse_map(settings.map, source=source, cell_m=settings.cell_m))
    pick, replenish = scenario.stations.pick, scenario.stations.replenish
    floor = generate(
        block_rows=settings.block_rows,
        block_columns=settings.block_columns,
        hall_width=settings.hall_width,
        pick=_GENERATED_STATIONS if pick is None else pick,
        replenish=_GENERATED_STATIONS if replenish is None else replenish,
        chargers=_charger_count(scenario),
        cell_m=settings.cell_m,
    )
    return Draft(floor)


def floor_source(scenario: Scenario) -> str:
    """Where the floor comes from, in words for a message."""
    if scenario.floor.file is not None:
        return str(scenario.floor.file)
    return generator.SOURCE if scenario.floor.map is None else scenario._map_source


def _charger_count(scenario: Scenario) -> int:
    """Unless it is set: enough for robots that drive whenever they do not charge."""
    battery, robots = scenario.battery, scenario.robots.count + len(scenario.robots.outside)
    if scenario.floor.charger_count is not None or not battery.enabled:
        return scenario.floor.charger_count or 0
    share = battery.charging / (battery.charging + min(battery.driving, battery.standing))
    return max(ceil(robots * min(_SPARE_CHARGERS * share, 1)), 1)


def _keep_stations(floor: Floor, role: Role, count: int, source: str) -> Floor:
    """Stations past the first `count` become aisle. Their edges stay, and so do the lanes."""
    drawn = [station.node for station in floor.stations if floor.kind(station) is role]
    if len(drawn) < count:
        raise InputError(
            f"{source}: stations.{role} is {count}, but the map has only {len(drawn)}. "
            f"Draw more {role[0].upper()} cells, name more in floor.{role}, or lower the number."
        )
    closed = set(drawn[count:])
    return replace(
        floor,
        nodes=tuple(
            replace(node, role=Role.AISLE) if number in closed else node
            for number, node in enumerate(floor.nodes)
        ),
        stations=tuple(station for station in floor.stations if station.node not in closed),
    )
