"""Everything that the agents of one site need, made from a scenario and the user's files.

It follows from its inputs alone, so parts in separate processes agree without talking.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path

from msgspec import structs
from msgspec.json import decode

from agents.context import log
from agents.dispatcher.store import Store
from agents.orders.catalogue import Catalogue
from agents.orders.demand import Demand
from agents.robot import Faults, RobotSetup
from agents.station import StationSetup
from controller.core import Controller
from controller.policies.registry import DEFAULT_SET, Registry
from controller.policies.rule import PolicyError
from controller.settings import ChargeLevels, Settings, WaveSettings
from controller.snapshot import Outline, first_snapshot
from podfleet.errors import InputError
from podfleet.files import OrderFile, read_orders, read_stock
from podfleet.files.hints import parse_hints
from podfleet.files.text import quoted
from podfleet.library import Library
from podfleet.scenario import Scenario
from podfleet.scenario.duration import format_duration, positive_duration
from podfleet.scenario.script import check_script
from podfleet.siting import Siting, lay_out
from podfleet.stocking import covering_stock, file_stock, generated_stock
from protocol.codec import encode
from protocol.floor import Role
from protocol.topics import Topics
from protocol.warehouse import ClockSetting, Site


@dataclass(frozen=True, slots=True)
class Setup:
    scenario: Scenario
    siting: Siting
    library: Library
    registry: Registry
    catalogue: Catalogue
    orders: OrderFile | None
    skipped_stock: dict[str, int] | None
    """The rows left out of the stock file, if there is one."""
    saved: bytes
    """The controller's state at the start. The emulated agents start from it too."""
    store: Store | None = None
    clock: ClockSetting | None = None
    """That of the run in the journal, if it may still be going on."""

    @property
    def site(self) -> Site:
        return self.siting.site

    @property
    def topics(self) -> Topics:
        return Topics(self.scenario.bus.site, self.scenario.bus.robot_prefix)

    @property
    def replenishes(self) -> bool:
        has_station = bool(self.site.floor.having(Role.REPLENISH))
        return has_station and self.scenario.replenishment.enabled and self.orders is None

    @property
    def start_s(self) -> float:
        return decode(self.saved, type=Outline).now_s

    @property
    def fingerprint(self) -> str:
        """Equal for parts that agree on the floor, the fleet and the SKUs."""
        site = structs.replace(self.site, scenario="")
        return sha256(encode((site, [sku[:3] for sku in self.catalogue.skus]))).hexdigest()[:12]

    def resumed(self, saved: bytes) -> "Setup":
        return replace(self, saved=saved)

    def controller(
        self, id_prefix: str, latency_s: float = 0.0, registry: Registry | None = None
    ) -> Controller:
        settings, registry = self.settings(latency_s), registry or self.registry
        return Controller(settings, self.siting.layout, self.saved, registry, id_prefix)

    def settings(self, latency_s: float = 0.0) -> Settings:
        scenario, stations, battery = self.scenario, self.scenario.stations, self.scenario.battery
        waves = scenario.waves
        return Settings(
            self.site,
            seed=scenario.seed,
            pod_capacity=scenario.pods.capacity,
            slots=stations.slots,
            pick_s=stations.pick_s,
            handle_s=stations.handle_s,
            setup_s=stations.setup_s,
            swap_s=stations.swap_s,
            replenish_capacity=round(stations.replenish_pods * scenario.pods.capacity),
            queue=stations.queue,
            due_s=scenario.orders.due,
            # With an order file nothing comes in, so waiting would only keep the run from ending.
            stock_wait_s=0.0 if self.orders else scenario.orders.stock_wait,
            split_orders=scenario.orders.split,
            batch_fill=scenario.replenishment.batch_fill,
            batch_wait_s=scenario.replenishment.batch_wait,
            swaps=scenario.schedule(),
            charge=ChargeLevels(battery.reserve, battery.low, battery.enough),
            waves=WaveSettings(waves.size, waves.wait, scenario.setup_s, scenario.unit_s),
            latency_s=latency_s,
        )

    def robots(self, taken: Collection[int] = ()) -> list[RobotSetup]:
        """The emulated robots that are on the floor. Other vehicles stand on the `taken` nodes."""
        state = decode(self.saved, type=Outline)
        floor, faults = self.site.floor, self.scenario.faults
        plans = {plan.robot: plan for plan in state.traffic.plans}
        starts, setups = self.siting.starts(taken), []
        chargers = tuple((floor.nodes[n].x, floor.nodes[n].y) for n in floor.having(Role.CHARGER))
        for spec in self.site.robots:
            record = state.robots[spec.name]
            if spec.outside or record.absent:
                continue
            own = self.scenario.robots.each.get(spec.name)
            plan = plans.get(spec.name)
            node = floor.nodes[plan.visits[0].node if plan else starts[spec.name]]
            setups.append(
                RobotSetup(
                    spec,
                    node.x,
                    node.y,
                    plan.heading if plan else 0.0,
                    floor.map_id,
                    node.id,
                    load=state.work.tasks[spec.name].pod if plan and plan.loaded else None,
                    faults=Faults(faults.delay, faults.delay_s, own.pace if own else 1.0),
                    seed=self.scenario.seed,
                    charge=self.scenario.battery.start if record.charge is None else record.charge,
                    chargers=chargers,
                )
            )
        return setups

    def stations(self) -> list[StationSetup]:
        floor, times = self.site.floor, self.scenario.stations
        return [
            StationSetup(station.name, "pick", times.pick_s, times.handle_s, times.setup_s)
            if floor.kind(station) is Role.PICK
            else StationSetup(station.name, "put", times.put_s, times.put_s)
            for station in floor.stations
            if station.name not in times.real
        ]

    def demand(self) -> Demand:
        orders, goods = self.scenario.orders, self.scenario.replenishment
        # With nothing coming in, a pause would strand the last of the stock; and a file's units
        # have no sizes, so their fill says nothing.
        follows_fill = self.replenishes and self.skipped_stock is None
        return Demand(
            self.catalogue,
            self.scenario.seed,
            arrivals=orders.arrivals,
            backlog=orders.backlog,
            per_hour=orders.per_hour,
            size=orders.size,
            priority_share=orders.priority_share,
            priority_due_s=orders.priority_due,
            due_s=(orders.due if orders.due_soonest is None else orders.due_soonest, orders.due),
            order_band=(orders.stop_below, orders.resume_above) if follows_fill else (0, 0),
            replenishment_backlog=goods.backlog if self.replenishes else 0,
            returns=orders.returns,
            replenishment_band=(goods.resume_below, goods.pause_above),
        )


