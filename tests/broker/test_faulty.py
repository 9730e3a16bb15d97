import asyncio
from collections import Counter
from random import Random

import pytest

from broker.bus import Message
from broker.clock import Clock
from broker.faulty import FaultyBus, Noise
from broker.memory import MemoryBus
from tests.sites import virtual

WILL = Message("out/will", b"gone", 1)


async def taken(link):
    await asyncio.sleep(1)
    return [(await anext(link)).payload for _ in range(len(link))]


@pytest.mark.parametrize("overheard", [False, True])
@virtual
async def test_a_cut_link_keeps_only_qos_1_and_is_sent_what_is_retained_again(overheard):
    inner, links = MemoryBus(), []
    bus = FaultyBus(inner, overheard=overheard)
    inner.publish("in/kept", b"retained", 1, True)
    joining = bus.connect("a", {"in/#": 1}, will=WILL, on_link=lambda _, up: links.append(up))
    async with inner.connect("witness", {"out/#": 1}) as witness, joining as link:
        assert await taken(link) == [b"retained"]
        bus.cut()
        bus.cut()
        link.publish("out/x", b"0", 0)
        link.publish("out/x", b"1", 1)
        inner.publish("in/x", b"missed", 1)
        bus.mend()
        assert await taken(witness) == [b"gone", b"0"][: 1 + overheard]
        bus.mend()
        assert (await taken(witness), await taken(link)) == ([b"1"], [b"retained"])
    assert links == [True, False, True]


@virtual
async def test_without_rejoin_a_cut_link_stays_down():
    bus, links = FaultyBus(MemoryBus()), []
    async with bus.connect("a", {}, on_link=lambda _, up: links.append(up), rejoin=False):
        bus.cut()
        bus.mend()
        await asyncio.sleep(10)
    assert links == [True, False]


@virtual
async def test_a_killed_client_says_only_its_will():
    inner = MemoryBus()
    bus = FaultyBus(inner)
    async with inner.connect("witness", {"out/#": 1}) as witness:
        async with bus.connect("a", {}, will=WILL) as link:
            bus.kill()
            link.publish("out/x", b"farewell", 1)
        assert await taken(witness) == [b"gone"]


@virtual
async def test_noise_loses_doubles_and_delays_as_often_as_asked():
    clock, came = Clock(), []
    noise = Noise(clock, Random(1), loss=0.2, doubling=0.1, delay=0.3, longest_delay_s=5)
    for number in range(2000):
        noise(Message("t", b"%d" % number), came.append)
    at_once = len(came)
    await clock.sleep(5)
    copies = Counter(Counter(came).values())
    assert copies == {1: pytest.approx(1440, abs=60), 2: pytest.approx(160, abs=35)}
    assert at_once / len(came) == pytest.approx(0.7, abs=0.04)
