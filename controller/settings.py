"""What the controller is told at its start. Only the latency changes later."""

from collections.abc import Iterable
from dataclasses import dataclass

from controller.traffic.layout import Layout
from controller.work import Item
from protocol.warehouse import RobotSpec, Site

MAX_OPEN_ORDERS = 10_000
MAX_OPEN_LINES = 500_000
MAX_OPEN_REPLENISHMENTS = 10_000
REMEMBERED_ORDERS = 50_000
"""How many completed ids are kept, so that submitting one again places nothing."""
REPEATED_ENDS = 200
"""How many orders' last statuses are sent again after a restart or a lost link."""
REMEMBERED_REPLENISHMENTS = 5_000


@dataclass(frozen=True, slots=True)
class ChargeLevels:
    reserve: float = 0.1
    low: float = 0.35
    enough: float = 0.8


@dataclass(frozen=True, slots=True)
class WaveSettings:
    size: int = 100
    wait_s: float = 60.0
    setup_s: float = 0.0
    unit_s: float = 15.0

    def seconds(self, items: Iterable[Item]) -> float:
        """What is left of a visit's time at its station."""
        return self.setup_s + self.unit_s * sum(item.quantity - item.done for item in items)


@dataclass(slots=True)
class Settings:
    site: Site
    seed: int = 1
    pod_capacity: int = 500
    slots: int = 8
    pick_s: float = 8.0
    handle_s: float = 15.0
    setup_s: float = 0.0
    swap_s: float = 5.45
    replenish_capacity: int = 1000
    queue: int | None = None
    """Robots admitted to a station at once; by default, as many as its lane holds."""
    due_s: float = 7200.0
    stock_wait_s: float = 3600.0
    split_orders: bool = False
    batch_fill: float = 0.8
    batch_wait_s: float = 1200.0
    swaps: tuple[tuple[float, tuple[str, ...]], ...] = ()
    """When to swap to which rules, in order of time."""
    charge: ChargeLevels = ChargeLevels()
    waves: WaveSettings = WaveSettings()
    latency_s: float = 0.0
    """What a message there and back takes, in warehouse seconds. It grows with the speed."""

    @property
    def resend_s(self) -> float:
        return 1.0 + 10 * self.latency_s

    @property
    def probe_s(self) -> float:
        """How long a busy robot may say nothing before it is asked for its state."""
        return 4.0 + self.resend_s

    @property
    def late_s(self) -> float:
        """How late a message may be, and overtaken by others, without harm."""
        return self.probe_s

    @property
    def silence_s(self) -> float:
        """How long any robot may say nothing. The standard promises a state every 30 s."""
        return 50.0 + 100 * self.latency_s

    @property
    def give_up_s(self) -> float:
        """How long a robot may be halted before its task goes to others."""
        return 20.0 + 10 * self.resend_s


def clearance_m(robot: RobotSpec, site: Site) -> float:
    """The radius that others keep clear. It counts a pod always, so a lift needs no new room."""
    return max(robot.limits.radius_m, site.pod_radius_m) + robot.tolerance_m


def layout_of(site: Site) -> Layout:
    widest_m = max((clearance_m(robot, site) for robot in site.robots), default=site.pod_radius_m)
    return Layout(site.floor, widest_m, site.pod_radius_m)
