from collections import Counter
from itertools import pairwise

import pytest

from controller.waves.greedy import greedy
from controller.waves.problem import Effort
from podfleet.errors import InputError
from podfleet.planning import waves_of
from podfleet.planning.waves import totals
from podfleet.scenario import load_scenario
from podfleet.stocking import generated_stock


@pytest.fixture(scope="module")
def kizil():
    return waves_of(load_scenario("kizil"))


def test_kizil_has_five_waves_of_600_single_lines_and_about_705_units(kizil):
    assert [len(wave.orders) for wave in kizil] == [600] * 5
    assert {len(lines) for wave in kizil for lines in wave.orders.values()} == {1}
    assert sum(totals(wave.orders).total() for wave in kizil) / 5 == pytest.approx(705, abs=15)
    assert len({order for wave in kizil for order in wave.orders}) == 3000
    assert all(totals(wave.orders) <= totals(wave.pods) for wave in kizil)
    assert (kizil[0].setup_s, kizil[0].unit_s) == (120, 60)


def test_the_further_skus_of_a_kizil_customer_come_from_one_family(kizil):
    skus = [sku for wave in kizil for lines in wave.orders.values() for sku in lines]
    families = [(int(sku.removeprefix("sku-")) - 1) // 5 for sku in skus]
    related = sum(one == other for one, other in pairwise(families))
    assert related / len(skus) == pytest.approx(0.15 / 1.15, abs=0.025)


def test_similar_stock_serves_new_waves_with_fewer_visits(kizil):
    similar = waves_of(load_scenario("kizil", ["stock.layout=similar"]))

    def visits(waves):
        return sum(len(each) for wave in waves for each in greedy(wave, Effort()).visits.values())

    assert [wave.orders for wave in similar] == [wave.orders for wave in kizil]
    assert visits(similar) < visits(kizil)


def test_zhu_has_each_sku_on_three_pods_and_five_on_each_pod():
    pods = generated_stock(load_scenario("zhu"), 300).pods
    assert {len(units) for units in pods.values()} == {5}
    copies = Counter(sku for units in pods.values() for sku in units)
    assert (len(copies), set(copies.values())) == (500, {3})


def test_zhu_has_100_to_120_orders_of_1_to_3_lines():
    waves = waves_of(load_scenario("zhu", ["waves.count=40"]))
    sizes = [len(wave.orders) for wave in waves]
    assert 100 <= min(sizes) < 103
    assert 117 < max(sizes) <= 120
    assert {len(lines) for lines in waves[0].orders.values()} == {1, 2, 3}
    assert (len(waves[0].stations), waves[0].setup_s, waves[0].unit_s) == (2, 10, 0)


def test_a_visits_times_follow_from_the_stations_unless_they_are_set():
    def times(*overrides):
        scenario = load_scenario("merschformann", overrides)
        return scenario.setup_s, scenario.unit_s

    assert times() == (0, 15)
    assert times("stations.handle_s=9") == (pytest.approx(5.45 + 8 - 9), 9)
    assert times("waves.setup_s=2m", "waves.unit_s=0") == (120, 0)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("waves.size=5000", "cannot cover a wave of 5,000 orders"),
        ("stock.fill=0", "its stock of 0 units cannot cover"),
        ("robots.count=0", "a plan needs a robot"),
        ("waves.unit_s=0", "a visit must take at least"),
        ("waves.spread=100", r"spread \(100\) must be less than size"),
        ("stock.copies=7", "6 pods of capacity 500 cannot hold each of 20 SKUs on 7"),
        ("stock.copies=6", "6 pods of capacity 500 cannot hold each of 20 SKUs on 6"),
    ],
)
def test_a_scenario_that_gives_no_waves_says_why(override, message):
    with pytest.raises(InputError, match=message):
        waves_of(load_scenario("lab", [override]))
