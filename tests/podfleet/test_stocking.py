from collections import Counter

import pytest

from controller.snapshot import Snapshot
from podfleet.errors import InputError
from podfleet.scenario import load_scenario
from podfleet.stocking import generated_stock
from tests.sites import setup_of, stocked


def pods_of(setup):
    return Snapshot.from_bytes(setup.saved).inventory


def test_generated_stock_fills_the_pods_to_the_scenarios_share():
    inventory = pods_of(setup_of("demo"))
    used = [
        sum(inventory.sizes[sku] * units for sku, units in pod.units.items())
        for pod in inventory.pods.values()
    ]
    assert max(used) <= 500
    assert sum(used) / (500 * len(used)) == pytest.approx(0.7, abs=0.002)


def test_stock_for_an_order_file_is_exactly_what_it_asks_for_even_when_pods_end_up_full(tmp_path):
    (tmp_path / "orders.csv").write_text("order,sku,qty\nA,nut,2500\nB,nut,100\nB,bolt,400\n")
    pods = pods_of(setup_of("lab", "pods.count=6", orders=tmp_path / "orders.csv")).pods.values()
    assert sum((Counter(pod.units) for pod in pods), Counter()) == {"nut": 2600, "bolt": 400}
    assert {sum(pod.units.values()) for pod in pods} == {500}


def test_an_order_file_too_large_for_the_pods_is_refused(tmp_path):
    (tmp_path / "orders.csv").write_text("order,sku,qty\nA,nut,3001\n")
    with pytest.raises(InputError, match=r"orders.csv needs room for 3001 units, and 6 pods hold"):
        setup_of("lab", "pods.count=6", orders=tmp_path / "orders.csv")


def test_a_stock_file_names_its_pods_and_the_others_stay_empty(tmp_path):
    pods = pods_of(stocked(tmp_path, {"left": {"nut": 2}, "p1": {"nut": 3}}, "pods.count=3")).pods
    assert {pod.id: pod.units for pod in pods.values()} == {
        "left": {"nut": 2},
        "p1": {"nut": 3},
        "p2": {},
    }


@pytest.mark.parametrize(
    ("pods", "message"),
    [
        ({"a": {"nut": 300, "bolt": 201}}, r"line 3: pod .a. would hold 501 units"),
        ({name: {"nut": 1} for name in "abc"}, "names 3 pods, and the scenario has 2"),
    ],
)
def test_a_stock_file_that_does_not_fit_is_refused(tmp_path, pods, message):
    with pytest.raises(InputError, match=message):
        stocked(tmp_path, pods, "pods.count=2")


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("fill", "size"), [(0.05, [2, 8]), (0.95, [2, 8]), (1, [3, 3])])
def test_similar_stock_is_the_same_units_and_fits_the_pods(seed, fill, size):
    overrides = [f"seed={seed}", f"stock.fill={fill}", f"stock.unit_size={size}", "waves.size=5"]
    usual = generated_stock(load_scenario("lab", overrides), 12)
    similar = generated_stock(load_scenario("lab", [*overrides, "stock.layout=similar"]), 12)
    assert sum(similar.pods.values(), Counter()) == sum(usual.pods.values(), Counter())
    sizes = {sku.name: sku.size for sku in usual.catalogue.skus}
    assert all(sum(sizes[s] * n for s, n in pod.items()) <= 500 for pod in similar.pods.values())


def test_skus_that_were_bought_together_share_a_pod(tmp_path):
    rows = [f"{pair},{pair}{side},5" for side in "12" for pair in "abcdef"]
    (tmp_path / "orders.csv").write_text("\n".join(["order,sku,qty", *rows]))
    small = ["pods.capacity=10", "stock.bundle=[5, 5]", "stock.unit_size=[1, 1]"]
    setup = setup_of("lab", *small, "stock.layout=similar", orders=tmp_path / "orders.csv")
    pods = sorted(sorted(pod.units) for pod in pods_of(setup).pods.values())
    assert pods == [[f"{pair}1", f"{pair}2"] for pair in "abcdef"]
