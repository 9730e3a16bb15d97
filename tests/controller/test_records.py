"""What is recorded bit by bit adds up to the controller's whole state."""

from random import Random

import msgspec
import pytest

from controller.policies.registry import SETS
from controller.records import Record, assemble
from controller.snapshot import Snapshot
from tests.sites import running, setup_of, virtual


def lasting(state):
    """All of a snapshot but what is only planned, and what is made again at a restart."""
    tasks = {task.pod for task in state.work.tasks.values()}
    for pod in state.inventory.pods.values():
        pod.robot = pod.robot if pod.id in tasks else None
    state.inventory.changed = set()
    whole = msgspec.to_builtins(state)
    whole["traffic"]["plans"] = {
        plan.robot: (
            [(visit.node, visit.crossing) for visit in plan.visits[: plan.released]],
            *(plan.heading, plan.loaded, plan.goal, plan.purpose, plan.halted),
        )
        for plan in state.traffic.plans
    }
    whole["in order"] = [list(state.orders.backlog), list(state.work.bundles)]
    return msgspec.json.decode(msgspec.json.encode(whole))


def apply(rows, changes):
    for table, key, value in changes:
        if value is None:
            del rows[table, key]
        else:
            rows[table, key] = value


@pytest.mark.parametrize("seed", range(4))
@virtual
async def test_the_records_equal_the_state_at_any_moment(seed, monkeypatch):
    monkeypatch.setattr("controller.orders.REMEMBERED_ORDERS", 7)
    random, rows = Random(seed), {}
    overrides = ["faults.message_loss=0.05", "orders.split=true", "battery.enabled=true"]
    async with running(
        setup_of("demo", f"seed={seed}", "orders.stock_wait=60s", *overrides)
    ) as site:
        for step in range(40):
            await site.wait(random.choice([0.1, 1, 5, 60]))
            site.order(f"more than there is {step}", **{"sku-1": random.choice([1, 900])})
            site.publish("policy/request", {"id": "p", "set": [random.choice(sorted(SETS))]})
            if step % 13 == 12:
                site.operate("remove", f"r{step // 13}")
            apply(rows, site.controller.changes(notes=True))
            stored = assemble(Record(*name, value) for name, value in rows.items())
            assert lasting(stored) == lasting(Snapshot.from_bytes(site.controller.save()))
    assert len(stored.orders.completed) == 7


@virtual
async def test_a_moment_of_a_large_warehouse_changes_few_records():
    async with running(setup_of("merschformann")) as site:
        await site.wait(100)
        everything = site.controller.changes(notes=False)
        await site.wait(1)
        assert len(site.controller.changes(notes=False)) < 30 < 3000 < len(everything)
