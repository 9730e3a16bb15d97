"""Telling the operator what is trapped, and by what, in two lines at most."""

from collections.abc import Sequence

import numpy as np

from controller.access import Access
from controller.warehouse import Warehouse
from protocol.floor import Role
from protocol.prose import first_few

_NAMED = 3


def closed(warehouse: Warehouse) -> list[str]:
    ids = [warehouse.floor.nodes[node].id for node in warehouse.traffic.detours.obstacles.closed]
    return [f"closed: {_some('node', ids)}"] if ids else []


def cut_off(warehouse: Warehouse) -> list[str]:
    if (access := warehouse.access) is None:
        return []
    pods = access.cut_off_from(warehouse.stations.values())
    things = {
        "station": [name for name in warehouse.stations if name not in access.served],
        "robot": sorted(access.trapped),
        "pod": [pod.id for pod in pods] if access.served else [],
    }
    if not (said := [_some(kind, names) for kind, names in things.items() if names]):
        return []
    if waiting := _waiting_orders(warehouse, access):
        said.append(f"{_some('order', waiting)} must wait")
    return [f"cut off by {first_few(_culprits(warehouse, access), _NAMED)}: {'; '.join(said)}"]


def _waiting_orders(warehouse: Warehouse, access: Access) -> list[str]:
    book = warehouse.orders
    stations = [s for s in warehouse.stations.values() if s.kind is Role.PICK]
    one_each = {id(access.served[s.name]): s for s in stations if s.name in access.served}
    offering = warehouse.inventory.offering
    slotted = [
        slot.order
        for station in stations
        for slot in station.slots.values()
        if not all(
            any(access.can_bring(pod, station) for pod in offering[sku].values())
            for sku in slot.open
        )
    ]
    queued = set(book.backlog).intersection(
        *(access.unfillable(s, book) for s in one_each.values())
    )
    waiting = {*slotted, *queued}
    return [f"{name!r:.40}" for name in book.open if name in waiting]


def _culprits(warehouse: Warehouse, access: Access) -> list[str]:
    """The obstacles that hold a pod or border on what is out of use; failing that, all."""
    floor, traffic = warehouse.floor, warehouse.traffic
    layout, obstacles, count = traffic.layout, traffic.detours.obstacles, len(floor.nodes)
    in_use = np.zeros(count, dtype=np.bool_)
    for zone in access.served.values():
        in_use |= zone.core[True] | zone.places

    def does_harm(node: int) -> bool:
        beside = layout.successors[node] + layout.predecessors[node]
        lost = (n for n in beside if not in_use[n] and n not in traffic.detours.walls)
        return floor.nodes[node].role is not Role.AISLE or any(lost)

    harm: dict[str, bool] = {}
    for node, name in sorted(obstacles.covered.items(), key=lambda pair: pair[1]):
        if node < count and (plan := traffic.plans.get(name)):
            words = f"{name:.150} at {floor.nodes[plan.visits[0].node].id}"
            harm[words] = harm.get(words, False) or plan.loaded or does_harm(node)
    harm |= {f"pod {pod} at {floor.nodes[node].id}": True for node, pod in obstacles.strays.items()}
    if obstacles.closed:
        harm["the closed nodes"] = any(map(does_harm, obstacles.closed))
    return [words for words, harms in harm.items() if harms] or list(harm)


def _some(kind: str, names: Sequence[str]) -> str:
    return f"{kind}{'s' * (len(names) > 1)} {first_few(names, _NAMED)}"
