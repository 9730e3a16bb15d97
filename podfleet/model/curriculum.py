"""The warehouses that a storage rule is trained on."""

from collections.abc import Sequence
from random import Random

from podfleet.scenario import Scenario, load_scenario

FIRST_SEED = 1_000_000
"""Training uses no seed under this, so studies with the usual ones meet orders that it has not."""


def scenarios(name: str | None, overrides: Sequence[str], count: int, seed: int) -> list[Scenario]:
    """With no `name`: `rimele` at all skews, and for a third of them on generated floors."""
    random, found = Random(f"{seed}/curriculum"), []
    for index in range(count):
        varied = [] if name else [f"stock.skew={random.uniform(0.3, 1):.2f}"]
        is_elsewhere = not name and index % 3 == 2
        varied += _other_fleet(random) if is_elsewhere else []
        own_seed = f"seed={FIRST_SEED + seed * count + index}"
        found.append(load_scenario(name or "rimele", [*varied, *overrides, own_seed]))
        if is_elsewhere:
            generated = found[-1].floor.model_copy(update={"map": None})
            found[-1] = found[-1].model_copy(update={"floor": generated})
    return found


def _other_fleet(random: Random) -> list[str]:
    rows, columns, stations = random.randint(4, 8), random.randint(3, 7), random.randint(1, 2)
    pods = round(8 * rows * columns * random.uniform(0.8, 0.9))
    return [
        *(f"floor.block_rows={rows}", f"floor.block_columns={columns}", "floor.hall_width=2"),
        *(f"stations.pick={stations}", "stations.replenish=0", f"robots.count={4 * stations}"),
        *(f"pods.count={pods}", f"stock.skus={pods}"),
        f"orders.arrivals={random.choice(['backlog', 'poisson'])}",
        "orders.due_soonest=9h36m",
    ]
