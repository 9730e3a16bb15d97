"""A storage decision as numbers that mean the same on any floor."""

from math import log, log1p

import numpy as np
from numpy.typing import NDArray

from controller.ground import Ground
from controller.inventory import Pod
from controller.traffic.poses import Nodes
from controller.traffic.roadmap import Roadmap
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
_CACHED_NODES = 1_000_000


def describe(
    warehouse: Warehouse, robot: str, pod: Pod, next_pod: Pod | None, places: Nodes
) -> Features:
    """A row for each place, and a column for each of `NAMES`."""
    roadmap, ground = warehouse.traffic.bodies[robot].roadmap, warehouse.ground(robot)
    pods, book = warehouse.inventory.pods, warehouse.orders
    ahead = warehouse.orders_ahead(pod)
    rows = _from(warehouse.last_seen(robot), roadmap, ground).take(places, 0)
    if next_pod:
        rows[:, 1] = _to(warehouse.node_of(next_pod), roadmap, ground)[places]
    rows[:, 4:] = (
        1.0 if next_pod else 0.0,
        min(log(_relative_turnover(warehouse, pod) + _LEAST_TURNOVER), LIMIT),
        0.0 if ahead is None else 1.0,
        min(log1p((len(book.backlog) if ahead is None else ahead) / len(pods)), LIMIT),
        np.count_nonzero(warehouse.inventory.vacant) / len(warehouse.floor.storage),
    )
    return rows


def _from(node: int, roadmap: Roadmap, ground: Ground) -> Features:
    """For every node, the features that depend only on where the robot is."""
    if (table := ground.tables.get((node, True))) is None:
        table = np.zeros((len(ground.rank), len(NAMES)), np.float32)
        table[:, 0] = roadmap.seconds_from(node, True) / ground.mean_s
        table[:, 2], table[:, 3] = ground.to_picking / ground.mean_s, ground.rank
        _keep(ground, (node, True), table)
    return table


def _to(node: int, roadmap: Roadmap, ground: Ground) -> Features:
    if (table := ground.tables.get((node, False))) is None:
        _keep(ground, (node, False), table := roadmap.seconds_to(node, False) / ground.mean_s)
    return table


def _keep(ground: Ground, key: tuple[int, bool], table: Features) -> None:
    np.minimum(table, LIMIT, out=table)
    if len(ground.tables) * len(table) > _CACHED_NODES:
        ground.tables.clear()
    ground.tables[key] = table


def _relative_turnover(warehouse: Warehouse, pod: Pod) -> float:
    """Beside the mean pod's, if each SKU's is shared by the pods that hold it."""
    turnover, inventory = warehouse.orders.turnover, warehouse.inventory
    own = 0.0
    for sku in pod.free:
        own += turnover[sku] / len(inventory.offering[sku])
    return max(own, 0.0) * len(inventory.pods) / (sum(turnover.values()) or 1.0)
