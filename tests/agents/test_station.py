import asyncio
from contextlib import asynccontextmanager

from agents.context import Context
from agents.station import Station, StationSetup
from broker.clock import Clock
from broker.memory import MemoryBus
from protocol.codec import decode, encode
from protocol.topics import Topics
from protocol.warehouse import Confirmation, Item, Work
from tests.sites import virtual

PICKER = StationSetup("s", "pick", 8, 15)


@asynccontextmanager
async def station(setup):
    """Gives a function that sends work, and the (time, item, count) of each confirmation."""
    context, heard = Context(MemoryBus(), Topics(), Clock(), "test"), []

    async def listen(connection):
        async for message in connection:
            confirmation = decode(message.payload, Confirmation)
            heard.append((round(context.clock.now(), 3), confirmation.item, confirmation.done))

    def send(*items, pod="p1"):
        context.bus.publish(Topics().station("s", "work"), encode(Work("s", pod, items)))

    async with context.bus.connect("test", {Topics().station("s", "confirm"): 1}) as connection:
        tasks = [
            asyncio.create_task(c) for c in (listen(connection), Station(context, setup).run())
        ]
        await asyncio.sleep(0)
        yield send, heard
        for task in tasks:
            task.cancel()


@virtual
async def test_a_pod_is_free_after_the_last_pick_and_the_picker_only_after_its_handling():
    async with station(PICKER) as (send, heard):
        send(Item("a", "o", "nut", 2), Item("b", "o", "bolt", 1))
        await asyncio.sleep(40)
        send(Item("c", "o", "nut", 1))
        await asyncio.sleep(60)
    assert heard == [(8, "a", 1), (23, "a", 2), (38, "b", 1), (53, "c", 1)]


@virtual
async def test_repeated_work_is_confirmed_again_and_not_picked_again():
    async with station(PICKER) as (send, heard):
        for _ in range(2):
            send(Item("a", "o", "nut", 1))
            await asyncio.sleep(100)
    assert heard == [(8, "a", 1), (100, "a", 1)]


@virtual
async def test_a_station_that_starts_late_goes_on_from_the_dispatchers_count():
    async with station(PICKER) as (send, heard):
        send(Item("a", "o", "nut", 3, done=2))
        await asyncio.sleep(100)
    assert heard == [(8, "a", 3)]


@virtual
async def test_a_replenishment_is_put_in_one_go():
    async with station(StationSetup("s", "put", 20, 20)) as (send, heard):
        send(Item("a", "r1", "nut", 12), Item("b", "r2", "bolt", 4))
        await asyncio.sleep(100)
    assert heard == [(20, "a", 12), (40, "b", 4)]


@virtual
async def test_each_pod_takes_the_setup_time_once():
    async with station(StationSetup("s", "pick", 8, 15, setup_s=100)) as (send, heard):
        send(Item("a", "o", "nut", 2), Item("b", "o", "bolt", 1))
        await asyncio.sleep(200)
        send(Item("c", "o", "nut", 1), pod="p2")
        await asyncio.sleep(200)
    assert heard == [(108, "a", 1), (123, "a", 2), (138, "b", 1), (308, "c", 1)]
