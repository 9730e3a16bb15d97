"""What happens at each kind of limit."""

import asyncio
import json

import pytest

from agents.following import follow_site
from broker import throttle
from controller import orders
from protocol.directory import MAX_STRANGERS, REMEMBERED_FACTSHEETS
from tests.podfleet.test_live import outside_client
from tests.processes import eventually, started
from tests.sites import QUIET, running, setup_of, stocked, virtual

R1 = "uagv/v2/podfleet/r1/state"


def dropped(site):
    return site.dispatcher.status().dropped


def say(site, topic, message):
    site.bus.publish(topic, json.dumps(message).encode())


def far_away(site):
    state = site.latest(R1)
    return state | {"agvPosition": state["agvPosition"] | {"x": 500.0}}


@pytest.mark.parametrize(
    ("topic", "payload", "reason", "words"),
    [
        ("orders", b'{"id": "A", "lines": [' + b" " * 2**21, "too large", "the limit is 1,048,576"),
        ("orders", b'{"id": "A", "due_in_s": NaN}', "malformed", "JSON is malformed"),
        ("orders", b'{"lines": [], "id": "A"}', "malformed", "$.lines"),
        ("replenishments", b'{"id": "A", "sku": "x", "quantity": -1}', "malformed", "$.quantity"),
    ],
    ids=["large", "NaN", "id last", "replenishment"],
)
@virtual
async def test_a_bad_submission_is_rejected_by_its_id(topic, payload, reason, words):
    async with running(setup_of("lab", *QUIET)) as site:
        site.publish(f"{topic}/submit", payload)
        await site.wait(1)
        (answer,) = site.heard(f"{topic}/status")
    assert (answer["id"], answer["status"]) == ("A", "rejected")
    assert words in answer["reason"]
    assert site.result.dropped == {reason: 1}


@virtual
async def test_absurd_states_are_dropped_but_a_wild_battery_costs_no_position():
    async with running(setup_of("lab", *QUIET, "battery.enabled=true")) as site:
        await site.wait(5)
        state, node = site.latest(R1), {"nodeId": "a", "sequenceId": 1, "released": True}
        say(site, R1, state | {"agvPosition": state["agvPosition"] | {"x": 1e308}})
        say(site, R1, state | {"nodeStates": [node] * 2_001})
        say(site, R1, state | {"nodeStates": [node] * 100_000})
        flat = {"batteryState": {"batteryCharge": -5, "charging": False}}
        say(site, R1, state | flat)
        say(site, "uagv/v2/acme/x/state", far_away(site) | flat)
        await site.wait(1)
        assert dropped(site) == {"malformed": 2, "too large": 1, "absurd battery": 2}
        assert site.robot("r1").charge > 0.9
        assert site.robot("acme/x").activity == "not admitted"


@virtual
async def test_a_flood_is_cut_to_its_rate_and_holds_up_nothing_else(caplog):
    async with running(setup_of("lab", *QUIET)) as site:
        await site.wait(100)
        before = site.count("stock/report")
        for _ in range(1000):
            site.publish("stock/request", {"id": "again"})
            site.publish("robots/request", {"id": "go", "action": "resume"})
            site.publish("stations/pick-1/confirm", {"item": "\x1b[2J", "done": 1})
        site.operate("pause")
        await site.wait(2)
        assert site.count("stock/report") == before + 20
        assert all(robot.paused for robot in site.dispatcher.status().robots)
        assert dropped(site) == {"too frequent": 980 + 800, "refused confirmation": 1000}
        site.publish("stock/request", {"id": "later"})
        await site.wait(1)
        assert site.latest("stock/report")["request"] == "later"
    assert 20 <= len(caplog.messages) < 40


def test_the_log_says_how_much_it_left_out(caplog, monkeypatch):
    complaints = throttle.Complaints()
    for now in [0] * 25 + [10]:
        monkeypatch.setattr(throttle, "time", type("Time", (), {"monotonic": lambda s=now: s}))
        complaints.add("cause", "%s", "one\nline")
    assert caplog.messages == ["one?line"] * 10 + ["one?line (and 15 more like it)"]


@virtual
async def test_open_lines_are_bounded_and_completed_orders_make_room(tmp_path, monkeypatch):
    monkeypatch.setattr(orders, "MAX_OPEN_LINES", 3)
    async with running(stocked(tmp_path, {"p1": {"tea": 9, "jam": 9}})) as site:
        site.order("A", tea=1, jam=1)
        site.order("B", tea=1, jam=1)
        await site.completed("A")
        site.order("B", tea=1, jam=1)
        await site.completed("B")
        assert site.statuses("B") == ["rejected", "accepted", "completed"]


@virtual
async def test_rubbish_takes_no_strangers_place_and_removal_frees_one():
    async with running(setup_of("lab", *QUIET), judged=False) as site:
        await site.wait(5)
        state, sheet = far_away(site), {"physicalParameters": {"width": 1, "length": 1}}
        for number in range(1500):
            say(site, f"uagv/v2/junk/{number}/state", {})
            say(site, f"uagv/v2/gone/{number}/factsheet", sheet)
        for number in range(MAX_STRANGERS + 1):
            say(site, f"uagv/v2/acme/{number}/state", state)
        await site.wait(1)
        assert dropped(site) == {"malformed": 1500, "unknown vehicle": 1}
        assert len(site.controller._strangers.known) == REMEMBERED_FACTSHEETS + MAX_STRANGERS
        site.operate("remove", "acme/0")
        await site.wait(1)
        say(site, "uagv/v2/acme/late/state", state)
        await site.wait(1)
        assert site.robot("acme/late").activity == "not admitted"


@virtual
async def test_a_part_ignores_a_wild_clock_and_starts_again_after_a_leap():
    starts = []

    async def part(context):
        starts.append(round(context.clock.now()))

    async with running(setup_of("lab", *QUIET)) as site:
        following = asyncio.create_task(follow_site(site.bus, site.context.topics, "", part))
        await site.wait(10)
        true = site.latest("clock")
        for wrong in ({"epoch": 9e9}, {"start_s": 9e9}, {}, {"start_s": 5000}):
            site.publish("clock", true | wrong)
        await site.wait(300)
        following.cancel()
    assert starts == [0, 5010, 300]


def test_a_live_dispatcher_puts_back_what_is_overwritten(broker, tmp_path):
    topics = [f"podfleet/v1/main/{name}" for name in ("clock", "site", "dispatcher")]
    with (
        outside_client(broker, *topics) as (client, heard),
        started(tmp_path, "dispatcher", "lab", "--broker", broker.url),
    ):
        eventually(lambda: len(heard) >= 3)
        true = {message.topic: message.payload for message in heard}
        for topic, rubbish in zip(topics, (b"[", b"", b'{"online": false}'), strict=True):
            client.publish(topic, rubbish, 1, retain=True)
        eventually(lambda: len(heard) >= 9)
        with outside_client(broker, *topics) as (_, retained):
            eventually(lambda: {message.topic: message.payload for message in retained} == true)
