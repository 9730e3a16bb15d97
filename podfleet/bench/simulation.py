"""How fast a scenario is simulated, by the CPU time of the whole process."""

from collections.abc import Callable
from dataclasses import replace
from time import process_time
from typing import Any

from podfleet.bench.timing import RuleTimes
from podfleet.bench.usage import family, peak_mb, usage_of
from podfleet.running import run_simulation
from podfleet.setup import Setup
from protocol.warehouse import Status


def bench_simulation(
    setup: Setup, duration_s: float, on_progress: Callable[[Status], bool]
) -> dict[str, Any]:
    began_s: list[float] = []
    times = RuleTimes()
    result = run_simulation(
        replace(setup, registry=setup.registry.wrapped(times.timed)),
        duration_s=duration_s,
        on_progress=on_progress,
        on_start=lambda: began_s.append(process_time()),
    )
    return {
        "robots": len(setup.site.robots),
        "duration_s": result.duration_s,
        "simulated_s_per_cpu_s": round(result.duration_s / process_time(), 2),
        "setup_s": round(began_s[0], 2),
        "decision_p99_ms": times.slowest_ms(0.99),
        "peak_memory_mb": peak_mb(usage_of(family())),
        "throughput_score": result.throughput_score,
        "collisions": result.collisions,
        "failures": result.failures,
    }
