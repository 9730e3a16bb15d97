"""Values from the bus, as short plain text."""

from collections.abc import Iterable, Mapping
from typing import Any

from broker.throttle import printable as printable
from controller.policies.registry import SETS

MEASURES = {
    "robots": ("Robots", "{:,}"),
    "duration_s": ("Warehouse time", "{:,.0f} s"),
    "units_picked": ("Units picked", "{:,}"),
    "orders_completed": ("Orders completed", "{:,}"),
    "orders_rejected": ("Orders rejected", "{:,}"),
    "units_per_hour": ("Units an hour", "{:,.1f}"),
    "orders_per_hour": ("Orders an hour", "{:,.1f}"),
    "throughput_score": ("Throughput score", "{:.1%}"),
    "travel_s": ("Travel for an order", "{:,.2f} s"),
    "cycle_s": ("Cycle for an order", "{:,.2f} s"),
    "penalty": ("Penalty for an order", "{:,.2f}"),
    "turnover_s": ("Order turnover", "{:,.0f} s"),
    "order_offset_s": ("Order offset", "{:+,.0f} s"),
    "late_fraction": ("Late orders", "{:.1%}"),
    "pile_on": ("Pile-on", "{:.2f}"),
    "distance_per_robot_m": ("Distance per robot", "{:,.0f} m"),
    "station_idle_fraction": ("Station idle time", "{:.1%}"),
    "stock_fill": ("Stock level", "{:.1%}"),
    "goals_per_step": ("Goals per step", "{:.3f}"),
    "decisions_per_s": ("Decisions a second", "{:,.0f}"),
    "simulated_s_per_cpu_s": ("Times real speed", "{:,.1f}"),
    "decision_p99_ms": ("p99 decision", "{:,.2f} ms"),
    "setup_s": ("Set-up", "{:,.1f} s"),
    "ready_s": ("Ready after", "{:,.1f} s"),
    "latency_p50_ms": ("Median latency", "{:,.1f} ms"),
    "latency_p99_ms": ("p99 latency", "{:,.1f} ms"),
    "latency_max_ms": ("Longest latency", "{:,.1f} ms"),
    "latency_samples": ("Latency samples", "{:,}"),
    "throughput_vs_simulation": ("Units vs simulation", "{:.1%}"),
    "distance_vs_simulation": ("Metres vs simulation", "{:.1%}"),
    "peak_memory_mb": ("Peak memory", "{:,.0f} MB"),
    "cpu_cores": ("CPU load", "{:.2f} cores"),
    "longest_lag_s": ("Longest lag", "{:,.2f} s"),
    "overload_fraction": ("Time overloaded", "{:.1%}"),
    "longest_trip_steps": ("Longest trip", "{:,} steps"),
    "collisions": ("Collisions", "{:,}"),
    "release_overlaps": ("Overlapping releases", "{:,}"),
    "longest_stall_s": ("Longest stall", "{:,.0f} s"),
    "stock_error": ("Stock error", "{:,} units"),
}
"""Each result key's label and form."""
WAVE_HEADINGS = (
    *("Wave", "Method", "From", "Orders", "Visits"),
    *("Planned", "Achieved", "Robots planned", "Used"),
)


def clock_time(seconds: float) -> str:
    if not 0 <= seconds <= 1e10:
        return "?:??:??"
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def figure(key: str, value: float) -> str:
    """The value of a result key, with its unit."""
    return MEASURES[key][1].format(value)


def period_names(lineups: Iterable[Mapping[str, str]]) -> list[str]:
    """What to call each period: its set of rules, or else the rules that changed."""
    names: list[str] = []
    before = None
    for rules in lineups:
        changes = [f"{d}={name}" for d, name in rules.items() if (before or rules).get(d) != name]
        sets = [name for name, members in SETS.items() if members == rules]
        name = " ".join(sets[:1] or changes) or ("reloaded" if names else "as started")
        names.append(printable(name))
        before = rules
    return names


def wave_cells(wave: Mapping[str, Any]) -> tuple[str, ...]:
    """One of a result's waves, under `WAVE_HEADINGS`."""
    return (
        str(wave["number"]),
        "greedy" if wave["fallback"] else printable(wave["method"]),
        clock_time(wave["start_s"]),
        f"{wave['orders']:,}",
        f"{wave['pod_visits']:,}",
        clock_time(wave["planned_s"]),
        "not over" if wave["achieved_s"] is None else clock_time(wave["achieved_s"]),
        str(wave["planned_robots"]),
        str(wave["achieved_robots"]),
    )
