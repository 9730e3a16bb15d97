"""A storage decision as numbers that mean the same on any floor."""

from math import log, log1p

import numpy as np
from numpy.typing import NDArray

from controller.inventory import Pod
from controller.traffic.roadmap import Nodes
from controller.warehouse import Warehouse

Features = NDArray[np.float32]

NAMES = (
    *("from_robot", "to_next_pod", "to_picking", "place_rank"),
    *("has_next_pod", "pod_turnover", "pod_is_wanted", "pod_wait", "vacancy"),
)
"""Users' trained policies rest on these, so none may be added, moved or changed."""
LIMIT = 8.0
"""No feature is further from 0."""

_LEAST_TURNOVER = 1e-3


def describe(
    warehouse: Warehouse, robot: str, pod: Pod, next_pod: Pod | None, places: Nodes
) -> Features:
    """A row for each place, and a column for each of `NAMES`."""
    roadmap, ground = warehouse.traffic.bodies[robot].roadmap, warehouse.ground(robot)
    pods, book = warehouse.inventory.pods, warehouse.orders
    ahead = warehouse.orders_ahead(pod)
    columns = np.empty((len(NAMES), len(places)), np.float32)
    columns[0] = roadmap.seconds_from(warehouse.last_seen(robot), True, places)
    columns[1] = roadmap.seconds_to(warehouse.node_of(next_pod), False, places) if next_pod else 0
    columns[2] = ground.to_picking[places]
    columns[:3] *= 1 / ground.mean_s
    columns[3] = ground.rank[places]
    rows = columns.T
    rows[:, 4:] = (
        next_pod is not None,
        log(_relative_turnover(warehouse, pod) + _LEAST_TURNOVER),
        ahead is not None,
        log1p((len(book.backlog) if ahead is None else ahead) / len(pods)),
        len(places) / len(warehouse.floor.storage),
    )
    return np.minimum(rows, LIMIT, out=rows)


def _relative_turnover(warehouse: Warehouse, pod: Pod) -> float:
    """Beside the mean pod's, if each SKU's is shared by the pods that hold it."""
    turnover, inventory = warehouse.orders.turnover, warehouse.inventory
    own = sum([turnover[sku] / len(inventory.offering[sku]) for sku in pod.free])
    return max(own, 0.0) * len(inventory.pods) / (sum(turnover.values()) or 1.0)
