"""Whole simulations on random floors, judged by the referee."""

from random import Random

import pytest

from podfleet.errors import InputError
from podfleet.running import run_simulation
from tests.floors import random_map
from tests.sites import setup_of


def random_site(seed, folder):
    """A floor that the check accepts, with a mixed fleet, faults and a file of orders."""
    random = Random(seed)
    rows = [
        f"o{order},s{random.randrange(12)},{random.randint(1, 6)}"
        for order in range(12)
        for _ in range(random.randint(1, 3))
    ]
    (folder / "orders.csv").write_text("\n".join(["order,sku,quantity", *rows]))
    while True:
        robots = random.randint(1, 8)
        overrides = [
            f"seed={seed}",
            f"floor.map='''{random_map(random)}'''",
            f"robots.count={robots}",
            f"robots.each.r1.speed={random.choice([0.3, 1.5, 3])}",
            f"robots.each.r1.radius_m={random.choice([0.2, 0.47])}",
            f"stations.queue={random.choice([1, 2, 4])}",
            f"orders.split={random.choice(['true', 'false'])}",
            f"faults.delay={random.choice([0, 0.1, 0.4])}",
            "faults.message_loss=0.05",
            "stock.bundle=[1, 4]",
        ]
        (folder / "site.toml").write_text("version = 1")
        try:
            return setup_of(folder / "site.toml", *overrides, orders=folder / "orders.csv")
        except InputError as error:
            if "map" not in str(error):
                raise


@pytest.mark.parametrize("seed", range(24))
def test_every_order_completes_and_the_referee_finds_nothing(seed, tmp_path):
    setup = random_site(seed, tmp_path)
    result = run_simulation(setup, duration_s=None)
    assert result.failures == ()
    assert (result.collisions, result.release_overlaps, result.stock_error) == (0, 0, 0)
    assert (result.orders_completed, result.units_picked) == (12, setup.orders.units)


def test_one_seed_gives_one_result_and_another_seed_another():
    def simulate(seed):
        faults = ("faults.delay=0.1", "faults.message_loss=0.05")
        return run_simulation(setup_of("demo", f"seed={seed}", *faults), duration_s=600)

    assert simulate(1) == simulate(1) != simulate(2)
