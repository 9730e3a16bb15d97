"""Every scenario key, with its default, bounds and description."""

from typing import Annotated, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from podfleet.errors import InputError
from podfleet.scenario.demand_settings import OrderSettings, ReplenishmentSettings, StockSettings
from podfleet.scenario.duration import parse_duration
from podfleet.scenario.fault_settings import FaultSettings
from podfleet.scenario.fleet_settings import (
    BUILT_IN_PROFILES,
    BatterySettings,
    ProfileSettings,
    RobotSettings,
)
from podfleet.scenario.floor_settings import FloorSettings
from podfleet.scenario.model_settings import ModelSettings
from podfleet.scenario.values import (
    AS_DURATION,
    Brief,
    Conflict,
    Lasting,
    Level,
    Levels,
    Radius,
    Table,
    Text,
    Texts,
    in_order,
)
from podfleet.scenario.wave_settings import WaveSettings

VERSION = 1
_SHORTEST_VISIT_S = 0.001


class BusSettings(Table):
    site: Level = "main"
    """The site's name in topics: podfleet/v1/SITE/..."""
    robot_prefix: Levels = "uagv/v2"
    """The topic levels before MANUFACTURER/SERIAL in the robots' VDA 5050 topics. Left as it is,
    robots that speak 3.0 use vda5050/v3."""


class PodSettings(Table):
    count: Annotated[int, Field(ge=1, le=1_000_000)] | None = Field(default=None, examples=[100])
    """The number of pods. Unset, it follows from `share`."""
    share: float = Field(default=0.85, gt=0, le=1)
    """The share of the storage places that hold a pod."""
    capacity: int = Field(default=500, ge=1, le=1_000_000)
    """The space in a pod, in the measure of `stock.unit_size`."""
    radius_m: Radius = 0.45
    """A pod's radius, in metres."""


class StationSettings(Table):
    pick: Annotated[int, Field(ge=1, le=1_000)] | None = Field(default=None, examples=[2])
    """The number of pick stations. Unset: 2 on a generated floor, and all that a map has. On a
    map, the first ones stay and the others become plain floor."""
    replenish: Annotated[int, Field(ge=0, le=1_000)] | None = Field(default=None, examples=[2])
    """The number of replenishment stations, in the same way."""
    slots: int = Field(default=8, ge=1, le=1_000)
    """The orders that a pick station works on at once."""
    pick_s: Brief = 8.0
    """The time to take a unit from a pod. The robot may leave after the last one."""
    handle_s: Lasting = 15.0
    """The picker's whole time for a unit, `pick_s` included."""
    setup_s: Brief = 0.0
    """The picker's time for each pod, before its first unit. The score counts it as lost."""
    put_s: Brief = 20.0
    """The time to put one replenishment on a pod."""
    swap_s: Brief = 5.45
    """The time for one robot to replace another at a station. The score and plans use it."""
    replenish_pods: float = Field(default=2.0, gt=0, le=1_000)
    """The volume that a replenishment station holds, in pods."""
    queue: Annotated[int, Field(ge=1, le=1_000)] | None = Field(default=None, examples=[4])
    """The robots admitted to a station at once. Unset: as many as its lane holds."""
    real: Texts = ()
    """The stations, by name, where a person or a device confirms in place of an emulated worker."""

    @model_validator(mode="after")
    def _handling_includes_picking(self) -> Self:
        in_order(self, "pick_s", "handle_s")
        return self


class DispatcherSettings(Table):
    rule_budget_s: Lasting = 0.1
    """The real seconds that one of your own rules may take for a decision, in a live run."""


