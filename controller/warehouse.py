"""All that the controller knows, for the parts that decide and the rules that look."""

from collections.abc import Callable
from functools import cached_property

from controller.access import Access
from controller.events import Outbox
from controller.ground import Ground, survey
from controller.inventory import Inventory, InventoryState, Pod
from controller.measures import Totals
from controller.orders import OrderBook, OrderBookState
from controller.pod_table import PodTable
from controller.policies.rule import Rule
from controller.settings import Settings
from controller.traffic.control import Traffic
from controller.traffic.detours import Obstacles
from controller.traffic.roadmap import Roadmap
from controller.work import Phase, Station, Task, WorkState
from protocol.floor import Role


class Warehouse:
    rule: Callable[[str], Rule]
    """The rule in force for a decision. The lineup sets this."""

    def __init__(
        self,
        settings: Settings,
        out: Outbox,
        traffic: Traffic,
        inventory: InventoryState,
        orders: OrderBookState,
        work: WorkState,
        totals: Totals,
    ) -> None:
        self.settings, self.out, self.traffic, self.totals = settings, out, traffic, totals
        self.floor = settings.site.floor
        self.inventory = Inventory(inventory, self.floor, settings.pod_capacity)
        self.orders = OrderBook(orders, self.inventory, totals, settings, out)
        self.stations, self.tasks = work.stations, work.tasks
        self.bundles, self.completed_bundles = work.bundles, work.completed_bundles
        self.waves = work.waves
        self.ranks = {robot.name: rank for rank, robot in enumerate(settings.site.robots)}
        """Each robot's place in the fleet."""
        self.untold: set[str] = set()
        """The stations whose work has changed since they were last sent it."""
        self.drained: set[str] = set()
        """The robots whose batteries allow no new work."""
        self.access: Access | None = None
        """`None` while nothing is firmly in the way, and all can get everywhere."""
        self._grounds: dict[Roadmap, tuple[Obstacles, Ground]] = {}
        for task in self.tasks.values():
            if task.place is not None:
                self.inventory.vacant[task.place] = False

    def vacate(self, node: int) -> None:
        """No pod stands on the node, or is on its way there, any more."""
        self.inventory.vacant[node] = self.floor.nodes[node].role is Role.STORAGE

    def node_of(self, pod: Pod) -> int:
        """Where it is stored, or where the robot that carries it was last seen."""
        if pod.node is not None:
            return pod.node
        return self.last_seen(pod.robot or "")

    def last_seen(self, robot: str) -> int:
        return self.traffic.plans[robot].visits[0].node

    def is_busy(self, station: Station) -> bool:
        return bool(station.slots or station.bundles)

    @property
    def pods_meet_orders(self) -> bool:
        """Whether a pod gets the backlog's orders that it can fill, once it is at its station."""
        return self.rule("pick-order").needs == "pod" and self.rule("reuse").name != "never"

    def busy(self) -> list[str]:
        return [name for name, station in self.stations.items() if station.slots or station.bundles]

    @cached_property
    def pod_table(self) -> PodTable:
        return PodTable(self.inventory, self.orders.demand)

    def orders_ahead(self, pod: Pod) -> int | None:
        """How many orders come before the first that wants the pod, if any does."""
        slots = (slot for station in self.stations.values() for slot in station.slots.values())
        if any(not pod.free.keys().isdisjoint(slot.open) for slot in slots):
            return 0
        return self.orders.ahead_of(pod.free)

    def ground(self, robot: str) -> Ground:
        roadmap, obstacles = self.traffic.bodies[robot].roadmap, self.traffic.detours.obstacles
        known = self._grounds.get(roadmap)
        if known is None or known[0] is not obstacles:
            stations = [s.node for s in self.stations.values() if s.kind is Role.PICK]
            known = self._grounds[roadmap] = obstacles, survey(roadmap, stations)
        return known[1]

    def can_bring(self, pod: Pod, station: Station) -> bool:
        return self.access is None or self.access.can_bring(pod, station)

    def can_reach(self, robot: str, node: int) -> bool:
        return self.access is None or self.access.can_reach(robot, node)

    def bound_for(self, station: Station) -> list[Task]:
        return [self.tasks[robot] for robot in station.robots]

    def standing_at(self, station: Station) -> Task | None:
        return next((t for t in self.bound_for(station) if t.phase is Phase.AT_STATION), None)

    def is_in_the_way(self, standing: Task) -> bool:
        """Whether a robot with no business at this pod's station has long been stuck behind it."""
        traffic, queue = self.traffic, self.stations[standing.station or ""].robots
        since_s = self.out.now - self.settings.give_up_s
        return any(
            plan.record_at_s < since_s and not plan.halted and plan.robot not in queue
            for plan in traffic.held_up_by(standing.robot)
        )

    def usable_robots(self) -> list[str]:
        return list(filter(self.is_usable, self.ranks))

    def free_robots(self) -> list[str]:
        """The usable ones that have no task."""
        free = sorted(self.ranks.keys() - self.tasks.keys(), key=self.ranks.__getitem__)
        return list(filter(self.is_usable, free))

    def is_usable(self, robot: str) -> bool:
        plan = self.traffic.plans.get(robot)
        if plan is None or plan.halted or robot in self.drained:
            return False
        return self.access is None or robot not in self.access.trapped

    def seconds_to_go(self, task: Task, station: Station) -> float:
        """How far a task's robot is from a station, on an empty floor."""
        here = self.traffic.plans[task.robot].visits[0]
        roadmap = self.traffic.bodies[task.robot].roadmap
        return roadmap.to_go(station.node, loaded=True)[here.pose]
