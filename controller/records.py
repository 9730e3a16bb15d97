"""A snapshot as many small records, so that storing it again costs only what has changed.

State is recorded, and not the events that led to it: a replay would have to decide exactly as
before, which neither a user's rule nor a later release can promise.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import takewhile
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from controller.policies.lineup import LineupState
from controller.snapshot import Snapshot
from controller.traffic.control import TrafficState
from controller.traffic.plan import FOREVER, Purpose
from controller.warehouse import Warehouse
from controller.work import WorkState

_encode = msgspec.json.Encoder().encode
_REST = "rest"
_PLANS = "traffic.plans"


class Record(NamedTuple):
    table: str
    """The path of a mapping in the snapshot. Its records keep the order in which they were made."""
    key: str
    value: bytes | None
    """JSON, or `None` for a record that is no more."""


class Recorder:
    def __init__(
        self, state: Snapshot, warehouse: Warehouse, lineup: Callable[[], LineupState]
    ) -> None:
        self._state, self._warehouse, self._lineup = state, warehouse, lineup
        self._given: dict[str, dict[str, Any]] = {}
        self._rules: dict[str, str] = {}

    def changes(self, *, notes: bool) -> list[Record]:
        """All the records at first, and then those that differ from the last call.

        Rules' notes and random streams are large, and little is lost with them. So they are looked
        at only with `notes`, and after a swap.
        """
        state, warehouse = self._state, self._warehouse
        inventory, book, work = state.inventory, state.orders, state.work
        records: list[Record] = []
        if not self._given:
            records += self._numbers("inventory.sizes", inventory.sizes)
            warehouse.inventory.unsaved.update(inventory.pods)
        pods = self._unsaved("inventory.pods", inventory.pods, warehouse.inventory.unsaved)
        records += (Record("inventory.pods", k, _encode(replace(v, robot=None))) for k, v in pods)
        records += self._gone("orders.open", book.open)
        orders = self._unsaved("orders.open", book.open, warehouse.orders.unsaved)
        records += (Record("orders.open", name, _encode(order)) for name, order in orders)

        records += self._numbers("inventory.claimed", inventory.claimed)
        for name in ("turnover", "demand", "backlog", "short", "held"):
            records += self._numbers(f"orders.{name}", getattr(book, name))
        records += self._ring("orders.completed", book.completed)
        records += self._ring("work.completed_bundles", work.completed_bundles)
        for name in ("stations", "tasks", "bundles", "waves"):
            records += self._structs(f"work.{name}", getattr(work, name))
        records += self._structs("orders.ended", book.ended)
        records += self._structs("robots", state.robots)
        # What is not released is only a plan, and can be made again.
        plans = warehouse.traffic.plans.items()
        held = {name: replace(plan, visits=plan.visits[: plan.released]) for name, plan in plans}
        records += self._structs(_PLANS, held)
        records += self._structs(_REST, {"": self._rest()})
        if notes or self._rules != state.lineup.names:
            lineup = self._lineup()
            self._rules = dict(lineup.names)
            records += self._structs("lineup.streams", lineup.streams)
            records += self._structs("lineup.memory", lineup.memory)
        return records

    def _rest(self) -> Snapshot:
        state, out = self._state, self._warehouse.out
        book = replace(state.orders, open={}, turnover={}, demand={}, completed={}, ended={})
        return replace(
            state,
            inventory=replace(state.inventory, sizes={}, pods={}, claimed={}, changed=set()),
            work=WorkState({}, short_picks=state.work.short_picks),
            robots={},
            traffic=TrafficState([], [], self._warehouse.traffic.detours.obstacles),
            lineup=replace(state.lineup, memory={}, streams={}),
            orders=replace(book, backlog={}, short={}, held={}),
            now_s=out.now,
            slice_s=None,
            ids_used=out.ids_used,
        )

    def _gone(self, table: str, now: Mapping[str, object]) -> Iterator[Record]:
        given = self._given.setdefault(table, {})
        for key in given.keys() - now.keys():
            del given[key]
            yield Record(table, key, None)

    def _unsaved(
        self, table: str, now: Mapping[str, Any], unsaved: set[str]
    ) -> list[tuple[str, Any]]:
        """For the large tables, whose owners say what they have changed."""
        given = self._given.setdefault(table, {})
        keys = sorted(unsaved & given.keys())
        if len(given) < len(now):
            keys += [key for key in now if key not in given]
            given.update(dict.fromkeys(keys))
        unsaved.clear()
        return [(key, now[key]) for key in keys]

    def _structs(self, table: str, now: Mapping[str, object]) -> Iterator[Record]:
        yield from self._gone(table, now)
        given = self._given[table]
        for key, struct in now.items():
            if (value := _encode(struct)) != given.get(key):
                given[key] = value
                yield Record(table, key, value)

    def _numbers(self, table: str, now: Mapping[str, float | None]) -> Iterator[Record]:
        given = self._given.setdefault(table, {})
        if given != now:
            yield from self._gone(table, now)
            for key in [key for key, value in now.items() if given.get(key, ...) != value]:
                given[key] = now[key]
                yield Record(table, key, _encode(now[key]))

    def _ring(self, table: str, now: dict[str, None]) -> Iterator[Record]:
        """Ids that come at the back and go at the front."""
        given = self._given.setdefault(table, {})
        for key in list(takewhile(lambda key: key not in now, given)):
            del given[key]
            yield Record(table, key, None)
        for key in list(takewhile(lambda key: key not in given, reversed(now)))[::-1]:
            given[key] = None
            yield Record(table, key, b"null")


def assemble(records: Iterable[Record]) -> Snapshot:
    """Raises `ValueError` if these are not a snapshot's records."""
    tables: dict[str, dict[str, msgspec.Raw]] = {}
    for table, key, value in records:
        tables.setdefault(table, {})[key] = msgspec.Raw(value or b"")
    try:
        whole = msgspec.json.decode(tables.pop(_REST)[""])
        whole["traffic"]["plans"] = list(tables.pop(_PLANS, {}).values())
        for table, rows in tables.items():
            section, _, name = table.rpartition(".")
            (whole[section] if section else whole)[name] = rows
        state = Snapshot.from_bytes(_encode(whole))
        pods, plans = state.inventory.pods, state.traffic.plans
        for task in state.work.tasks.values():
            pods[task.pod].robot = task.robot
    except (LookupError, TypeError) as error:
        raise ValueError(f"a record is missing: {error}") from None
    for plan in plans:
        plan.hold.end_s = plan.promise_s = FOREVER
        plan.blocker, plan.behind, plan.due_s = None, None, 0.0
    standing = {pod.node for pod in pods.values() if pod.node is not None}
    state.traffic.pods = sorted(standing | {p.goal for p in plans if p.purpose is Purpose.DROP})
    return state
