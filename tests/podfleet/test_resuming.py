"""--state, with real processes."""

import json
import os
import resource
import time
from contextlib import ExitStack
from random import Random

import pytest

from tests.podfleet.test_live import outside_client, status_of
from tests.processes import eventually, podfleet, result_of, started

ORDERS = "podfleet/v1/main/orders/"


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("state")
    options = ["--state", folder, "--duration", "10m", "--policy", "greedy"]
    return folder, result_of("simulate", "lab", *options)


@pytest.fixture
def state(simulated, tmp_path):
    (tmp_path / "state").mkdir()
    for name, data in files(simulated[0]).items():
        (tmp_path / "state" / name).write_bytes(data)
    return tmp_path / "state"


def test_a_simulation_goes_on_with_the_same_rules_and_measures(simulated, state):
    before = simulated[1]
    after = result_of("simulate", "lab", "--state", state, "--duration", "10m")
    assert after["policies"] == before["policies"]
    assert after["duration_s"] == pytest.approx(1200, abs=1)
    assert after["units_picked"] > 1.5 * before["units_picked"] > 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["demo"], "it is from another floor"),
        (["lab", "--set", "floor.cell_m=1.1"], "it is from another floor"),
        (["lab", "--set", "stock.skus=21"], "it has other SKUs"),
        (["lab", "--set", "robots.count=2"], "it has the robot 'r3' on the floor"),
    ],
)
def test_the_journal_of_another_site_is_refused_and_left_untouched(state, arguments, cause):
    before = files(state)
    done = podfleet("simulate", *arguments, "--state", state, status=2)
    assert f"{state}/journal.sqlite: {cause}" in done.stderr
    assert files(state) == before


def test_a_damaged_journal_is_refused_before_any_broker_is_needed(state):
    (state / "journal.sqlite").write_bytes(b"not what it was" * 500)
    assert "it is damaged" in podfleet("dispatcher", "lab", "--state", state, status=2).stderr
    assert files(state) == {"journal.sqlite": b"not what it was" * 500}


def test_a_whole_run_that_is_killed_keeps_its_accepted_order_and_its_swap(embedded, tmp_path):
    options = ["lab", "--broker", embedded.url, "--state", tmp_path / "state", "--json"]
    options += ["--set", "orders.arrivals=none"]
    order = json.dumps({"id": "A", "lines": [{"sku": "sku-1", "quantity": 2}]})
    with outside_client(embedded, f"{ORDERS}status") as (client, heard):
        with started(tmp_path, "run", *options):
            eventually(lambda: status_of(embedded))
            podfleet("policy", "set", "storage=random", "--broker", embedded.url)
            assert "is using it" in podfleet("run", *options, status=2).stderr
            client.publish(f"{ORDERS}submit", order, qos=1)
            eventually(lambda: heard)
        with started(tmp_path, "run", *options, "--speed", 20) as run:
            eventually(lambda: b"completed" in heard[-1].payload)
            assert run.interrupt() == 0
    result = json.loads(run.stdout)
    assert (result["units_picked"], result["policies"]["storage"]) == (2, "random")
    done = podfleet("simulate", "lab", "--state", tmp_path / "state", status=2)
    assert "it is a live site's" in done.stderr


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_full_disk_stops_releases_until_there_is_room_again(embedded, tmp_path):
    """A limit on the size of files stands in for the disk. Only the journal's are that large."""
    options = ["--broker", embedded.url, "--state", tmp_path / "state", "--speed", 10, "--json"]
    with (
        outside_client(embedded, "uagv/v2/+/+/order") as (_, routes),
        started(tmp_path, "run", "lab", *options) as run,
    ):
        eventually(lambda: routes)
        resource.prlimit(run.process.pid, resource.RLIMIT_FSIZE, (20_000, -1))
        eventually(lambda: "cannot be written" in str((status_of(embedded) or {}).get("alerts")))
        sent, before = len(routes), status_of(embedded)
        eventually(lambda: status_of(embedded)["duration_s"] > before["duration_s"] + 40)
        assert podfleet("robot", "pause", "r1", "--broker", embedded.url).stdout == "r1: paused\n"
        for words in (["robot", "remove", "r2"], ["policy", "set", "greedy"]):
            assert (
                "cannot be written" in podfleet(*words, "--broker", embedded.url, status=2).stderr
            )
        assert len(routes) == sent
        resource.prlimit(run.process.pid, resource.RLIMIT_FSIZE, (-1, -1))
        podfleet("robot", "resume", "--broker", embedded.url)
        eventually(lambda: status_of(embedded)["units_picked"] > before["units_picked"] + 3)
        assert run.interrupt() == 0
    assert 0 < run.stderr.count("journal.sqlite cannot be written") <= 2
    assert len(routes) > sent


@pytest.mark.mosquitto
def test_a_file_completes_exactly_while_the_dispatcher_and_the_broker_are_killed(
    mosquitto, tmp_path
):
    """PODFLEET_LONG_TESTS=1 gives the long form: ten kills of the one, and three of the other."""
    is_long = bool(os.environ.get("PODFLEET_LONG_TESTS"))
    random = Random(os.environ.get("PODFLEET_LONG_TESTS"))
    kills = ["dispatcher"] * (10 if is_long else 3) + ["broker"] * (3 if is_long else 1)
    random.shuffle(kills)
    rows = [(f"o{n // 2}", f"s{n % 23}", 1 + n % 5) for n in range(60 * len(kills))]
    units = sum(row[2] for row in rows)
    text = "\n".join(["order,sku,qty", *(",".join(map(str, row)) for row in rows)])
    (tmp_path / "orders.csv").write_text(text)
    options = ["demo", "--orders", "orders.csv", "--state", "state", "--speed", 25, "--json"]
    options += ["--broker", mosquitto.url]

    def status():
        return status_of(mosquitto) or {"units_picked": 0, "orders_completed": 0}

    with ExitStack() as stack:

        def start(part):
            return stack.enter_context(started(tmp_path, part, *options))

        referee, *others = map(start, ("referee", "robots", "stations", "orders"))
        eventually(lambda: all("waiting for" in part.stderr for part in (referee, *others)))
        dispatcher, picked = start("dispatcher"), 0
        for victim in kills:
            eventually(lambda picked=picked: status()["units_picked"] > picked)
            time.sleep(random.random())
            picked = status()["units_picked"]
            assert picked < units
            if victim == "broker":
                mosquitto.stop()
                time.sleep(random.random())
                mosquitto.start()
            else:
                dispatcher.process.kill()
                dispatcher.process.wait()
                dispatcher = start("dispatcher")
        eventually(lambda: status()["orders_completed"] == len(rows) // 2)
        assert referee.interrupt() == 0, referee.stderr
        assert dispatcher.interrupt() == 0
    assert json.loads(dispatcher.stdout)["units_picked"] == units
    verdict = json.loads(referee.stdout)
    assert [verdict[key] for key in ("collisions", "release_overlaps", "stock_error")] == [0] * 3
    assert referee.stderr.count("joined run") == 1
