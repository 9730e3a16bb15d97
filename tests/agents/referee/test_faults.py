"""The referee across gaps and restarts, and what it takes to explain a stall."""

import pytest
from msgspec.structs import replace

from protocol import topics
from protocol.codec import encode
from protocol.directory import dialect_of
from protocol.floor import Station
from protocol.stations import Recap
from protocol.vda5050 import Connection
from protocol.warehouse import AisleAnswer, AisleRequest, Confirmation, Presence
from tests.agents.referee import stage as staging
from tests.agents.referee.stage import FLOOR, staged
from tests.agents.referee.test_stalls import stall_after, tell


@pytest.fixture(autouse=True)
def station_at_h7(monkeypatch):
    monkeypatch.setattr(staging, "FLOOR", replace(FLOOR, stations=(Station("s", 63),)))


@pytest.mark.parametrize(
    ("left", "since_s", "error"), [(3, 0, 0), (4, 0, 1), (2, 0, 1), (4, 15, 0), (4, None, 0)]
)
@staged
async def test_a_station_s_recap_keeps_the_ledger_strict_across_a_gap(stage, left, since_s, error):
    stage.pod("p", "b0", tea=5)
    await stage.open()
    await stage.wait(9)
    stage.bus.link(False)
    stage.pod("p", "b0", tea=left)
    await stage.wait(10)
    stage.bus.link(True)
    await stage.wait(3)
    if since_s is not None:
        missed = Confirmation("item", 2, station="s", kind="pick", pod="p", sku="tea")
        recap = Recap(True, run_id="run", since_s=since_s, until_s=23, confirmed=((16, missed),))
        stage.send("stations/s/emulated", recap)
    await stage.wait(30)
    assert (await stage.verdict()).stock_error == error
    stage.pod("p", "b0", tea=left + 7)
    await stage.wait(400)
    assert (await stage.verdict()).stock_error == error + 7


@staged
async def test_a_restarted_referee_keeps_the_counts_of_the_one_before(stage):
    await stage.open()
    stage.robot("one", "a0")
    stage.robot("two", "a0")
    await stage.wait(10)
    stage.tasks.pop(0).cancel()
    await stage.start_referee()
    assert await stage.counts() == (1, 0)


def kill(stage, name):
    topic = dialect_of(stage.specs[name], FLOOR.map_id).topic("connection")
    stage.bus.publish(topic, encode(Connection("CONNECTIONBROKEN")), 1, True)


def close(stage, *nodes, action="close"):
    stage.send(topics.AISLE_REQUEST, AisleRequest("q", action, nodes))
    stage.send(topics.AISLE_ANSWER, AisleAnswer("q", nodes))


@pytest.mark.parametrize(("dead_at", "explained"), [("b0", True), ("f3", False), ("h7", True)])
@staged
async def test_a_dead_robot_explains_only_the_stalls_that_it_can_cause(stage, dead_at, explained):
    await stage.open()
    stage.robot("one", "a0", loaded=True)
    stage.robot("two", dead_at, loaded=True)
    stage.work(robots=("one",))
    kill(stage, "two")
    assert (await stall_after(stage, 500) <= 5) == explained


@staged
async def test_closed_nodes_explain_a_stall_while_they_cut_the_robot_off(stage):
    await stage.open()
    stage.robot("one", "a0", loaded=True)
    stage.work(robots=("one",))
    close(stage, *(f"f{y}" for y in range(8)))
    assert await stall_after(stage, 500) <= 5
    close(stage, "f3", action="open")
    assert await stall_after(stage, 100) >= 95


@pytest.mark.parametrize("topic", [topics.DISPATCHER, "stations/s/emulated"])
@staged
async def test_an_absent_dispatcher_or_worker_explains_a_stall(stage, topic):
    await stage.open()
    stage.robot("one", "a0", loaded=True)
    stage.work(robots=("one",))
    stage.order("A", "accepted")
    stage.send(topic, Presence(False))
    assert await stall_after(stage, 500) <= 5
    stage.send(topic, Presence(True))
    assert await stall_after(stage, 100) >= 95


@staged
async def test_the_dispatcher_s_word_does_not_excuse_an_emulated_robot_that_is_well(stage):
    await stage.open()
    one = stage.robot("one", "a0", loaded=True)
    tell(stage, one="halted")
    one.report()
    tell(stage, one="halted")
    assert await stall_after(stage, 100) == 100
