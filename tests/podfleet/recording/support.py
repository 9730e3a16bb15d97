"""Making recordings, and holding them against their runs."""

import asyncio
import struct

from broker.memory import MemoryBus
from broker.virtual import run_virtual
from podfleet.dispatching import Dispatching
from podfleet.parts import new_run
from podfleet.recording import open_recording, recount
from podfleet.recording.recorder import recorded
from podfleet.running import run_site
from tests.podfleet.released import RELEASED

SAMPLE = RELEASED / "recording-1.mcap"
"""podfleet simulate lab --duration 2m --set 'swaps={"1m"="greedy"}' --record recording-1.mcap"""


def record_beside(outsider, setup, path, duration_s):
    """Record a simulation, with `outsider(context)` running on its bus. Returns the result."""

    async def main(recorder):
        bus = MemoryBus()
        context = new_run(bus, setup, speed=1.0, run_id="test")
        dispatcher = Dispatching(context, recorder.setup)
        aside = recorder.overhear(context, bus, dispatcher.status), outsider(context)
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(each) for each in aside]
            ending = {"stop": asyncio.Event(), "duration_s": duration_s}
            result = await run_site(
                context, setup, dispatcher, **ending, lead_s=0, recorder=recorder
            )
            for task in tasks:
                task.cancel()
        return result

    with recorded(setup, path, virtual=True) as recorder:
        result = run_virtual(main(recorder))
        recorder.result = result.to_dict()
    return result


def recounted(path):
    with open_recording(path) as recording:
        return recount(recording)


def counted_part(result):
    """The keys of a result that a recount gives."""
    whole = result if isinstance(result, dict) else result.to_dict()
    periods = list(whole["periods"])
    return {key: whole[key] for key in periods[0] if key != "start_s"} | {"periods": periods}


def records(data):
    """The opcode, offset and length of the content of each record in an MCAP file."""
    at = 8
    while at < len(data) - 8:
        opcode, length = struct.unpack_from("<BQ", data, at)
        yield opcode, at + 9, length
        at += 9 + length
