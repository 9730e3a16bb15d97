import pytest

from controller.measures import Totals, measure
from controller.settings import Settings
from tests.sites import setup_of


@pytest.fixture(scope="module")
def site():
    """Two pick stations and fourteen robots."""
    return setup_of("demo").site


def test_the_eight_measures_on_a_case_worked_by_hand(site):
    totals = Totals(units=120, pod_visits=40, picking_s=1800, distance_m=1400)
    totals.count_order(now=100, submitted_s=0, due_s=400)
    totals.count_order(now=700, submitted_s=200, due_s=600)
    measures = measure(totals, 1800, Settings(site))
    assert (measures.units_per_hour, measures.orders_per_hour) == (240, 4)
    assert (measures.turnover_s, measures.order_offset_s, measures.late_fraction) == (
        300,
        -100,
        0.5,
    )
    assert (measures.pile_on, measures.distance_per_robot_m) == (3, 100)
    assert (measures.station_idle_fraction, measures.throughput_score) == (0.5, 0.5)


def test_a_slow_swap_lowers_the_bound(site):
    # Each visit takes 3 × 15 s, and 22 + 8 − 15 s of waiting: 180 units an hour at each station.
    measures = measure(Totals(units=180, pod_visits=60), 3600, Settings(site, swap_s=22))
    assert measures.throughput_score == 0.5
