"""The scenario `large`, for a fleet of another size."""

from math import ceil

from podfleet.scenario import load_scenario

_MOST_ROWS = 333
"""A floor that would be longer grows wider, and gets no more stations."""
_MOST_BACKLOG = 5_000


def large_for(robots: int) -> list[str]:
    """The overrides that keep its floor, stations, pods, SKUs and backlogs in proportion."""
    large = load_scenario("large")
    share = robots / large.robots.count

    def scaled(count: int | None, most: int = 1_000_000) -> int:
        return min(max(round((count or 0) * share), 1), most)

    rows = ceil(large.floor.block_rows * share)
    values = {
        "robots.count": robots,
        "floor.block_rows": min(rows, _MOST_ROWS),
        "floor.block_columns": ceil(large.floor.block_columns * max(rows / _MOST_ROWS, 1)),
        "stations.pick": scaled(large.stations.pick, _MOST_ROWS // 2),
        "stations.replenish": scaled(large.stations.replenish, _MOST_ROWS // 2),
        "pods.count": scaled(large.pods.count),
        "stock.skus": scaled(large.stock.skus),
        "orders.backlog": scaled(large.orders.backlog, _MOST_BACKLOG),
        "replenishment.backlog": scaled(large.replenishment.backlog, _MOST_BACKLOG),
    }
    return [f"{key}={value}" for key, value in values.items()]