class Scenario(Table):
    version: int = Field(default=VERSION, ge=1)
    """The version of this file format."""
    seed: int = Field(default=1, ge=0, lt=2**63)
    """The seed of every random choice. In simulation, one seed gives one result."""
    duration: Annotated[float, Field(gt=0), AS_DURATION] | None = Field(
        default=None, examples=["1h"]
    )
    """How long to run, in warehouse time, like "90s", "20m" or "1h30m". Unset: no fixed end."""
    speed: float = Field(default=1.0, ge=0.001, le=1_000_000)
    """Warehouse seconds per real second, when running in real time."""
    bus: BusSettings = BusSettings()
    """The names in MQTT topics."""
    floor: FloorSettings = FloorSettings()
    """The floor: from a file, from a map typed here, or generated."""
    robots: RobotSettings = RobotSettings()
    """The fleet."""
    battery: BatterySettings = BatterySettings()
    """Batteries and charging."""
    pods: PodSettings = PodSettings()
    """The shelves that robots carry."""
    stations: StationSettings = StationSettings()
    """Where people pick from pods and replenish them."""
    stock: StockSettings = StockSettings()
    """The generated SKUs and the first stock."""
    orders: OrderSettings = OrderSettings()
    """Customers' orders."""
    replenishment: ReplenishmentSettings = ReplenishmentSettings()
    """Goods that come in."""
    waves: WaveSettings = WaveSettings()
    """Planning a batch of orders ahead."""
    model: ModelSettings = ModelSettings()
    """The decision model, which has no traffic."""
    faults: FaultSettings = FaultSettings()
    """What goes wrong on purpose."""
    dispatcher: DispatcherSettings = DispatcherSettings()
    """The dispatcher's limits."""
    profiles: dict[Level, ProfileSettings] = Field(
        default={}, examples=[{"mine": {"version": "2.0", "speed": 0.3, "pretend_lift": True}}]
    )
    """Profiles of outside vehicles, by name. `podfleet robot check` tells which keys one needs."""
    policy: dict[str, Text] = Field(
        default={}, examples=[{"set": "lookahead", "storage": "nearest"}]
    )
    """The rules: a named set, and single rules as DECISION = "RULE"."""
    swaps: dict[str, Texts] = Field(
        default={}, examples=[{"30m": "greedy", "1h": ["paper-best", "storage=fixed"]}]
    )
    """Swaps of rules while it runs, as TIME = "SET", "DECISION=RULE" or a list of these."""

    _name: str = PrivateAttr(default="scenario")
    _map_source: str = PrivateAttr(default="the scenario's map")

    @property
    def name(self) -> str:
        """The built-in scenario's name, or the stem of the file."""
        return self._name

    @property
    def setup_s(self) -> float:
        """What a plan allows for a pod's visit, besides its units."""
        if self.waves.setup_s is not None:
            return self.waves.setup_s
        # The picker waits only for the part of a pod swap that outlasts the last unit's handling.
        times = self.stations
        return times.setup_s + max(0.0, times.swap_s + times.pick_s - times.handle_s)

    @property
    def unit_s(self) -> float:
        """What a plan allows for each unit."""
        return self.stations.handle_s if self.waves.unit_s is None else self.waves.unit_s

    def schedule(self) -> tuple[tuple[float, tuple[str, ...]], ...]:
        """The swaps, each with its time in seconds, in order of time."""
        swaps = ((parse_duration(at), wanted) for at, wanted in self.swaps.items())
        return tuple(sorted(swaps, key=lambda swap: swap[0]))

    @model_validator(mode="after")
    def _swaps_have_times(self) -> Self:
        for at in self.swaps:
            try:
                parse_duration(at)
            except InputError as error:
                raise Conflict(str(error), f"swaps.{at}") from None
        return self

    @model_validator(mode="after")
    def _profiles_exist(self) -> Self:
        for name, profile in self.profiles.items():
            if profile.base not in (None, *BUILT_IN_PROFILES):
                raise Conflict(
                    f"there is no built-in profile {profile.base!r}. "
                    f"There are: {', '.join(BUILT_IN_PROFILES)}",
                    f"profiles.{name}.base",
                )
        known = BUILT_IN_PROFILES | self.profiles
        for name, robot in self.robots.outside.items():
            if robot.profile not in (None, *known):
                raise Conflict(
                    f"there is no profile {robot.profile!r}. There are: {', '.join(known)}",
                    f"robots.outside.{name}.profile",
                )
        return self

    @model_validator(mode="after")
    def _a_visit_takes_time(self) -> Self:
        if self.setup_s + self.unit_s < _SHORTEST_VISIT_S:
            raise Conflict(
                f"a visit must take at least {_SHORTEST_VISIT_S} s. "
                "Raise waves.setup_s or waves.unit_s",
                "waves.unit_s",
                "waves.setup_s",
            )
        return self

    @field_validator("version")
    @classmethod
    def _is_not_newer(cls, version: int) -> int:
        if version > VERSION:
            raise ValueError(
                f"the scenario is in format {version}, and this podfleet reads up to format "
                f"{VERSION}. Upgrade podfleet"
            )
        return version

    @model_validator(mode="after")
    def _a_replenishment_fits_on_a_pod(self) -> Self:
        units, size = self.stock.bundle[1], self.stock.unit_size[1]
        if units * size > self.pods.capacity:
            raise Conflict(
                f"the largest replenishment, {units} units (stock.bundle) of size {size} "
                f"(stock.unit_size), does not fit in pods.capacity ({self.pods.capacity})",
                "pods.capacity",
                "stock.bundle",
                "stock.unit_size",
            )
        if units * size > self.stations.replenish_pods * self.pods.capacity:
            raise Conflict(
                f"the largest replenishment takes a space of {units * size}, which is more than "
                f"stations.replenish_pods ({self.stations.replenish_pods:g}) leaves a station",
                "stations.replenish_pods",
                "stock.bundle",
                "stock.unit_size",
            )
        return self
