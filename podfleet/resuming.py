"""`--state`: opening a journal, and making sure that it is this scenario's."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

from agents.context import log
from agents.dispatcher.journal import FILE, Journal, Unchecked, Unusable
from agents.dispatcher.store import Label, Store
from controller.fleet.robot import Robot
from controller.snapshot import Snapshot
from podfleet.errors import InputError
from podfleet.files.text import quoted
from podfleet.mishaps import crashes_dispatcher
from podfleet.scenario.duration import format_duration
from podfleet.setup import Setup
from protocol.floor import Floor
from protocol.warehouse import ClockSetting

_SAME_RUN_S = 600.0
"""After a longer stop, the site is taken to have stood still, and its clock with it."""


@contextmanager
def journalled(setup: Setup, folder: Path | None, *, virtual: bool = False) -> Iterator[Setup]:
    """The setup with a store, and at the state that is stored there, if there is one."""
    crashes = crashes_dispatcher(setup.scenario)
    if folder is None and not crashes:
        yield setup
        return
    label = Label(_digest(setup.site.floor), setup.scenario.pods.capacity, simulated=virtual)
    with ExitStack() as stack:
        sync = folder is not None and not virtual
        folder = folder or Path(stack.enter_context(TemporaryDirectory(prefix="podfleet-")))
        try:
            journal = stack.enter_context(closing(Journal(folder, sync=sync)))
        except Unusable as error:
            raise InputError(f"--state {folder}: {error}") from None
        store = Store(journal, label, eager=crashes or not virtual)
        try:
            resumed = _resume(setup, store)
        except Unchecked as error:
            raise InputError(f"{folder / FILE}: {error}") from None
        except Unusable as error:
            raise InputError(
                f"{folder / FILE}: {error}. It was left untouched. "
                "To begin a new run, give --state another folder"
            ) from None
        yield replace(resumed, store=store)


def _resume(setup: Setup, store: Store) -> Setup:
    if (stored := store.load()) is None:
        return setup
    label, state = stored
    fresh = Snapshot.from_bytes(setup.saved)
    if label.floor != store.label.floor:
        raise Unusable(f"it is from another floor than that of scenario {setup.scenario.name}")
    if store.label.simulated and not label.simulated:
        raise Unusable("it is a live site's, and a simulation would put made-up picks into it")
    if label.pod_capacity != store.label.pod_capacity:
        raise Unusable(f"it was made with pods.capacity = {label.pod_capacity}")
    if state.inventory.sizes != fresh.inventory.sizes:
        raise Unusable("it has other SKUs; give the same seed, stock and order files as before")
    _match_fleet(setup, state)
    log.info(
        "resuming from %s at %s, with %d open orders",
        store.journal.path,
        format_duration(round(state.now_s)),
        len(state.orders.open),
    )
    rules = state.lineup.names.items()
    if missing := [f"{d}={name}" for d, name in rules if name not in setup.registry.rules[d]]:
        log.warning(
            "the journal's %s is not loaded, so another rule takes its place. To have it back, "
            "start with --policies, and use `podfleet policy set`",
            " and ".join(missing),
        )
    elif state.lineup.names != fresh.lineup.names:
        log.info("the journal's rules stay in force; `podfleet policy set` changes them")
    orders = setup.orders.orders if setup.orders else ()
    if done := sum(order.id in state.orders.completed for order in orders):
        log.info("%d of the file's order ids are completed already, and are not picked again", done)
    return replace(setup, saved=state.to_bytes(), clock=_running_clock(setup, label))


def _match_fleet(setup: Setup, state: Snapshot) -> None:
    """Outside vehicles may be added, and robots that are off the floor left out."""
    specs = {spec.name: spec for spec in setup.site.robots}
    placed = {plan.robot for plan in state.traffic.plans}
    for name in [name for name in state.robots if name not in specs]:
        if name in placed:
            raise Unusable(
                f"it has the robot {quoted(name)} on the floor, and the scenario lacks it. "
                "Resume with it, and take it off with `podfleet robot remove`"
            )
        del state.robots[name]
    for name, spec in specs.items():
        if name not in state.robots and not spec.outside:
            raise Unusable(f"it has no robot {quoted(name)}; give the same robots.count as before")
        if name not in state.robots:
            state.strangers.pop(name, None)
            state.robots[name] = Robot(name, spec.absent)


def _running_clock(setup: Setup, label: Label) -> ClockSetting | None:
    """The setting that other parts may still be following."""
    clock, is_recent = label.clock, 0 <= time.time() - label.written_unix < _SAME_RUN_S
    return clock if is_recent and clock and clock.speed == setup.scenario.speed else None


def _digest(floor: Floor) -> str:
    """Journals keep this, so it must come out the same in every release."""
    lines = [f"{n.id} {round(1000 * n.x)} {round(1000 * n.y)} {n.role.value}" for n in floor.nodes]
    lines += [f"{start} {end}" for start, end in sorted(floor.edges)]
    lines += [f"{station.name} {station.node}" for station in floor.stations]
    return sha256("\n".join(lines).encode()).hexdigest()
