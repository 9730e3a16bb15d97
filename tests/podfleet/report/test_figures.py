"""A report's figures, drawn and written, against the run's own result."""

import pytest
from pytest import approx  # noqa: PT013

from tests.podfleet.report.pages import bars, number


def test_the_headline_is_the_result(lab):
    result, tiles = lab.result, lab.tiles
    assert 0 < result.late_fraction < 1
    assert number(tiles["Units picked"]) == result.units_picked
    assert number(tiles["Units an hour"]) == approx(result.units_per_hour, abs=0.05)
    assert number(tiles["Order offset"]) == approx(result.order_offset_s, abs=0.5)
    assert number(tiles["Late orders"]) == approx(100 * result.late_fraction, abs=0.05)
    assert "The referee found no violation. Collisions 0" in lab.text
    assert len(lab.root.findall("body/main/div")) == 1, "no other banner"


@pytest.mark.parametrize(
    ("caption", "key"),
    [("Units picked", "units_per_hour"), ("Orders completed", "orders_per_hour")],
)
def test_the_bars_as_read_from_the_axis_average_to_the_runs_rate(lab, caption, key):
    mean = sum(rate * width for rate, _, width in bars(lab.figure(caption), "rate"))
    assert mean == approx(getattr(lab.result, key), rel=0.002)


def test_swaps_are_marked_at_their_times(lab):
    for caption in ("Units picked", "The fleet over time"):
        marks = lab.figure(caption).findall(".//line[@class='mark']")
        assert [(mark.get("x1"), mark.findtext("title")) for mark in marks] == [
            ("40%", "Period 2, from 0:04:00: random"),
            ("70%", "Period 3, from 0:07:00: storage=fixed"),
        ]


def test_periods_show_what_changed_in_rules_and_measures(lab):
    rates = [period.units_per_hour for period in lab.result.periods]
    cells = [row[2] for row in lab.rows("period-table")]
    assert list(map(number, cells)) == approx(rates, abs=0.05)
    assert number(cells[1].split()[1]) == approx(100 * (rates[1] / rates[0] - 1), abs=0.5)
    assert lab.rows("swap-table")[2] == ["3", "storage: random → fixed"]


@pytest.mark.parametrize("caption", ["From submission to completion", "Early and late"])
def test_a_histogram_holds_every_order(lab, caption):
    figure, result = lab.figure(caption), lab.result
    on_time, late = (sum(bar[0] for bar in bars(figure, kind)) for kind in ("on-time", "late"))
    assert on_time + late == approx(result.orders_completed, abs=0.05)
    assert late == approx(result.late_fraction * result.orders_completed, abs=0.05)


def test_late_orders_stand_right_of_the_due_mark(lab):
    figure = lab.figure("Early and late")
    due = number(figure.find(".//line[@class='mark']").get("x1")) / 100
    assert all(x + width / 2 > due for _, x, width in bars(figure, "late"))
    assert all(x + width / 2 < due for _, x, width in bars(figure, "on-time"))


def test_each_robots_time_adds_up_to_the_run(lab):
    for row in lab.table("robots"):
        assert sum(float(s) for key, s in row.items() if key != "robot") == approx(600, abs=5)
    assert sum(number(row[2]) for row in lab.rows("use-table")) == approx(100, abs=0.5)
    assert [row[0] for row in lab.rows("robot-table")] == ["r1", "r2", "r3"]


def test_robots_stations_and_the_heat_map_tell_the_same_story(lab):
    def total(table, *keys):
        return sum(float(row[key]) for row in lab.table(table) for key in keys)

    working = ("fetching_s", "carrying_s", "at_station_s", "storing_s", "held_up_s")
    assert total("nodes", "busy_s") == approx(total("robots", *working))
    assert total("nodes", "held_up_s") == approx(total("robots", "held_up_s"))
    assert total("throughput", *working) == approx(total("robots", *working))
    assert 600 * total("stations", "pod_fraction") == approx(total("robots", "at_station_s"), abs=9)
    assert lab.rows("station-table")[0][:2] == ["pick-1", str(lab.result.units_picked)]


def test_the_tables_add_up_to_the_result(lab):
    result, orders = lab.result, lab.table("orders")
    assert sum(int(row["units"]) for row in lab.table("picks")) == result.units_picked
    assert sum(int(row["units_picked"]) for row in lab.table("throughput")) == result.units_picked
    assert len(orders) == result.orders_completed
    for column, mean in (("turnover_s", result.turnover_s), ("offset_s", result.order_offset_s)):
        assert sum(float(row[column]) for row in orders) / len(orders) == approx(mean)
    rows = [(row["period"], float(row["pile_on"]), row["storage"]) for row in lab.table("results")]
    parts = zip(("run", "1", "2", "3"), (result, *result.periods), strict=True)
    assert rows == [(name, part.pile_on, part.policies["storage"]) for name, part in parts]


def test_the_scenario_shows_what_differs_from_the_defaults(lab):
    keys = {row[0]: row[1:] for row in lab.rows("key-table")}
    assert (keys["robots.speed"], keys["orders.due"]) == (["0.5", "1.5"], ["300", "7200"])
    assert ["stations.pick_s", "8"] in lab.rows("default-table")
