"""The model's decisions, transitions and costs."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from heapq import heappop, heappush
from math import inf
from random import Random

from controller.process.backlog import Arrival, Line
from controller.process.floor import Errand, OpenFloor, Robot
from controller.settings import Settings
from controller.work import Phase, Slot, Station, Task

_MOST_MISSES = 1000
"""After so many orders in a row that stock cannot cover, it counts as used up."""


@dataclass(frozen=True, slots=True)
class Chance:
    seed: int
    arrivals: Iterator[Arrival]
    backlog: int | None = None
    """If set, so many orders are kept waiting, and the gaps between arrivals do not count."""
    travel_spread: float = 0.0
    pick_spread: float = 0.0


@dataclass(slots=True)
class Costs:
    """Sums since the start. Each objective is one of the times, plus the penalty."""

    travel_s: float = 0.0
    """Expected times, charged at the decision."""
    cycle_s: float = 0.0
    """Real times, with queueing and picking, charged when a task ends."""
    penalty: float = 0.0


class _PickingTimes(dict[int, float]):
    """By an order's units, the expected time until the last is off the pod."""

    def __init__(self, times: Settings, setup_s: float) -> None:
        self._times, self._setup_s = times, setup_s

    def __missing__(self, units: int) -> float:
        self[units] = self._setup_s + (units - 1) * self._times.handle_s + self._times.pick_s
        return self[units]


