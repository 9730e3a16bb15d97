"""Making a running site's setup into one that a simulation can carry on from."""

from collections.abc import Collection
from copy import copy
from dataclasses import dataclass, replace

from msgspec import structs

from agents.orders.demand import Demand
from controller.fleet.robot import Robot
from controller.policies.lineup import Period
from controller.settings import Settings
from controller.snapshot import Snapshot
from podfleet.errors import RunError
from podfleet.files import OrderFile
from podfleet.setup import Setup
from podfleet.siting import stand_in
from protocol.prose import first_few
from protocol.warehouse import Facts, Site

_NAMES_SHOWN = 5
_TOPPED_UP = 0.8
"""A backlog under this share of its size is not being kept up."""


@dataclass(frozen=True, kw_only=True)
class Twin(Setup):
    notes: tuple[str, ...]
    """What it takes for granted."""
    paused: tuple[bool, bool]
    """Whether the site's orders, and its replenishments, are waiting for the stock to change."""

    def demand(self) -> Demand:
        return replace(super().demand(), paused=self.paused)


def twin_of(setup: Setup) -> Twin:
    """Raises `RunError` if there is nothing to forecast."""
    state = Snapshot.from_bytes(setup.saved)
    halted, notes = _halted(state, setup.settings())
    site = _emulate(setup.site, state, halted)
    lineup = state.lineup
    lineup.periods = [Period(state.now_s, dict(lineup.names), copy(state.totals))]
    lineup.streams, lineup.alerts, lineup.scheduled = {}, [], 0
    scenario = setup.scenario
    emulated = {
        "stations": scenario.stations.model_copy(update={"real": ()}),
        "faults": scenario.faults.model_copy(update={"script": []}),
    }
    return Twin(
        scenario.model_copy(update=emulated),
        replace(setup.siting, site=site),
        setup.library,
        setup.registry,
        setup.catalogue,
        _still_to_do(setup.orders, state) if setup.orders else None,
        setup.skipped_stock,
        state.to_bytes(),
        notes=(*notes, *_left_out(setup, state, halted), *_about_demand(setup, state)),
        paused=_paused(setup.demand(), state),
    )


def _halted(state: Snapshot, settings: Settings) -> tuple[list[str], list[str]]:
    """The robots that will do no work, and what there is to say about that."""
    placed = {plan.robot for plan in state.traffic.plans}
    robots = [robot for robot in state.robots.values() if robot.name in placed or not robot.absent]
    if unknown := [robot.name for robot in robots if robot.roaming or robot.name not in placed]:
        raise RunError(
            f"no robot moves until these are located: {first_few(unknown, _NAMES_SHOWN)}"
        )

    def is_paused(robot: Robot) -> bool:
        return robot.paused if robot.pause_wanted is None else robot.pause_wanted

    def is_broken(robot: Robot) -> bool:
        # A robot whose place is in doubt is usually found again within seconds.
        is_passing = robot.lost and state.now_s < robot.halted_s + settings.give_up_s
        is_silent = state.now_s > robot.heard_s + settings.silence_s
        is_only_paused = (robot.paused or robot.pause_wanted is not None) and not is_silent
        return bool(robot.trouble) and not (is_passing or is_only_paused)

    halted, notes = [r.name for r in robots if is_broken(r) or is_paused(r)], []
    if len(halted) == len(robots):
        halted = [robot.name for robot in robots if is_broken(robot) or robot.set_aside]
        notes.append("the whole fleet is paused, and is taken to resume at once")
    if len(halted) == len(robots):
        raise RunError("no robot is fit for work, so there is nothing to forecast")
    if halted:
        notes.append(f"paused or halted throughout: {first_few(halted, _NAMES_SHOWN)}")
    return halted, notes


def _emulate(site: Site, state: Snapshot, halted: Collection[str]) -> Site:
    """Each robot that works starts afresh, on the last node that it is known to have reached.

    One that is halted becomes an outside vehicle, which keeps what it holds and never reports.
    """
    plans, specs = {plan.robot: plan for plan in state.traffic.plans}, []
    for spec in site.robots:
        old, plan = state.robots[spec.name], plans.get(spec.name)
        if plan is None or spec.name in halted:
            old.absent = plan is None
            start = site.floor.nodes[plan.visits[0].node].id if plan else None
            specs.append(structs.replace(spec, outside=True, absent=old.absent, start=start))
            continue
        state.robots[spec.name] = Robot(
            spec.name,
            seen=True,
            heard_s=state.now_s,
            halted_s=state.now_s,
            charge=old.charge,
            charger=old.charger,
        )
        fitted = structs.replace(spec, limits=spec.limits_given(old.facts or Facts()))
        specs.append(stand_in(fitted, site))
    return structs.replace(site, robots=tuple(specs))


def _still_to_do(file: OrderFile, state: Snapshot) -> OrderFile:
    """Orders are placed in turn, so any before the last known one is over unless it is open."""
    book, orders = state.orders, file.orders
    known = book.open.keys() | book.completed.keys() | book.ended.keys()
    placed = max((n for n, order in enumerate(orders) if order.id in known), default=-1)
    left = [n for n, order in enumerate(orders) if n > placed or order.id in book.open]
    if not left:
        raise RunError("the order file is done, so there is nothing to forecast")
    arrivals_s = tuple(file.arrivals_s[n] for n in left) if file.arrivals_s else ()
    return OrderFile(tuple(orders[n] for n in left), {}, arrivals_s)


def _left_out(setup: Setup, state: Snapshot, halted: Collection[str]) -> list[str]:
    scenario, notes = setup.scenario, []
    outside = (spec.name for spec in setup.site.robots if spec.outside)
    working = [name for name in outside if name not in halted and not state.robots[name].absent]
    if real := [*working, *scenario.stations.real]:
        notes.append(f"emulated, with the scenario's times: {first_few(real, _NAMES_SHOWN)}")
    if any(at_s > state.now_s for at_s, _ in scenario.schedule()):
        notes.append("the scenario's later swaps of rules are left out")
    if any(step.at + (step.length or 0) > state.now_s for step in scenario.faults.script):
        notes.append("what is still to come of the scenario's script of faults is left out")
    return notes


def _about_demand(setup: Setup, state: Snapshot) -> list[str]:
    if setup.orders:
        return ["the demand is the rest of the order file, for every seed"]
    if setup.scenario.orders.arrivals != "none":
        return []
    if not state.orders.open:
        raise RunError('no order is open and orders.arrivals is "none", so there is no demand')
    return ['no new order comes, since orders.arrivals is "none"']


def _paused(demand: Demand, state: Snapshot) -> tuple[bool, bool]:
    """Only the order source knows, but it shows: a backlog that it has served runs down."""
    book, work = state.orders, state.work
    keeps_orders = demand.arrivals == "backlog" and bool(book.completed)
    goods = sum(not (bundle.pod and bundle.station) for bundle in work.bundles.values())
    return (
        keeps_orders and len(book.backlog) < _TOPPED_UP * demand.backlog,
        bool(work.completed_bundles) and goods < _TOPPED_UP * demand.replenishment_backlog,
    )
