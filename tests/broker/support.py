import asyncio

import pytest

WAIT_S = 30

strict = [pytest.mark.usefixtures("no_leaks"), pytest.mark.filterwarnings("error")]


async def take(connection, count=1):
    async with asyncio.timeout(WAIT_S):
        return [await anext(connection) for _ in range(count)]


async def payloads(connection, count=1):
    return [message.payload for message in await take(connection, count)]


async def until(condition, wait_s=WAIT_S):
    for _ in range(wait_s * 100):
        if condition():
            return
        await asyncio.sleep(0.01)
    pytest.fail("waited in vain")


async def cancel(task):
    task.cancel()
    await asyncio.wait([task], timeout=WAIT_S)
    assert task.cancelled()


async def stay(bus, client_id, links, **options):
    """Be a client until cancelled, and add each change of the link to `links`."""
    async with bus.connect(client_id, {}, on_link=lambda _, up: links.append(up), **options):
        await asyncio.Event().wait()
