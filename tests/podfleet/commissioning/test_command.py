"""The real command over a real broker, against our emulated vehicle."""

import asyncio
import json
import os
import signal
import subprocess
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

import pytest

from agents.context import Context
from agents.robot import run_robot
from broker.clock import Clock
from broker.mqtt import MqttBus
from protocol.topics import Topics
from tests.brokers import free_port
from tests.podfleet.commissioning.bench import NAME, Bench
from tests.podfleet.test_live import outside_client
from tests.processes import PATIENCE_S, PODFLEET, eventually, podfleet, started

pty = pytest.importorskip("pty")

QUICK = "speed=2, acceleration=10, deceleration=10, full_turn_s=0.1, lift_s=0.1"


@pytest.fixture
def heard(embedded):
    """An emulated vehicle that no dispatcher commands. Gives the messages on one of its topics."""
    done = Event()

    async def serve():
        context = Context(MqttBus(embedded.address), Topics(), Clock(), "bench")
        vehicle = asyncio.create_task(run_robot(context, Bench(QUICK).robot))
        await asyncio.to_thread(done.wait)
        vehicle.cancel()
        await asyncio.wait([vehicle])

    with (
        outside_client(embedded, f"uagv/v2/{NAME}/+") as (_, messages),
        ThreadPoolExecutor() as pool,
    ):
        serving = pool.submit(asyncio.run, serve())
        try:
            eventually(lambda: serving.done() or any("/state" in m.topic for m in messages))
            assert not serving.done(), serving.exception()
            yield lambda name: [json.loads(m.payload) for m in messages if m.topic.endswith(name)]
        finally:
            done.set()
    serving.result()


@contextmanager
def asked_on_a_terminal(broker, folder):
    ours, theirs = pty.openpty()
    command = [PODFLEET, "robot", "check", NAME, "--broker", broker.url]
    said = folder / "said"
    with said.open("w") as out:
        process = subprocess.Popen(command, stdin=theirs, stdout=out, stderr=out)
    try:
        os.write(ours, b"y\n")
        eventually(lambda: "[y/N]" in said.read_text() or process.poll() is not None)
        yield process, lambda keys: os.write(ours, keys), said.read_text
        assert "Traceback" not in said.read_text()
    finally:
        process.kill()
        process.wait()
        os.close(ours)
        os.close(theirs)


def test_a_yes_on_the_terminal_runs_it_all(embedded, tmp_path, heard):
    with asked_on_a_terminal(embedded, tmp_path) as (process, press, said):
        press(b"Yes\n")
        assert process.wait(PATIENCE_S) == 0, said()
    profile = tomllib.loads(said()[said().index("# It has passed") :])
    assert profile["robots"]["outside"] == {NAME: {"profile": "mine"}}


@pytest.mark.parametrize("keys", [b"\n", b"\x04", None], ids=["enter", "ctrl-d", "ctrl-c"])
def test_anything_else_moves_nothing_and_nor_does_an_early_yes(embedded, tmp_path, heard, keys):
    with asked_on_a_terminal(embedded, tmp_path) as (process, press, said):
        press(keys) if keys else process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE_S) == 1
    assert "FAILED consent" in said()
    assert heard("order") == []


def test_with_no_terminal_nothing_moves(embedded, heard):
    options = ["--broker", embedded.url, "--json"]
    report = json.loads(podfleet("robot", "check", NAME, *options, status=1).stdout)
    assert report["passed"] is False
    assert report["failures"] == [
        "consent: nothing was moved: there is no terminal to ask on, and no --yes"
    ]
    assert heard("order") == []


def test_ctrl_c_cancels_the_order(embedded, tmp_path, heard):
    options = ["--broker", embedded.url, "--yes"]
    with started(tmp_path, "robot", "check", NAME, *options) as check:
        # From the slow order on, it has an unreleased node for seconds on end.
        eventually(lambda: any("maxSpeed" in order["edges"][0] for order in heard("order")))
        assert check.interrupt() == 1
    assert "its order is cancelled" in check.stdout
    eventually(lambda: heard("state")[-1]["nodeStates"] == [])


def test_a_running_site_keeps_its_robots(embedded, tmp_path):
    where = ["--broker", embedded.url]
    with started(tmp_path, "run", "lab", *where) as run:
        eventually(lambda: "units" in run.stderr)
        done = podfleet("robot", "check", "podfleet/r1", "--yes", *where, status=1)
    assert "nothing was moved: the dispatcher of site main is running" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["acme"], 2, "MANUFACTURER/SERIAL"),
        (["acme/+"], 2, "cannot be part of a topic"),
        (["acme/7=nobody"], 2, "nobody"),
        (["acme/7", "missing.toml"], 2, "missing.toml"),
        (["acme/7"], 1, "mqtt://127.0.0.1:"),
    ],
)
def test_bad_input_and_a_missing_broker_get_a_message(arguments, status, words):
    where = ["--broker", f"mqtt://127.0.0.1:{free_port()}"]
    assert words in podfleet("robot", "check", *arguments, *where, status=status).stderr
