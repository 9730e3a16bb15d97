"""The commands that need no broker."""

import pytest

from tests.processes import podfleet, result_of

RESULT_KEYS = {
    *("duration_s", "units_picked", "orders_completed", "units_per_hour", "orders_per_hour"),
    *("throughput_score", "turnover_s", "order_offset_s", "late_fraction", "pile_on"),
    *("distance_per_robot_m", "station_idle_fraction", "stock_fill", "policies"),
}
REFEREE_KEYS = {"collisions", "longest_stall_s", "stock_error"}


def test_one_seed_gives_one_result_in_any_process():
    command = ["simulate", "--duration", "10m", "--set", "faults.message_loss=0.05"]
    first, second = (result_of(*command, PYTHONHASHSEED=hashing) for hashing in "12")
    assert first == second
    assert first.keys() >= RESULT_KEYS | REFEREE_KEYS
    assert first["duration_s"] == 600
    assert first["units_picked"] > 0
    assert 0.7 < first["stock_fill"] < 0.86
    assert first["policies"]["pick-order"] == "lookahead"


def test_a_real_order_file_is_picked_to_the_last_unit(reference_data):
    file = reference_data / "orders" / "online-retail-2011-02-06.csv"
    result = result_of("simulate", "merschformann", "--orders", file)
    assert (result["orders_completed"], result["units_picked"]) == (11, 2048)


def test_skipped_rows_and_rejected_orders_are_reported_and_the_run_ends(tmp_path):
    (tmp_path / "orders.csv").write_text("order,sku,qty\nA,007,2\nB,007,9\nC,7,1\nD,007,-1\n")
    (tmp_path / "stock.csv").write_text("sku,qty\n007,4\n")
    arguments = ["simulate", "lab", "--orders", "orders.csv", "--stock", "stock.csv"]
    done = podfleet(*arguments, cwd=tmp_path)
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert {"Units picked 2", "Orders rejected 2", "Rows skipped 1 (cancellation)"} <= set(lines)
    assert "order 'B' was rejected: \"not enough stock: '007' has 2 of 9\"" in done.stderr
    assert "unknown SKU '7'" in done.stderr


def test_an_order_file_that_nobody_can_pick_fails_rather_than_running_for_ever(tmp_path):
    (tmp_path / "orders.csv").write_text("order,sku,qty\nA,nut,2\n")
    arguments = ["simulate", "lab", "--orders", "orders.csv", "--set", "robots.count=0"]
    assert "without a pick" in podfleet(*arguments, status=1, cwd=tmp_path).stderr


def test_init_writes_a_scenario_that_runs_and_never_overwrites_unasked(tmp_path):
    podfleet("init", "--from", "lab", cwd=tmp_path)
    (tmp_path / "scenario.toml").write_text((tmp_path / "scenario.toml").read_text() + "# mine\n")
    assert "exists" in podfleet("init", status=2, cwd=tmp_path).stderr
    assert (tmp_path / "scenario.toml").read_text().endswith("# mine\n")
    assert result_of("simulate", "scenario.toml", "--duration", "5m", cwd=tmp_path)["units_picked"]


def test_floor_show_sums_a_floor_up():
    assert "1,352 storage places, 1,149 pods, 8 robots" in (
        podfleet("floor", "show", "merschformann").stdout
    )


def test_bench_traffic_runs_on_a_map(tmp_path):
    (tmp_path / "two.map").write_text("type octile\nheight 1\nwidth 5\nmap\nS...E\n")
    result = result_of("bench", "traffic", tmp_path / "two.map", "--robots", 1, "--steps", 400)
    assert result["goals_per_step"] == pytest.approx(1 / 4, abs=0.003)
    assert (result["collisions"], result["longest_trip_steps"]) == (0, 4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("simulate nowhere.toml", "nowhere.toml"),
        ("simulate --set robots.cuont=3", "robots.count"),
        ("simulate --duration soon", "--duration"),
        ("simulate --policy storage=neerest", "Did you mean nearest?"),
        ("simulate lab --set robots.count=30", "30 robots need 31"),
        ("simulate lab --set robots.each.r1.start=r9c9", "no node"),
        ("simulate --orders missing.csv", "missing.csv"),
        ("floor show --set floor.file=walled.txt --set robots.count=1", "storage place r3c2"),
        ("run --broker http://127.0.0.1", "--broker"),
        ("run --speed 0", "speed"),
        ("status --site a/b", "--site"),
        ("bench traffic missing.map", "missing.map"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(tmp_path, arguments, message):
    (tmp_path / "walled.txt").write_text("P...\n#S##\n#S##\n")
    assert message in podfleet(*arguments.split(), status=2, cwd=tmp_path).stderr


def test_one_robot_needs_no_room_to_pass():
    tight = ["--set", "robots.count=1", "--set", "floor.cell_m=0.92"]
    assert result_of("simulate", "lab", *tight, "--duration", "10m")["units_picked"] > 0
