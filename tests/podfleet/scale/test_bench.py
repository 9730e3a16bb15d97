from functools import partial

import pytest

from podfleet import running
from podfleet.bench.handovers import Handovers
from podfleet.bench.scaling import large_for
from podfleet.bench.tap import Note, read_notes, run_tapped
from podfleet.scenario import load_scenario
from tests.processes import result_of
from tests.sites import setup_of

ROW = ['floor.map="""P..........\n.SS.SS.SS..\n...........\nW.W.W.....W"""', "pods.count=2"]


def test_bench_live_measures_a_run_and_compares_it_with_its_simulation():
    result = result_of("bench", "live", "--robots", 10, "--duration", "100s", "--speed", 40)
    assert result["broker"] in ("Mosquitto", "the embedded broker")
    assert (result["robots"], result["collisions"], result["failures"]) == (10, 0, [])
    assert 0 < result["latency_p50_ms"] <= result["latency_p99_ms"] <= result["latency_max_ms"]
    assert result["throughput_vs_simulation"] is not None
    keys = "latency_samples", "distance_vs_simulation", "ready_s", "peak_memory_mb"
    assert all(result[key] > 0 for key in keys)


def test_bench_simulate_counts_the_set_up_in_its_speed():
    result = result_of("bench", "simulate", "lab", "--robots", 2, "--duration", "2m")
    assert result["decision_p99_ms"] > 0
    assert (result["robots"], result["duration_s"], result["collisions"]) == (2, 120, 0)
    assert 0 < result["simulated_s_per_cpu_s"] < 120 / result["setup_s"]


def test_a_thousand_robots_give_large_itself_and_other_fleets_a_valid_scenario():
    assert load_scenario("large", large_for(1000)) == load_scenario("large")
    assert load_scenario("large", large_for(10_000)).pods.count == 300_000
    assert len(setup_of("large", *large_for(1)).site.robots) == 1


def test_where_messages_take_no_time_no_handover_does(tmp_path, monkeypatch):
    """So what the benchmark counts is latency, and not a wait that the plan asks for."""

    def tapped(context, scenario, starts, run=running.run_robots):
        return run_tapped(tmp_path, partial(run, scenario=scenario, starts=starts), context)

    monkeypatch.setattr(running, "run_robots", tapped)
    setup = setup_of("demo")
    running.run_simulation(setup, duration_s=180)
    handovers = Handovers(setup.site)
    handovers.take(read_notes(tmp_path))
    assert len(handovers.latencies_s) > 20
    assert set(handovers.latencies_s) == {0}


def order(at_s, robot, update, columns, horizon):
    base = [(2 * column, f"r1c{column}") for column in columns]
    return Note(at_s, robot, "route", update, base, f"r1c{horizon}")


@pytest.mark.parametrize(
    ("base", "later", "latencies_s"),
    [
        ([6], [order(610, "r2", 1, [6, 7], 8)], [600]),
        ([5, 6], [order(11, "r2", 1, [6, 7], 8), order(12, "r2", 1, [6, 7], 8)], [1]),
        ([1, 2, 3, 4, 5, 6], [order(11, "r2", 1, [6, 7], 8)], []),
        ([6], [order(11, "r3", 0, [7], 8), order(20, "r2", 1, [6, 7], 8)], []),
        ([6], [order(11, "r2", 1, [6], 5), order(20, "r2", 2, [6, 7], 8)], []),
    ],
    ids=["however slow", "once", "far behind", "given to a third", "sent another way"],
)
def test_a_handover_counts_if_its_robot_was_waiting_for_the_node(base, later, latencies_s):
    handovers = Handovers(setup_of("lab", *ROW).site)
    freeing = Note(10, "r1", "route", 16)
    handovers.take([order(0, "r1", 0, [7, 8], 9), order(0, "r2", 0, base, 7), freeing, *later])
    assert handovers.latencies_s == latencies_s
