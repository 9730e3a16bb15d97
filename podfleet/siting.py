"""From a scenario to a checked floor with its robots and pods in place."""

from collections.abc import Collection
from dataclasses import dataclass
from random import Random

from msgspec.structs import replace

from controller.settings import clearance_m, layout_of
from controller.traffic.check import FloorError, check_floor, free_bays_needed
from controller.traffic.layout import Layout
from podfleet.errors import InputError
from podfleet.files.text import quoted
from podfleet.floors.places import KEYS
from podfleet.scenario import Scenario, build_floor, floor_source, robot_specs
from protocol.floor import Floor, Role
from protocol.profile import Profile
from protocol.warehouse import RobotSpec, Site


@dataclass(frozen=True, slots=True)
class Siting:
    site: Site
    layout: Layout
    pods: tuple[int, ...]
    """The node of each pod."""
    bays: tuple[int, ...]
    """Where emulated robots with no start of their own may begin, the likeliest first."""

    @property
    def awaited(self) -> set[str]:
        """The outside robots that could stand anywhere, so that emulated ones appear after them."""
        return {s.name for s in self.site.robots if s.outside and not (s.start or s.absent)}

    def starts(self, taken: Collection[int] = ()) -> dict[str, int]:
        """Each emulated robot's node, as far as possible not on or beside the `taken` ones."""
        layout, index = self.layout, self.site.floor.index
        beside = {n for node in taken for n in layout.successors[node] + layout.predecessors[node]}
        bays = iter(sorted(self.bays, key=lambda node: (node in taken, node in beside)))
        emulated = (spec for spec in self.site.robots if not spec.outside)
        return {s.name: index[s.start] if s.start else next(bays) for s in emulated}

    def positions(self) -> dict[str, int]:
        """Where robots start, as far as that is known before the outside ones report."""
        index = self.site.floor.index
        known = {spec.name: index[spec.start] for spec in self.site.robots if spec.start}
        return known | self.starts()


def lay_out(scenario: Scenario, floor: Floor | None = None, *, stand_ins: bool = False) -> Siting:
    """With `stand_ins`, an emulated robot with the same limits takes each outside one's place."""
    floor, specs = floor or build_floor(scenario), robot_specs(scenario)
    site = Site(scenario.name, floor, specs, scenario.pods.radius_m, scenario.bus.robot_prefix)
    for spec in specs:
        if spec.start is not None and spec.start not in floor.index:
            raise InputError(
                f"robots.{'outside' if spec.outside else 'each'}.{spec.name}.start: "
                f"{floor_source(scenario)} has no node {quoted(spec.start)}. "
                f"Its nodes have names like {floor.nodes[0].id}"
            )
    if stand_ins:
        specs = tuple(stand_in(spec, site) for spec in specs)
    _check_places(scenario, floor)
    _check_stations(scenario, floor)
    layout = layout_of(site)
    starts = {floor.index[spec.start] for spec in specs if spec.start is not None}
    room = len(layout.bays) - free_bays_needed(len(specs))
    pods = scenario.pods.count or max(min(round(scenario.pods.share * len(floor.storage)), room), 1)
    batteries = scenario.battery.enabled
    try:
        check_floor(layout, robots=len(specs), pods=pods, starts=starts, batteries=batteries)
    except FloorError as error:
        hint = ""
        if specs and "larger cells" in str(error):
            widest = max(specs, key=lambda spec: clearance_m(spec, site))
            hint = (
                f". {widest.name} needs twice the sum of its tolerance_m ({widest.tolerance_m:g}) "
                f"and its radius_m ({widest.limits.radius_m:g}) or pods.radius_m "
                f"({site.pod_radius_m:g}), whichever is larger"
            )
        if scenario.robots.outside and scenario.robots.count and "fewer robots" in str(error):
            hint = f". {scenario.robots.count} of the robots are emulated: see robots.count"
        raise InputError(f"{floor_source(scenario)}: {error}{hint}") from None

    # The others start on the parking places, and then on storage places at random.
    bays = sorted((layout.bays or set(floor.storage)) - starts)
    Random(f"{scenario.seed}/robots").shuffle(bays)
    bays.sort(key=lambda node: floor.nodes[node].role is Role.PARKING)
    places = Random(f"{scenario.seed}/pods").sample(floor.storage, pods)
    siting = Siting(replace(site, robots=specs), layout, tuple(places), tuple(bays[::-1]))
    if siting.awaited:
        return siting
    chosen = {name: floor.nodes[node].id for name, node in siting.starts().items()}
    specs = tuple(replace(spec, start=chosen.get(spec.name, spec.start)) for spec in specs)
    return Siting(replace(site, robots=specs), layout, siting.pods, siting.bays)


def stand_in(spec: RobotSpec, site: Site) -> RobotSpec:
    """An emulated robot with the same limits."""
    if not spec.outside:
        return spec
    plain = Profile(prefix=site.robot_prefix, simulated=True)
    return replace(spec, outside=False, absent=False, guessed=(), profile=plain)


def _check_places(scenario: Scenario, floor: Floor) -> None:
    needed = {Role.STORAGE: "no storage place", Role.PICK: "no pick station"}
    if scenario.battery.enabled:
        needed[Role.CHARGER] = "no charger, which battery.enabled needs"
    if missing := [role for role in needed if not floor.having(role)]:
        keys = " and ".join(f"floor.{KEYS[role]}" for role in missing)
        if scenario.floor.file is None and scenario.floor.map is None:
            other = "raise floor.charger_count" if Role.CHARGER in missing else "leave it unset"
        else:
            other = f"draw {' and '.join(role[0].upper() for role in missing)} cells on a text map"
        raise InputError(
            f"{floor_source(scenario)}: the floor has {' and '.join(needed[r] for r in missing)}. "
            f"Name nodes in {keys}, like floor.{KEYS[missing[0]]} = "
            f"[{quoted(floor.nodes[-1].id)}], or {other}"
        )


def _check_stations(scenario: Scenario, floor: Floor) -> None:
    names = [station.name for station in floor.stations]
    for name in scenario.stations.real:
        if name not in names:
            raise InputError(
                f"stations.real: {floor_source(scenario)} has no station {quoted(name)}. "
                f"It has {', '.join(names[:20])}"
            )