def prepare(
    scenario: Scenario,
    *,
    policy: Sequence[str] = (),
    library: Library | None = None,
    orders: Path | None = None,
    stock: Path | None = None,
    columns: Sequence[str] = (),
    arrivals: str = "start",
    virtual: bool = False,
) -> Setup:
    """On the `virtual` clock nothing outside can take part, so all of it is emulated."""
    for_orders, for_stock = parse_hints(columns, orders=bool(orders), stock=bool(stock))
    if arrivals not in ("start", "file"):
        raise InputError(f"--arrivals is start or file, not {quoted(str(arrivals))}")
    if arrivals == "file" and not orders:
        raise InputError("--arrivals file needs --orders FILE")
    if virtual and (real := [*scenario.robots.outside, *scenario.stations.real]):
        log.warning("emulated in this simulation: %s", ", ".join(real))
    library = library or Library()
    registry = library.load()
    for problem in registry.problems:
        log.warning("%s", problem)
    rules = choose_rules(registry, scenario, policy)
    siting = lay_out(scenario, stand_ins=virtual)
    if virtual:
        stations = scenario.stations.model_copy(update={"real": ()})
        scenario = scenario.model_copy(update={"stations": stations})
    check_script(scenario, siting.site)
    order_file = read_orders(orders, for_orders, timed=arrivals == "file") if orders else None
    skipped = None
    if stock:
        stock_file = read_stock(stock, for_stock)
        first = file_stock(scenario, len(siting.pods), stock_file, stock)
        skipped = stock_file.skipped
    elif orders and order_file:
        first = covering_stock(scenario, len(siting.pods), order_file, orders)
    else:
        first = generated_stock(scenario, len(siting.pods))
    snapshot = first_snapshot(
        siting.site,
        {sku.name: sku.size for sku in first.catalogue.skus},
        zip(first.pods, siting.pods, first.pods.values(), strict=True),
        rules,
    )
    return Setup(
        scenario,
        siting,
        library,
        registry,
        first.catalogue,
        order_file,
        skipped,
        snapshot.to_bytes(),
    )


def duration_of(setup: Setup, given: str | float | None) -> float | None:
    """An order file runs to its end, whatever the scenario's own duration is."""
    if given is not None:
        return positive_duration(given)
    return None if setup.orders else setup.scenario.duration


def choose_rules(registry: Registry, scenario: Scenario, options: Sequence[str]) -> dict[str, str]:
    """The first rules. The scheduled swaps are tried too, so that none is refused hours later."""
    own = dict(scenario.policy)
    wanted = [DEFAULT_SET, own.pop("set", DEFAULT_SET), *map("=".join, own.items())]
    source = f"[policy] in scenario {scenario.name}"
    try:
        rules = registry.resolve(wanted, {})
        source = "--policy"
        first = rules = registry.resolve(options, rules)
        for at_s, swap in scenario.schedule():
            source = f"the swap at {format_duration(at_s)} in scenario {scenario.name}"
            rules = registry.resolve(swap, rules)
    except PolicyError as error:
        raise InputError(f"{source}: {error}") from None
    return first
