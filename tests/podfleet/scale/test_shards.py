import asyncio
from contextlib import ExitStack, asynccontextmanager
from itertools import product

import pytest

from broker.memory import MemoryBus
from podfleet.dispatching import Dispatching
from podfleet.errors import InputError, RunError
from podfleet.hosting import Crew
from podfleet.parts import new_run
from podfleet.running import run_site
from podfleet.shards import ANSWER_S, Shard, claimed
from protocol.topics import Topics
from tests.podfleet.test_live import outside_client, status_of
from tests.processes import eventually, podfleet, started
from tests.sites import setup_of, virtual


def test_two_shards_make_one_fleet_and_a_third_with_the_same_robots_is_refused(embedded, tmp_path):
    site = ["lab", "--broker", embedded.url]
    with ExitStack() as stack:
        _, heard = stack.enter_context(outside_client(embedded, "uagv/v2/+/+/connection"))
        stack.enter_context(started(tmp_path, "dispatcher", *site))
        first, second = (
            stack.enter_context(started(tmp_path, "robots", *site, "--shard", shard))
            for shard in ("1/2", "2/2")
        )
        eventually(lambda: (s := status_of(embedded)) and s["duration_s"] and not s["alerts"])
        refusal = podfleet("robots", *site, "--shard", "2/2", status=1).stderr
        assert "another process runs shard 2/2 of site main" in refusal
        assert [second.interrupt(), first.process.poll()] == [0, None]
        eventually(lambda: len(heard) >= 4)
    said = sorted((m.topic.split("/")[3], b"ONLINE" in m.payload) for m in heard[:4])
    assert said == [("r1", True), ("r2", False), ("r2", True), ("r3", True)]


@pytest.mark.parametrize("text", ["", "2", "3/2", "-1/2", "1/0", "0/0", "a/b", "1/2/3", "1.0/2"])
def test_a_bad_shard_is_refused_with_an_example(text):
    with pytest.raises(InputError, match="such as 2/4"):
        Shard.parse(text, 10)


def test_shards_count_from_1_or_from_0_and_none_is_empty():
    assert Shard.parse("0/3", 3) == Shard.parse("3/3", 3)
    with pytest.raises(InputError, match="only 3 emulated robots"):
        Shard.parse("1/4", 3)


def test_shards_overlap_exactly_if_they_share_a_robot():
    shards = [Shard(number, total) for total in range(1, 7) for number in range(1, total + 1)]
    for one, other in product(shards, repeat=2):
        assert one.overlaps(other) == bool({*one.of(range(60))} & {*other.of(range(60))})


@virtual
async def test_the_newer_of_two_overlapping_shards_gives_way():
    bus = MemoryBus()

    async def run(shard, for_s):
        async with claimed(bus, Topics(), shard):
            await asyncio.sleep(for_s)

    older = asyncio.create_task(run(Shard(1, 2), 10))
    await asyncio.sleep(0.05)
    await run(Shard(2, 4), 2)
    with pytest.RaisesGroup(pytest.RaisesExc(RunError, match="1/2 .* some of the same robots")):
        await run(Shard(3, 4), ANSWER_S)
    await older


class FullBus(MemoryBus):
    @asynccontextmanager
    async def connect(self, client_id, *args, **kwargs):
        if client_id.endswith("r2"):
            await asyncio.Event().wait()
        async with super().connect(client_id, *args, **kwargs) as connection:
            yield connection


@virtual
async def test_a_run_ends_on_time_and_names_the_robot_that_the_broker_kept_out():
    setup, stop = setup_of("lab"), asyncio.Event()
    context = new_run(FullBus(), setup, speed=1.0)
    dispatcher, crew = Dispatching(context, setup), Crew.here(context)
    run = run_site(context, setup, dispatcher, stop=stop, duration_s=20, lead_s=0.5, crew=crew)
    result = await asyncio.wait_for(run, 120)
    assert "no word yet from r2" in result.alerts


@virtual
async def test_a_run_can_be_stopped_while_the_broker_keeps_a_robot_out():
    setup, stop = setup_of("lab"), asyncio.Event()
    context = new_run(FullBus(), setup, speed=1.0)
    dispatcher, crew = Dispatching(context, setup), Crew.here(context)
    run = asyncio.create_task(
        run_site(context, setup, dispatcher, stop=stop, duration_s=None, lead_s=0.5, crew=crew)
    )
    await asyncio.sleep(5)
    assert not dispatcher.ready.is_set()
    stop.set()
    result = await asyncio.wait_for(run, 60)
    assert (result.duration_s, result.failures) == (0, ())
