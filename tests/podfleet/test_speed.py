"""Changing the speed of a running site."""

import asyncio
import json

import pytest

from agents.following import follow_site
from broker.clock import Clock, Pace
from tests.podfleet.test_live import outside_client
from tests.processes import eventually, started
from tests.sites import running, setup_of, virtual


def live_site(monkeypatch):
    """A simulation's dispatcher refuses every speed, so this one gives a live site's answer."""
    monkeypatch.setattr("podfleet.dispatching.Dispatching._fixed_speed", lambda _: None)
    return running(setup_of("demo"))


@virtual
async def test_every_part_changes_speed_at_the_same_moment_and_none_starts_afresh(monkeypatch):
    async with live_site(monkeypatch) as site:
        joined = []

        async def part(context):
            joined.append(context.clock)

        context = site.context
        follower = asyncio.create_task(follow_site(site.bus, context.topics, context.setup, part))
        for speed in (1000, 3, 0.5, 20):
            for each in (speed / 2, speed):
                site.publish("speed/request", {"id": "s", "speed": each})
                await asyncio.sleep(0.05)
            await asyncio.sleep(0.25)
            before = site.now
            await asyncio.sleep(0.1)
            assert site.latest("speed/answer") == {"request": "s", "speed": speed}
            assert site.now - before == pytest.approx(0.1 * speed)
            assert [clock.now() for clock in joined] == [pytest.approx(site.now)]
        site.publish("speed/request", {"id": "s", "speed": 1e6})
        await site.wait(1)
        assert "from 0.01 to 1000" in site.latest("speed/answer")["error"]
        follower.cancel()
    assert site.result.units_picked > 0


@virtual
async def test_a_part_that_hears_late_of_a_lower_speed_waits_and_never_runs_back():
    clock = Clock(0, 100)
    await asyncio.sleep(2)
    clock.bend(Pace(1, 10, 100))
    times = []
    for _ in range(3):
        await asyncio.sleep(5)
        times.append(clock.now())
    assert times == pytest.approx([200, 210, 260])


@pytest.mark.parametrize("allowed", [[], ["--allow-speed"]])
def test_with_an_outside_vehicle_it_must_be_allowed(embedded, tmp_path, allowed):
    options = ["--robot", "acme/7", "--broker", embedded.url, *allowed]
    with (
        outside_client(embedded, "podfleet/v1/main/+/answer") as (client, heard),
        started(tmp_path, "dispatcher", "lab", *options),
    ):

        def answered():
            client.publish("podfleet/v1/main/speed/request", '{"id": "s", "speed": 2}', 1)
            return heard

        answer = json.loads(eventually(answered)[0].payload)
    assert answer["speed"] == (2 if allowed else 1)
    assert ("--allow-speed" in answer.get("error", "")) != bool(allowed)
