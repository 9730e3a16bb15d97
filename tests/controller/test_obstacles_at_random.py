"""A robot dies or a stretch closes, on any floor and at any moment."""

from collections import Counter
from random import Random

import networkx as nx
import pytest

from controller.snapshot import Snapshot
from podfleet.errors import InputError
from protocol.floor import Role
from tests.controller.test_obstacles import aisle, kill, picks
from tests.floors import random_map
from tests.sites import running, stocked, virtual

ORDERS = 10
QUIET_S = 300


def random_site(random, folder, on_demo):
    while True:
        count = 30 if on_demo else random.randint(2, 6)
        pods = {f"p{n + 1}": {f"s{n % 6}": 40, f"s{random.randrange(6)}": 40} for n in range(count)}
        overrides = [
            f"seed={random.randrange(1000)}",
            f"stations.slots={random.choice([1, 2, 4])}",
            f"orders.split={random.choice(['true', 'false'])}",
            f"faults.message_loss={random.choice([0, 0.05])}",
            "replenishment.batch_wait=60s",
        ]
        if on_demo:
            return stocked(folder, pods, *overrides, scenario="demo"), pods
        overrides += [f"floor.map='''{random_map(random)}'''", f"pods.count={count}"]
        (folder / "site.toml").write_text("version = 1")
        try:
            robots = f"robots.count={random.randint(2, 6)}"
            return stocked(folder, pods, *overrides, robots, scenario=folder / "site.toml"), pods
        except InputError as error:
            if "map" not in str(error):
                raise


def unexplained(site, dead, closed):
    """The robots and orders that could go on, worked out without the controller's reasoning."""
    state, floor = Snapshot.from_bytes(site.controller.save()), site.setup.site.floor
    plans = {plan.robot: plan for plan in state.traffic.plans}
    walls = closed | ({visit.node for visit in plans.pop(dead).visits} if dead else set())
    whole = nx.DiGraph([edge for edge in floor.edges if walls.isdisjoint(edge)])
    aisles = whole.subgraph(floor.having(Role.AISLE, Role.PICK, Role.REPLENISH))
    stored = {pod.node: pod for pod in state.inventory.pods.values() if pod.node is not None}
    slots = [slot for station in state.work.stations.values() for slot in station.slots.values()]
    wanted = {name: state.orders.open[name].lines for name in state.orders.backlog}
    wanted |= {slot.order: slot.open for slot in slots}
    found = []
    for part in nx.strongly_connected_components(aisles):
        beside = nx.node_boundary(whole, part) & nx.node_boundary(whole.reverse(), part)
        places = beside & set(floor.storage)
        here = [name for name, plan in plans.items() if plan.visits[0].node in part | beside]
        if len(part) == 1 or part.isdisjoint(floor.having(Role.PICK)):
            continue
        busy = [name for name in here if name in state.work.tasks]
        found += busy if places - stored.keys() else []
        units = sum((Counter(stored[node].units) for node in places & stored.keys()), Counter())
        if len(here) > len(busy):
            found += [name for name, lines in wanted.items() if Counter(lines) <= units]
    return found


async def come_to_rest(site):
    def so_far():
        status = site.dispatcher.status()
        return picks(site), status.measures.distance_per_robot_m, [r.pod for r in status.robots]

    for _ in range(30):
        before = so_far()
        await site.wait(QUIET_S)
        if so_far() == before:
            return
    pytest.fail("the robots never come to rest")


@pytest.mark.parametrize("seed", range(24))
@virtual
async def test_what_can_go_on_does_and_the_rest_follows_when_the_way_is_free(seed, tmp_path):
    random = Random(seed)
    setup, pods = random_site(random, tmp_path, on_demo=seed % 8 == 7)
    floor, skus = setup.site.floor, sorted({sku for units in pods.values() for sku in units})
    orders = {
        f"o{n}": {sku: random.randint(1, 3) for sku in random.sample(skus, random.randint(1, 2))}
        for n in range(ORDERS)
    }
    async with running(setup) as site:
        for name, lines in orders.items():
            site.order(name, **lines)
        site.publish("replenishments/submit", {"id": "b", "sku": skus[0], "quantity": 1})
        await site.wait(random.uniform(1, 200))
        dead, closed = None, set()
        if random.random() < 0.5:
            dead = random.choice(setup.site.robots).name
            revive = kill(site, dead)
        else:
            start = random.randrange(len(floor.nodes))
            end = min(start + random.randrange(4), len(floor.nodes) - 1)
            answer = await aisle(site, "close", f"{floor.nodes[start].id}..{floor.nodes[end].id}")
            closed = {floor.index[name] for name in answer["nodes"]}
        await come_to_rest(site)
        assert unexplained(site, dead, closed) == []
        assert len(site.alerts) <= 2 + len(floor.stations)

        if dead is None:
            await aisle(site, "open")
        elif random.random() < 0.5:
            revive()
        else:
            site.bus.loses = lambda topic, _: False
            site.operate("remove", dead)
        await site.completed(*orders)
        await site.until(lambda: site.latest("replenishments/status")["status"] == "completed")
    units = sum(sum(lines.values()) for lines in orders.values())
    assert site.result.units_picked == units == picks(site) - 1


@pytest.mark.parametrize("seed", range(8))
@virtual
async def test_every_rule_copes_with_obstacles_that_come_and_go(seed, tmp_path):
    random = Random(f"rules {seed}")
    setup, pods = random_site(random, tmp_path, on_demo=seed % 8 == 7)
    skus, nodes = sorted({sku for units in pods.values() for sku in units}), setup.site.floor.nodes
    robots, orders = [robot.name for robot in setup.site.robots], []
    async with running(setup) as site:
        site.publish("policy/request", {"id": "p"})
        await site.wait(1)
        rules = site.latest("policy/answer")["catalogue"]["rules"]
        for step in range(16):
            orders.append(f"o{step}")
            site.order(orders[-1], **dict.fromkeys(random.sample(skus, 2), 1))
            bundle = {"id": f"b{step}", "sku": random.choice(skus), "quantity": 1}
            site.publish("replenishments/submit", bundle)
            for decision, names in rules.items():
                wanted = f"{decision}={random.choice(list(names))}"
                site.publish("policy/request", {"id": "p", "set": [wanted]})
            match random.choice(["close", "close", "open", "pause", "resume"]):
                case "close":
                    await aisle(site, "close", random.choice(nodes).id)
                case "open":
                    await aisle(site, "open")
                case action:
                    site.operate(action, random.choice(robots))
            await site.wait(random.uniform(0, 60))
            assert not any("Replaced by" in alert for alert in site.alerts)
        await aisle(site, "open")
        site.operate("resume")
        await site.completed(*orders)
        await site.until(lambda: picks(site) == 16 * 3)
    assert site.result.units_picked == 16 * 2
