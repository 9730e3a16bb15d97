import asyncio
import os
import signal
import socket
import subprocess
import sys
from contextlib import AsyncExitStack, suppress
from ipaddress import ip_address
from pathlib import Path

import pytest

from broker import embedded as module
from broker.embedded import embedded_broker
from broker.mqtt import BrokerUnreachable, MqttBus
from tests.broker.support import WAIT_S, cancel, payloads, strict, until
from tests.brokers import free_port, is_listening

pytestmark = strict
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

PARENT = """
import asyncio, signal
from broker.embedded import embedded_broker
from broker.mqtt import MqttBus

async def main():
    async with embedded_broker(0) as address, MqttBus(address).connect("a", {"t": 1}) as client:
        try:
            print(address.port, flush=True)
            await asyncio.Event().wait()
        except asyncio.CancelledError:
            await asyncio.sleep(0.2)
            client.publish("t", b"goodbye", 1)
            print((await anext(client)).payload.decode())

# A shell starts a background job with Ctrl-C ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
asyncio.run(main())
"""


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    return tmp_path


@pytest.fixture
def parent(temporary):
    """A process with an embedded broker, alone in its process group as in a terminal."""
    with subprocess.Popen(
        [sys.executable, "-c", PARENT],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=os.environ | {"PATH": ""},
        start_new_session=True,
    ) as process:
        process.port = int(process.stdout.readline())
        yield process
        process.kill()


def descendants(pid):
    files = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(child) for file in files for child in file.read_text().split()]
    return children + [found for child in children for found in descendants(child)]


def listeners(pid):
    """The hosts and ports on which a process listens."""
    process = Path(f"/proc/{pid}")
    sockets = {str(file.readlink()) for file in (process / "fd").iterdir()}
    tables = [table.read_text() for table in (process / "net").glob("tcp*")]
    rows = [line.split() for table in tables for line in table.splitlines()]
    places = [
        row[1].split(":") for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in sockets
    ]
    return [(str(ip_address(bytes.fromhex(host)[::-1])), int(port, 16)) for host, port in places]


def is_running(pid):
    with suppress(OSError):
        return "State:\tZ" not in Path(f"/proc/{pid}/status").read_text()
    return False


async def echoes(address):
    async with MqttBus(address, patience_s=WAIT_S).connect("a", {"t": 1}) as client:
        client.publish("t", b"hello", 1)
        return await payloads(client) == [b"hello"]


async def test_it_serves_the_port_asked_for_and_leaves_nothing(temporary):
    port = free_port()
    async with embedded_broker(port) as address:
        assert str(address) == f"mqtt://127.0.0.1:{port}"
        assert await echoes(address)
        assert len(list(temporary.iterdir())) == 1
    assert not is_listening(port)
    assert list(temporary.iterdir()) == []


async def test_it_takes_another_port_when_its_own_is_busy():
    with socket.create_server(("127.0.0.1", 0)) as occupant:
        busy = occupant.getsockname()[1]
        async with embedded_broker(busy) as address:
            assert address.port != busy
            assert await echoes(address)


async def test_of_three_that_start_at_once_one_gets_the_port_and_all_work():
    port = free_port()
    async with AsyncExitStack() as stack:
        starts = [stack.enter_async_context(embedded_broker(port)) for _ in range(3)]
        addresses = await asyncio.gather(*starts)
        assert len(set(addresses)) == 3
        assert port in [address.port for address in addresses]
        assert [await echoes(address) for address in addresses] == [True] * 3


async def test_cancelling_its_start_leaves_nothing(temporary):
    port = free_port()
    task = asyncio.create_task(AsyncExitStack().enter_async_context(embedded_broker(port)))
    await asyncio.sleep(0)
    await cancel(task)
    assert not is_listening(port)
    assert list(temporary.iterdir()) == []


async def test_a_failure_to_start_is_told_in_the_servers_words(monkeypatch):
    monkeypatch.setattr(module, "MAX_PAYLOAD_BYTES", 2**40)
    with pytest.raises(BrokerUnreachable, match=r"did not start: .*max_payload"):
        await AsyncExitStack().enter_async_context(embedded_broker(0))


@linux_only
async def test_it_listens_on_loopback_only(parent):
    server = descendants(parent.pid)[-1]
    await until(lambda: len(listeners(server)) >= 2)
    assert [host for host, _ in listeners(server)] == ["127.0.0.1"] * 2


@linux_only
async def test_killing_the_parent_leaves_no_process_and_no_folder(parent, temporary):
    processes = descendants(parent.pid)
    assert len(processes) == 2
    parent.kill()
    await until(lambda: not any(map(is_running, processes)))
    assert list(temporary.iterdir()) == []


@linux_only
async def test_killing_the_guard_ends_the_server(parent):
    guard, server = descendants(parent.pid)
    os.kill(guard, signal.SIGKILL)
    await until(lambda: not is_running(server))


def test_after_ctrl_c_it_serves_until_the_parent_has_finished(parent):
    os.killpg(parent.pid, signal.SIGINT)
    assert parent.communicate(timeout=WAIT_S)[0] == "goodbye\n"
    assert parent.returncode == 0
    assert not is_listening(parent.port)
