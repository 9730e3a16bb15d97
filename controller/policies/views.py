"""What a rule may see. Nothing here can change the warehouse."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Generic, Literal, TypeVar, overload

import numpy as np

from controller import inventory, orders, work
from controller.traffic.poses import Nodes, Seconds
from controller.traffic.roadmap import Roadmap
from controller.warehouse import Warehouse
from protocol.floor import Role

T = TypeVar("T")
F = TypeVar("F")


class Lens(Generic[T]):
    """A read-only face of one thing. Two faces of the same thing are equal."""

    __slots__ = ("_it", "_warehouse")

    def __init__(self, warehouse: Warehouse, it: T) -> None:
        self._warehouse, self._it = warehouse, it

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lens) and other._it is self._it

    def __hash__(self) -> int:
        return id(self._it)


class Faces(Sequence[F]):
    """The faces of many things, each made only when it is looked at."""

    __slots__ = ("_face", "_things")

    def __init__(self, face: Callable[[Any], F], things: Sequence[Any] | Nodes) -> None:
        self._face, self._things = face, things

    def __len__(self) -> int:
        return len(self._things)

    def __iter__(self) -> Iterator[F]:
        return map(self._face, self._things)

    @overload
    def __getitem__(self, index: int) -> F: ...
    @overload
    def __getitem__(self, index: slice) -> list[F]: ...
    def __getitem__(self, index: int | slice) -> F | list[F]:
        if isinstance(index, slice):
            return list(map(self._face, self._things[index]))
        return self._face(self._things[index])

    def __repr__(self) -> str:
        return repr(list(self))


class Pod(Lens[inventory.Pod]):
    __slots__ = ()

    @property
    def id(self) -> str:
        return self._it.id

    @property
    def units(self) -> Mapping[str, int]:
        """Its units by SKU, less those already promised to a pick."""
        return MappingProxyType(self._it.free)

    @property
    def node(self) -> int:
        """Where it is stored, or where the robot that carries it was last seen."""
        return self._warehouse.node_of(self._it)

    @property
    def home(self) -> int:
        """Where it stood when the run began."""
        return self._it.home

    @property
    def stored(self) -> bool:
        return self._it.node is not None

    @property
    def room(self) -> int:
        """Its space that is neither used nor kept for a replenishment."""
        return self._warehouse.inventory.room(self._it)

    @property
    def incoming(self) -> int:
        """Its space that is kept for replenishments."""
        return self._it.incoming

    def offers(self, wanted: Mapping[str, int]) -> int:
        """How many of the wanted units it can give."""
        return self._it.offers(wanted)

    def __repr__(self) -> str:
        return f"Pod({self.id!r})"


class Order(Lens[orders.Order]):
    __slots__ = ()

    @property
    def id(self) -> str:
        return self._it.id

    @property
    def lines(self) -> Mapping[str, int]:
        return MappingProxyType(self._it.lines)

    @property
    def submitted_s(self) -> float:
        return self._it.submitted_s

    @property
    def due_s(self) -> float:
        return self._it.due_s

    def __repr__(self) -> str:
        return f"Order({self.id!r})"


class Slot(Lens[work.Slot]):
    """An order at a pick station."""

    __slots__ = ()

    @property
    def order(self) -> Order:
        return Order(self._warehouse, self._warehouse.orders.open[self._it.order])

    @property
    def open(self) -> Mapping[str, int]:
        """Its units for which no pod has been chosen."""
        return MappingProxyType(self._it.open)

    @property
    def since_s(self) -> float:
        return self._it.since_s


class Replenishment(Lens[work.Bundle]):
    __slots__ = ()

    @property
    def sku(self) -> str:
        return self._it.sku

    @property
    def quantity(self) -> int:
        return self._it.quantity

    @property
    def volume(self) -> int:
        return self._it.volume

    @property
    def pod(self) -> Pod | None:
        pod = self._warehouse.inventory.pods.get(self._it.pod or "")
        return Pod(self._warehouse, pod) if pod else None

    @property
    def station(self) -> "Station | None":
        station = self._warehouse.stations.get(self._it.station or "")
        return Station(self._warehouse, station) if station else None


class Station(Lens[work.Station]):
    __slots__ = ()

    @property
    def name(self) -> str:
        return self._it.name

    @property
    def kind(self) -> Literal["pick", "replenish"]:
        return "pick" if self._it.kind is Role.PICK else "replenish"

    @property
    def node(self) -> int:
        return self._it.node

    @property
    def slots(self) -> list[Slot]:
        """Its orders, oldest first."""
        return [Slot(self._warehouse, slot) for slot in self._it.slots.values()]

    @property
    def replenishments(self) -> list[Replenishment]:
        bundles = self._warehouse.bundles
        return [Replenishment(self._warehouse, bundles[name]) for name in self._it.bundles]

    @property
    def busy(self) -> bool:
        """Whether it has any order or replenishment."""
        return self._warehouse.is_busy(self._it)

    @property
    def room(self) -> int:
        """Its free slots; at a replenishment station, its free space."""
        settings, bundles = self._warehouse.settings, self._warehouse.bundles
        if self._it.kind is Role.PICK:
            return max(settings.slots - len(self._it.slots), 0)
        return settings.replenish_capacity - sum(bundles[b].volume for b in self._it.bundles)

    @property
    def inbound(self) -> list[Pod]:
        """The pods that stand at it, are on their way or are being fetched for it."""
        pods = self._warehouse.inventory.pods
        return [Pod(self._warehouse, pods[t.pod]) for t in self._warehouse.bound_for(self._it)]

    @property
    def pod(self) -> Pod | None:
        """The pod that stands at it."""
        task = self._warehouse.standing_at(self._it)
        return Pod(self._warehouse, self._warehouse.inventory.pods[task.pod]) if task else None

    @property
    def served_s(self) -> float:
        """When a robot last set out for it."""
        return self._it.served_s

    def __repr__(self) -> str:
        return f"Station({self.name!r})"


class Robot:
    __slots__ = ("_name", "_warehouse")

    def __init__(self, warehouse: Warehouse, name: str) -> None:
        self._warehouse, self._name = warehouse, name

    @property
    def name(self) -> str:
        return self._name

    @property
    def node(self) -> int:
        """Where it was last seen."""
        return self._warehouse.last_seen(self._name)

    @property
    def free(self) -> bool:
        return self._name not in self._warehouse.tasks

    @property
    def _roadmap(self) -> Roadmap:
        return self._warehouse.traffic.bodies[self._name].roadmap

    def seconds_from(self, node: int, *, loaded: bool) -> Seconds:
        """Its travel time from `node` to every node, on a floor without other robots."""
        return self._roadmap.seconds_from(node, loaded)

    def seconds_to(self, node: int, *, loaded: bool) -> Seconds:
        """Its travel time from every node to `node`, on a floor without other robots."""
        return self._roadmap.seconds_to(node, loaded)

    def seconds_to_picking(self) -> Seconds:
        """Its travel time with a pod from every node to the nearest pick station."""
        return self._warehouse.ground(self._name).to_picking.copy()

    def __repr__(self) -> str:
        return f"Robot({self._name!r})"


class View:
    """The whole warehouse."""

    __slots__ = ("_warehouse",)

    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse = warehouse

    @property
    def now_s(self) -> float:
        return self._warehouse.out.now

    @property
    def stations(self) -> list[Station]:
        return [Station(self._warehouse, s) for s in self._warehouse.stations.values()]

    @property
    def busy(self) -> list[str]:
        """The names of the stations that are `busy`."""
        return self._warehouse.busy()

    @property
    def robots(self) -> list[Robot]:
        """The robots that can be given work."""
        return [Robot(self._warehouse, name) for name in self._warehouse.usable_robots()]

    @property
    def demand(self) -> Mapping[str, int]:
        """The units that orders in the backlog or at a station want, and have no pod for."""
        return MappingProxyType(self._warehouse.orders.demand)

    @property
    def turnover(self) -> Mapping[str, float]:
        """Units ordered of each SKU so far, and a twentieth of its first stock as a first guess."""
        return MappingProxyType(self._warehouse.orders.turnover)

    @property
    def pods(self) -> list[Pod]:
        return [Pod(self._warehouse, pod) for pod in self._warehouse.inventory.pods.values()]

    @property
    def storage_places(self) -> Nodes:
        return np.array(self._warehouse.floor.storage, dtype=np.intp)

    def position(self, node: int) -> tuple[float, float]:
        """A node's x and y, in metres."""
        found = self._warehouse.floor.nodes[node]
        return found.x, found.y

    def unit_size(self, sku: str) -> int:
        return self._warehouse.inventory.sizes[sku]

    def pod(self, pod_id: str) -> Pod:
        return Pod(self._warehouse, self._warehouse.inventory.pods[pod_id])

    def pods_with(self, sku: str) -> list[Pod]:
        pods = self._warehouse.inventory.offering[sku]
        return [Pod(self._warehouse, pods[pod_id]) for pod_id in sorted(pods)]

    def orders_wanting(self, sku: str) -> list[Order]:
        """The backlog's orders with a line of this SKU, oldest first."""
        book = self._warehouse.orders
        orders = filter(book.is_on_offer, book.wanting[sku].values())
        return [Order(self._warehouse, order) for order in orders]
