"""An hour of every kind of fault at once, on the virtual clock.

PODFLEET_CHAOS_SEEDS=200 runs more seeds. A failure names a scenario file that replays it.
"""

import json
import os
from random import Random

import pytest

from controller.policies.registry import SETS
from podfleet.errors import InputError
from podfleet.running import run_simulation
from podfleet.scenario.fault_settings import FORMS
from protocol.floor import Role
from tests.floors import random_map
from tests.sites import setup_of

HOUR = 3600
CALM_S = 900
LONGEST_STALL_S = 300
"""A robot may wait behind a pod at a station, while three orders of ten units are picked."""
GRID = "block_rows = 3\nblock_columns = 3\nhall_width = 3"


def script(random, site):
    """Each kind at least once. Whatever needs an operator gets one, from near the hour's end."""
    robots, floor = [spec.name for spec in site.robots], site.floor
    stations = [station.name for station in floor.stations]
    aisles = [floor.nodes[node].id for node in floor.having(Role.AISLE)]
    steps = []

    def add(kind, at=None, **keys):
        at = at or round(random.uniform(1, HOUR - 600), 2)
        steps.append({"at": at, "kind": kind, **keys})
        return at

    def length():
        return round(random.choice([random.uniform(0.1, 5), random.uniform(5, 240)]), 2)

    doomed = robots.pop()
    died = add("robot-death", target=doomed)
    add("remove", died + round(random.uniform(1, 500)), target=doomed)
    for _ in range(random.randint(1, 3)):
        for kind in ("dispatcher-crash", "dispatcher-crash", "broker-outage", "orders-restart"):
            add(kind, length=length())
        add("link-cut", target=random.choice(robots + stations), length=length())
        add("station-restart", target=random.choice(stations), length=length())
        for kind in ("robot-death", "fatal-error", "pause"):
            add(kind, target=random.choice(robots), length=length())
        add("lift-failure", target=random.choice(robots), count=random.randint(1, 4))
        add("close", target=random.choice(aisles), length=length())
        add("bad-payloads", count=3)
    # A request that falls in an outage is lost, so the operator says it again.
    for at in range(HOUR - 300, HOUR + 1, 100):
        add("remove", at, target=doomed)
        add("open", at)
    for at in range(HOUR - 300, 4 * HOUR, 300):
        add("resume", at)
    assert {step["kind"] for step in steps} == FORMS.keys()
    return sorted(steps, key=lambda step: step["at"])


def chaotic_site(seed, folder):
    """Even seeds pick a file that takes over an hour. Odd ones have endless demand and goods."""
    random, file, orders = Random(seed), folder / "chaos.toml", {}
    if seed % 2 == 0:
        rows = [f"o{n // 2},s{random.randrange(20)},{random.randint(1, 5)}" for n in range(240)]
        orders = {"orders": folder / "orders.csv"}
        orders["orders"].write_text("\n".join(["order,sku,quantity", *rows]))
    while True:
        floor = GRID if seed % 4 < 2 else f"map = '''\n{random_map(random)}\n'''"
        text = f"""
version = 1
seed = {seed}
policy.set = "{random.choice(sorted(SETS))}"
policy.mode = "{"greedy" if seed % 3 == 2 else "online"}"
waves.size = 20
robots.count = {random.randint(3, 8)}
orders = {{ backlog = 20, stop_below = 0, split = {random.choice(["true", "false"])} }}
replenishment = {{ backlog = 10, batch_wait = 120 }}
stations = {{ slots = 3, pick_s = 4, handle_s = 10, put_s = 8 }}
stock = {{ skus = 20, bundle = [1, 4] }}
[floor]
{floor}
[faults]
delay = {random.choice([0, 0.1])}
message_loss = {random.choice([0.01, 0.1])}
message_doubling = 0.05
message_delay = {random.choice([0.02, 0.2])}
message_delay_s = {random.choice([0.5, 4])}
"""
        file.write_text(text)
        try:
            site = setup_of(file, **orders).site
        except InputError as error:
            assert "map" in str(error)  # noqa: PT017
            continue
        for step in script(random, site):
            keys = (f"{key} = {json.dumps(value)}" for key, value in step.items())
            text += "\n".join(["[[faults.script]]", *keys, ""])
        file.write_text(text)
        return setup_of(file, **orders, virtual=True)


def run_chaos(setup):
    """The result, and the units picked by the end of the faults."""
    picked = [0]

    def look(status):
        picked[0] = status.measures.units_picked if status.measures.duration_s < HOUR else picked[0]
        return True

    duration_s = None if setup.orders else HOUR + CALM_S
    return run_simulation(setup, duration_s=duration_s, on_progress=look), picked[0]


@pytest.mark.parametrize("seed", range(int(os.environ.get("PODFLEET_CHAOS_SEEDS", 4))))
def test_nothing_is_lost_and_nobody_is_hit(seed, tmp_path):
    setup = chaotic_site(seed, tmp_path)
    result, picked_in_the_hour = run_chaos(setup)
    replay = f"to replay it, simulate {tmp_path / 'chaos.toml'}"
    assert result.failures == (), replay
    assert (result.collisions, result.release_overlaps, result.stock_error) == (0, 0, 0), replay
    assert result.longest_stall_s < LONGEST_STALL_S, replay
    assert result.duration_s > HOUR
    assert result.units_picked > picked_in_the_hour, replay
    if setup.orders:
        assert (result.orders_completed, result.units_picked) == (120, setup.orders.units), replay


def test_a_seed_replays_exactly(tmp_path):
    first, second = (run_chaos(chaotic_site(3, tmp_path)) for _ in range(2))
    assert first == second
