"""Waves for testing the methods that keep each order at one station."""

from collections import Counter

import numpy as np

from controller.waves.problem import Pick, PodVisit, Wave


def wave_of(orders, pods, *, stations="a", travel_s=5.0, between_s=1.0, robots=2, **times):
    """Travel is one number, or a row for each pod."""
    between = between_s * (1 - np.eye(len(pods)))
    travel = np.broadcast_to(np.array(travel_s, float), (len(pods), len(stations)))
    times = {"setup_s": 10.0, "unit_s": 0.0} | times
    return Wave(orders, pods, list(stations), travel, lambda: between, robots, **times)


def visit(pod, *picks):
    return PodVisit(pod, tuple(Pick(*pick) for pick in picks))


def plentiful(seed, *, orders=40, skus=150, pods=90, stations=2, robots=3):
    """Like the paper's instances: lines of one unit, and each SKU on three pods."""
    random = np.random.default_rng(seed)
    lines = {
        f"o{n}": {f"s{sku}": 1 for sku in random.choice(skus, random.integers(1, 4), replace=False)}
        for n in range(orders)
    }
    stock = {}
    for sku in sorted({sku for order in lines.values() for sku in order}):
        for pod in random.choice(pods, 3, replace=False):
            stock.setdefault(f"p{pod}", {})[sku] = orders
    return _placed(random, lines, stock, stations, robots, 10.0, 0.0)


def awkward(seed):
    """Large lines, stock that barely covers them, and any number of stations and robots."""
    random = np.random.default_rng(seed)
    skus, pods = random.integers(1, 9), random.integers(1, 12)
    lines = {
        f"o{n}": {
            f"s{sku}": int(random.choice([1, 1, 2, 5, 40]))
            for sku in random.choice(skus, random.integers(1, min(skus, 4) + 1), replace=False)
        }
        for n in range(random.integers(1, 14))
    }
    stock = {}
    for sku, units in sum(map(Counter, lines.values()), Counter()).items():
        total = units * random.choice([1, 1, 2, 9])
        for pod, held in enumerate(random.multinomial(total, random.dirichlet([0.5] * pods))):
            if held:
                stock.setdefault(f"p{pod}", {})[sku] = int(held)
    stations, robots = random.choice([1, 2, 3, 12]), int(random.choice([1, 2, 30]))
    setup_s, unit_s = [(10.0, 0.0), (5.0, 8.0), (0.0, 3.0), (0.0, 0.0)][random.integers(4)]
    return _placed(random, lines, stock, stations, robots, setup_s, unit_s)


def _placed(random, lines, stock, stations, robots, setup_s, unit_s):
    between = random.uniform(0, 8, (len(stock), len(stock))) * (1 - np.eye(len(stock)))
    travel = random.uniform(2, 24, (len(stock), stations))
    names = [f"station{n}" for n in range(stations)]
    return Wave(lines, stock, names, travel, lambda: between, robots, setup_s, unit_s)