class Process:
    """`advance` gives a robot that is free, and one of the decisions must follow.

    With a pod, at a station: `store`, `stay` or `requeue`. Without one: `retrieve` or `wait`.
    """

    def __init__(self, floor: OpenFloor, chance: Chance, horizon_s: float) -> None:
        self.floor, self.costs = floor, Costs()
        self.queues = {name: deque[Robot]() for name in floor.stations}
        """The robots that have reached each station. The first is being picked from."""
        self.picker_free_s = dict.fromkeys(floor.stations, 0.0)
        self.picking_s = _PickingTimes(floor.settings, floor.settings.setup_s)
        self._picking_again_s = _PickingTimes(floor.settings, 0.0)
        self._chance, self._horizon_s, self._out = chance, horizon_s, floor.out
        self._book, self._random = floor.orders, Random(f"{chance.seed}/model")
        self._events: list[tuple[float, int, Callable[[Robot], None], Robot]] = []
        self._count, self._misses, self._kept_waiting = 0, 0, chance.backlog or 0
        self._wake_s = inf
        self._free, self._idle = deque(floor.robots.values()), list[Robot]()
        self._arrival = next(chance.arrivals)
        self._arrival_s = inf if chance.backlog else self._arrival[0]

    def advance(self) -> Robot | None:
        """`None` at the horizon, or if nothing can happen any more."""
        events, out = self._events, self._out
        while not self._free:
            event_s = events[0][0] if events else inf
            at_s = min(event_s, self._arrival_s, self._wake_s) if self._idle else event_s
            if at_s >= self._horizon_s:
                out.now = out.now if at_s == inf else self._horizon_s
                return None
            out.now = at_s
            if at_s == event_s:
                _, _, happen, robot = heappop(events)
                happen(robot)
            if self._idle:
                self._free += self._idle
                self._idle.clear()
                self._wake_s = inf
        if self._arrival_s <= out.now or self._kept_waiting:
            self._reveal_orders()
        robot = self._free.popleft()
        if robot.next is None:
            self._book.look(robot.pod)
        if robot.began_s is not None:
            self.costs.cycle_s += out.now - robot.began_s
        robot.began_s = out.now
        return robot

    def store(self, robot: Robot, place: int) -> None:
        self._leave(robot)
        self.floor.inventory.vacant[place] = False
        task = self.floor.tasks[robot.name]
        task.phase, task.place = Phase.STORING, place
        seconds = robot.roadmap.seconds_between(robot.node, place, True)
        robot.expected_s = self._drive(robot, seconds + robot.roadmap.limits.lift_s, self._dropped)
        self.costs.travel_s += robot.expected_s - self._out.now

    def stay(self, robot: Robot, order: Line) -> None:
        """The pod serves another order at once."""
        assert robot.pod
        assert robot.station
        self._give(Errand(order, robot.pod, robot.station))
        robot.order = order
        self._pick(robot, is_new_pod=False)

    def requeue(self, robot: Robot, order: Line, station: Station) -> None:
        """The pod joins the end of a queue for another order, here or at another station."""
        assert robot.pod
        self._leave(robot)
        self._give(errand := Errand(order, robot.pod, station))
        self._bind(robot, errand, Phase.CARRYING)
        seconds = robot.roadmap.seconds_between(robot.node, station.node, True)
        robot.expected_s = self._drive(robot, seconds, self._arrived)
        self.costs.travel_s += seconds

    def earmark(self, robot: Robot, errand: Errand) -> None:
        """Settle what the robot fetches next, so that a storage decision can allow for it."""
        self._give(errand)
        errand.pod.robot, robot.next = robot.name, errand

    def retrieve(self, robot: Robot, errand: Errand) -> None:
        if errand is not robot.next:
            self.earmark(robot, errand)
        robot.next, place, roadmap = None, errand.pod.node, robot.roadmap
        assert place is not None
        self.floor.tasks[robot.name] = Task(robot.name, errand.pod.id, None)
        self._bind(robot, errand, Phase.FETCHING)
        fetching_s = roadmap.seconds_between(robot.node, place, False) + roadmap.limits.lift_s
        bringing_s = roadmap.seconds_between(place, errand.station.node, True)
        robot.lift_expected_s = self._drive(robot, fetching_s, self._lifted)
        robot.expected_s = robot.lift_expected_s + bringing_s
        self.costs.travel_s += fetching_s + bringing_s

    def wait(self, robot: Robot, at_most_s: float = inf) -> None:
        """It is asked again when anything has happened."""
        robot.began_s, self._wake_s = None, min(self._wake_s, self._out.now + at_most_s)
        self._idle.append(robot)

    def _reveal_orders(self) -> None:
        book, now, at_s = self._book, self._out.now, self._arrival_s
        while at_s <= now or len(book.backlog) < self._kept_waiting:
            is_placed = book.place(self._arrival, at_s if at_s < now else now)
            self._arrival = next(self._chance.arrivals)
            at_s += self._arrival[0]
            self._misses = 0 if is_placed else self._misses + 1
            if self._misses == _MOST_MISSES:
                at_s, self._kept_waiting = inf, 0
        self._arrival_s = at_s

    def _give(self, errand: Errand) -> None:
        order = errand.order
        self._book.take(order, errand.pod)
        errand.station.slots[order.id] = Slot(order.id, {}, order.units, self._out.now)

    def _bind(self, robot: Robot, errand: Errand, phase: Phase) -> None:
        robot.order, robot.pod, robot.station = errand.order, errand.pod, errand.station
        task = self.floor.tasks[robot.name]
        task.station, task.phase = errand.station.name, phase
        errand.station.robots.append(robot.name)
        errand.station.served_s = self._out.now

    def _leave(self, robot: Robot) -> None:
        station, robot.station = robot.station, None
        assert station
        station.robots.remove(robot.name)
        self.floor.tasks[robot.name].station = None
        queue = self.queues[station.name]
        queue.popleft()
        if queue:
            self._pick(queue[0])

    def _drive(self, robot: Robot, seconds: float, then: Callable[[Robot], None]) -> float:
        """Returns the expected time of arrival."""
        now, spread = self._out.now, self._chance.travel_spread
        at_s = now + (self._varied(seconds, spread) if spread else seconds)
        self._count += 1
        heappush(self._events, (at_s, self._count, then, robot))
        return now + seconds

    def _varied(self, seconds: float, spread: float) -> float:
        variance = max(spread**2, 1e-12)
        return seconds * self._random.gammavariate(1 / variance, variance)

    def _lifted(self, robot: Robot) -> None:
        pod, station = robot.pod, robot.station
        assert pod
        assert station
        assert pod.node is not None
        robot.node = pod.node
        self.floor.inventory.move(pod, None)
        self.floor.vacate(robot.node)
        self.floor.tasks[robot.name].phase = Phase.CARRYING
        seconds = robot.roadmap.seconds_between(robot.node, station.node, True)
        robot.expected_s = self._drive(robot, seconds, self._arrived)

    def _arrived(self, robot: Robot) -> None:
        assert robot.station
        robot.node, robot.expected_s = robot.station.node, self._out.now
        queue = self.queues[robot.station.name]
        queue.append(robot)
        if len(queue) == 1:
            self._pick(robot)

    def _pick(self, robot: Robot, *, is_new_pod: bool = True) -> None:
        assert robot.station
        assert robot.order
        name, times, spread = robot.station.name, self.floor.settings, self._chance.pick_spread
        self.floor.tasks[robot.name].phase = Phase.AT_STATION
        seconds = (self.picking_s if is_new_pod else self._picking_again_s)[robot.order.units]
        start_s = max(self._out.now, self.picker_free_s[name])
        end_s = start_s + (self._varied(seconds, spread) if spread else seconds)
        self.picker_free_s[name] = end_s + times.handle_s - times.pick_s
        robot.picked_expected_s = start_s + seconds
        self._count += 1
        heappush(self._events, (end_s, self._count, self._picked, robot))

    def _picked(self, robot: Robot) -> None:
        order, robot.order = robot.order, None
        assert order
        assert robot.pod
        assert robot.station
        del robot.station.slots[order.id]
        self.costs.penalty += self._book.complete(order, robot.pod)
        self._free.append(robot)

    def _dropped(self, robot: Robot) -> None:
        pod = robot.pod
        place = self.floor.tasks.pop(robot.name).place
        assert pod
        assert place is not None
        robot.node, robot.pod, pod.robot = place, None, None
        self.floor.inventory.move(pod, place)
        self._free.append(robot)
