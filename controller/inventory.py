"""Every unit on every pod, and where the pods stand."""

from collections.abc import Iterable, Mapping

import numpy as np
from msgspec import Struct, field

from controller.counts import add
from protocol.floor import Floor


class Pod(Struct, eq=False):
    id: str
    node: int | None
    """Where it is stored; `None` while a robot carries it."""
    home: int
    """Where it stood first."""
    units: dict[str, int]
    free: dict[str, int]
    """The units that no pick is promised."""
    incoming: int = 0
    """Space kept for replenishments."""
    used: int = 0
    robot: str | None = None

    def offers(self, wanted: Mapping[str, int]) -> int:
        units = 0
        for sku, free in self.free.items():
            if sku in wanted:
                units += min(free, wanted[sku])
        return units


class InventoryState(Struct):
    sizes: dict[str, int]
    """The space that a unit of each SKU takes."""
    pods: dict[str, Pod]
    claimed: dict[str, int] = field(default_factory=dict)
    """Units that accepted orders will take."""
    changed: set[str] = field(default_factory=set)
    """The SKUs whose availability has changed since this was last emptied."""


class Inventory:
    def __init__(self, state: InventoryState, floor: Floor, pod_capacity: int) -> None:
        self.sizes, self.pods, self._claimed = state.sizes, state.pods, state.claimed
        self.pod_capacity = pod_capacity
        self.capacity = pod_capacity * len(self.pods)
        self.offering: dict[str, dict[str, Pod]] = {sku: {} for sku in self.sizes}
        """For each SKU, the pods that have free units of it."""
        self._on_hand = dict.fromkeys(self.sizes, 0)
        self.changed = state.changed
        self.unsaved: set[str] = set()
        """The pods that have changed since this was last emptied."""
        self.touched_pods: set[str] = set()
        self.touched_skus: set[str] = set()
        """The same for the `PodTable`, and the SKUs for which demand may have changed."""
        self.vacant = np.zeros(len(floor.nodes), dtype=np.bool_)
        """The storage places that have no pod and expect none."""
        self.vacant[list(floor.storage)] = True
        for pod in self.pods.values():
            pod.used = 0
            for sku, units in pod.units.items():
                pod.used += self.sizes[sku] * units
                self._on_hand[sku] += units
            for sku in pod.free:
                self.offering[sku][pod.id] = pod
            if pod.node is not None:
                self.vacant[pod.node] = False
        self.used = sum(pod.used for pod in self.pods.values())

    def volume(self, units: Mapping[str, int]) -> int:
        return sum(self.sizes[sku] * count for sku, count in units.items())

    def room(self, pod: Pod) -> int:
        return self.pod_capacity - pod.used - pod.incoming

    def available(self, sku: str) -> int:
        """The units that no order has claimed."""
        return self._on_hand[sku] - self._claimed.get(sku, 0)

    def tell_of(self, skus: Iterable[str]) -> None:
        self.changed.update(sku for sku in skus if sku in self.sizes)

    def move(self, pod: Pod, node: int | None) -> None:
        pod.node = node
        self._touch(pod)

    def keep_space(self, pod: Pod, volume: int) -> None:
        """Keep space for a replenishment; a negative number gives it back."""
        pod.incoming += volume
        self._touch(pod)

    def claim(self, sku: str, units: int) -> None:
        add(self._claimed, sku, units)
        self.touched_skus.add(sku)
        self.changed.add(sku)

    def promise(self, pod: Pod, sku: str, units: int) -> None:
        """Set units aside for a pick; a negative number gives them back."""
        add(pod.free, sku, -units)
        self.touched_skus.add(sku)
        self._touch(pod)
        if sku in pod.free:
            self.offering[sku][pod.id] = pod
        else:
            del self.offering[sku][pod.id]

    def take(self, pod: Pod, sku: str, units: int) -> None:
        """Record the pick of units that were claimed and promised."""
        add(self._claimed, sku, -units)
        self._change(pod, sku, -units)

    def put(self, pod: Pod, sku: str, units: int) -> None:
        """Record the arrival of units for which space was kept."""
        pod.incoming -= self.sizes[sku] * units
        self._change(pod, sku, units)
        self.promise(pod, sku, -units)
        self.changed.add(sku)

    def write_off(self, pod: Pod, sku: str) -> int:
        """Forget the pod's units of a SKU, none of them promised. Returns how many there were."""
        if units := pod.units.get(sku, 0):
            self.promise(pod, sku, units)
            self._change(pod, sku, -units)
            self.changed.add(sku)
        return units

    def _touch(self, pod: Pod) -> None:
        self.unsaved.add(pod.id)
        self.touched_pods.add(pod.id)

    def _change(self, pod: Pod, sku: str, units: int) -> None:
        add(pod.units, sku, units)
        self._touch(pod)
        self._on_hand[sku] += units
        pod.used += self.sizes[sku] * units
        self.used += self.sizes[sku] * units
