"""What is recorded bit by bit adds up to the controller's whole state."""

from random import Random

import msgspec
import pytest

from controller.events import BadOrder, Embargo, Linked, Relinked, is_promise
from controller.policies.registry import SETS
from controller.records import Record, assemble
from controller.snapshot import Snapshot
from protocol.warehouse import AisleAnswer, AisleRequest, OrderStatus
from tests.controller.rig import Rig
from tests.sites import running, setup_of, virtual


def lasting(state):
    """All of a snapshot but what is only planned, and what is made again at a restart."""
    tasks = {task.pod for task in state.work.tasks.values()}
    for pod in state.inventory.pods.values():
        pod.robot = pod.robot if pod.id in tasks else None
    state.inventory.changed = set()
    state.traffic.round, state.slice_s, state.work.unoffered = None, None, []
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
            wanted = [random.choice(sorted(SETS)), *["mode=greedy"] * (seed % 2)]
            site.publish("policy/request", {"id": "p", "set": wanted})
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


def test_an_orders_end_is_repeated_after_a_lost_link_until_slow_clients_are_back(tmp_path):
    def ends():
        return sum(isinstance(command, OrderStatus) for command in rig.commands)

    rig = Rig(tmp_path, ordered=False)
    rig.handle(BadOrder("A", "not an order"))
    rig.handle(Linked())
    rig.wait(200)
    rig.handle(Relinked(is_last=True))
    assert ends() == 3
    rig.wait(20)
    rig.handle(Linked())
    assert ends() == 3


def test_while_nothing_can_be_stored_an_aisle_can_be_closed_but_not_opened(tmp_path):
    rig = Rig(tmp_path, ordered=False)
    rig.handle(Embargo("the disk is full"))
    rig.handle(AisleRequest("1", "close", ("r1c8",)))
    rig.handle(AisleRequest("2", "open", ()))
    closed, opened = (command for command in rig.commands if isinstance(command, AisleAnswer))
    assert "a restart would open them" in closed.notes[-1]
    assert not is_promise(closed)
    assert opened.error == "the disk is full"
