"""A run in real time, measured from outside and set beside its simulation."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from agents.context import Context, Part, Reader, log
from broker.address import BrokerAddress, BrokerUnreachable
from broker.embedded import HOST, Server
from broker.mosquitto import Mosquitto, find_mosquitto
from podfleet.bench.handovers import Handovers
from podfleet.bench.tap import read_notes, run_tapped
from podfleet.bench.timing import percentile_ms
from podfleet.bench.usage import Usage, age_s, family, peak_mb, usage_of
from podfleet.errors import RunError
from podfleet.live import run_whole
from podfleet.result import Result
from podfleet.resuming import journalled
from podfleet.setup import Setup
from protocol.topics import STATUS
from protocol.warehouse import Status

_LOOK_EVERY_S = 2.0


def bench_live(
    setup: Setup,
    address: BrokerAddress | None,
    duration_s: float,
    simulate: Callable[[float], Result],
) -> dict[str, Any]:
    """Without an `address` it starts a broker. `simulate` runs the same for so many seconds."""
    with TemporaryDirectory(prefix="podfleet-bench-") as folder:
        probe = _Probe(Path(folder))
        with _broker(address) as (broker, name), journalled(setup, None) as resumable:
            log.info("running on %s, at %s", name, broker)
            live = run_whole(
                resumable,
                broker,
                embedded=False,
                pinned=False,
                duration_s=duration_s,
                headless=True,
                probe=probe,
            )
        handovers = Handovers(setup.site)
        handovers.take(read_notes(Path(folder)))
    alerts, latencies_s = list(live.alerts), sorted(handovers.latencies_s)
    if not latencies_s:
        latencies_s = sorted(handovers.extensions_s)
        alerts.append(
            "no robot waited for another's node, so the latency is from a robot's own state to "
            "the order that extends its route"
            if latencies_s
            else "there is no latency, since no route was extended"
        )
    if probe.ready_s is None:
        alerts.append("it was never ready: some robot was not located")
    # One that was stopped early is compared for as long as it ran.
    simulated = simulate(min(live.duration_s, duration_s))
    if not simulated.units_picked:
        alerts.append("the simulation picked nothing, so there is no throughput to compare")
    return {
        "broker": name,
        "robots": len(setup.site.robots),
        "duration_s": live.duration_s,
        "units_picked": live.units_picked,
        "ready_s": probe.ready_s,
        "latency_p50_ms": percentile_ms(latencies_s, 0.5),
        "latency_p99_ms": percentile_ms(latencies_s, 0.99),
        "latency_max_ms": percentile_ms(latencies_s, 1),
        "latency_samples": len(latencies_s),
        "throughput_vs_simulation": _ratio(live, simulated, "units_picked"),
        "distance_vs_simulation": _ratio(live, simulated, "distance_per_robot_m"),
        "peak_memory_mb": peak_mb(probe.usage),
        "cpu_cores": probe.cores,
        "longest_lag_s": live.longest_lag_s,
        "overload_fraction": live.overload_fraction,
        "collisions": live.collisions,
        "alerts": alerts,
        "failures": [*live.failures, *(f"in simulation: {each}" for each in simulated.failures)],
    }


@contextmanager
def _broker(given: BrokerAddress | None) -> Iterator[tuple[BrokerAddress, str]]:
    if given:
        yield given, "the given broker"
        return
    program = find_mosquitto()
    try:
        with closing(Mosquitto(program) if program else Server(BrokerAddress(HOST, 0))) as server:
            yield server.address(), server.NAME
    except BrokerUnreachable as error:
        raise RunError(str(error)) from None


class _Probe:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.ready_s: float | None = None
        self.cores: float | None = None
        self.usage: dict[int, Usage] = {}

    def tap(self, robots: Part) -> Part:
        return partial(run_tapped, self._folder, robots)

    async def watch(self, context: Context, stop: asyncio.Event) -> None:
        looking = asyncio.create_task(self._keep_looking())
        try:
            await _until_located(context)
            self.ready_s = round(age_s(), 2)
            began_s, before_s = time.monotonic(), self._look()
            await stop.wait()
            if used_s := self._look() - before_s:
                self.cores = round(used_s / (time.monotonic() - began_s), 2)
            await looking
        finally:
            looking.cancel()
            self._look()

    async def _keep_looking(self) -> None:
        """For processes that come and go, as a wave's solver does."""
        while True:
            self.usage |= usage_of(await asyncio.to_thread(family))
            await asyncio.sleep(_LOOK_EVERY_S)

    def _look(self) -> float:
        """Return the CPU seconds so far."""
        self.usage |= usage_of(list(self.usage))
        return sum(each.cpu_s for each in self.usage.values())


async def _until_located(context: Context) -> None:
    """Robots count as located only on states that they send once the clock runs."""
    reader, wanted = Reader("the benchmark"), {context.topics.of(STATUS): 0}
    async with context.bus.connect(context.client_id("bench"), wanted) as link:
        async for message in link:
            status = reader.read(message, Status) if message.payload else None
            if status is None or status.run_id != context.run_id:
                continue
            if not any(robot.activity in ("unseen", "halted") for robot in status.robots):
                return


def _ratio(live: Result, simulated: Result, key: str) -> float | None:
    """Of the rates, since a run that is late also ends late."""
    ours, theirs = (getattr(each, key) / (each.duration_s or 1) for each in (live, simulated))
    return round(ours / theirs, 4) if theirs else None
