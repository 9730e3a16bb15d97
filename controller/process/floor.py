"""The warehouse as the rules see it in the model: robots are where their last trip ended."""

from dataclasses import dataclass, replace

from controller.events import Outbox
from controller.inventory import Pod
from controller.process.backlog import Backlog, Line
from controller.settings import Settings, clearance_m
from controller.snapshot import Snapshot
from controller.traffic.control import Traffic
from controller.traffic.layout import Layout
from controller.traffic.planner import TrafficSettings
from controller.traffic.roadmap import Roadmap
from controller.warehouse import Warehouse
from controller.work import Station
from protocol.floor import Role


@dataclass(slots=True)
class Errand:
    order: Line
    pod: Pod
    station: Station


@dataclass(slots=True, eq=False)
class Robot:
    name: str
    roadmap: Roadmap
    node: int
    pod: Pod | None = None
    """What it carries, or is fetching."""
    station: Station | None = None
    """Where it is bound for, or stands."""
    order: Line | None = None
    next: Errand | None = None
    """What it will fetch after storing its pod, if that has been settled ahead."""
    began_s: float | None = None
    """When its task began. An idle robot has none."""
    expected_s: float = 0.0
    """When it is believed to reach its station, or to have stored its pod."""
    lift_expected_s: float = 0.0
    picked_expected_s: float = 0.0


class OpenFloor(Warehouse):
    orders: Backlog

    def __init__(
        self, settings: Settings, layout: Layout, state: Snapshot, traffic: Traffic | None = None
    ) -> None:
        """`traffic` drives no robot and only knows travel times, so an earlier run's will do."""
        site, out = settings.site, Outbox("model")
        if traffic is None:
            sizes = {spec.name: (spec.limits, clearance_m(spec, site)) for spec in site.robots}
            traffic = Traffic(layout, sizes, state.traffic, TrafficSettings())
        # Each robot has at most one order at a station, and one for its next trip.
        settings = replace(settings, slots=2 * len(site.robots) + 2)
        work, totals = state.work, state.totals
        work.stations = {name: s for name, s in work.stations.items() if s.kind is Role.PICK}
        super().__init__(settings, out, traffic, state.inventory, state.orders, work, totals)
        self.orders = Backlog(state.orders, self.inventory, totals, settings, out)
        self.orders.start()
        self.robots = {
            spec.name: Robot(spec.name, traffic.bodies[spec.name].roadmap, site.floor.index[start])
            for spec in site.robots
            if (start := spec.start)
        }

    def last_seen(self, robot: str) -> int:
        return self.robots[robot].node

    def usable_robots(self) -> list[str]:
        return list(self.robots)

    def is_busy(self, station: Station) -> bool:
        """Orders come to a station with their robots, so any may need one."""
        return True

    @property
    def pods_meet_orders(self) -> bool:
        return False

    def busy(self) -> list[str]:
        return list(self.stations)

    def orders_ahead(self, pod: Pod) -> int | None:
        return self.orders.ahead_of(pod.free)
