"""The model's decisions, made by the dispatcher's own rules."""

from math import inf
from typing import cast

from controller.inventory import Pod
from controller.picking import ASK_AGAIN_S
from controller.policies.lineup import Lineup
from controller.policies.policy import Policy
from controller.process.backlog import Line
from controller.process.floor import Errand, Robot
from controller.process.process import Process
from controller.work import Slot, Station


class Ruling:
    """`allocation` and `pick-pod` are asked only where there is more than one answer."""

    def __init__(self, process: Process, lineup: Lineup, *, rejoin: bool) -> None:
        self.process, self.lineup, self._rejoin = process, lineup, rejoin
        self._floor, self._policy = process.floor, Policy(process.floor, lineup)
        self._book, self._stations = process.floor.orders, list(process.floor.stations.values())

    def run(self) -> None:
        while robot := self.until_storage():
            self.store(robot)

    def until_storage(self) -> Robot | None:
        """Make the other decisions, until this robot's pod needs a place."""
        process = self.process
        while robot := process.advance():
            if self._floor.settings.swaps:
                self.lineup.swap_on_schedule()
            if robot.pod is None:
                if errand := robot.next or self._errand(robot):
                    process.retrieve(robot, errand)
                else:
                    # With an order on offer, a rule has deferred, and may be waiting for a time.
                    process.wait(robot, ASK_AGAIN_S if self._book.first else inf)
            elif not self._use_again(robot, robot.pod):
                return robot
        return None

    def store(self, robot: Robot) -> None:
        task = self._floor.tasks[robot.name]
        place = self._policy.storage(task, lambda: robot.next.pod if robot.next else None)
        assert place is not None
        self.process.store(robot, place)

    def _use_again(self, robot: Robot, pod: Pod) -> bool:
        """The robot's next order is chosen now. If its own pod covers that, it may go on."""
        found = self._next_order(robot)
        if found and pod in self._book.pods_for(found[0]):
            (order, station), here = found, robot.station
            assert here
            if self._policy.reuse(self._floor.tasks[robot.name], here, [station]):
                if station is here and not self._rejoin:
                    self.process.stay(robot, order)
                else:
                    self.process.requeue(robot, order, station)
                return True
            self._book.look(None)
            found = self._next_order(robot)
        if found and (errand := self._with_pod(robot, *found)):
            self.process.earmark(robot, errand)
        return False

    def _errand(self, robot: Robot) -> Errand | None:
        found = self._next_order(robot)
        return self._with_pod(robot, *found) if found else None

    def _next_order(self, robot: Robot) -> tuple[Line, Station] | None:
        if self._book.first is None:
            return None
        stations = self._stations
        station = self._policy.allocation(robot.name, stations) if stations[1:] else stations[0]
        orders = self._policy.pick_order(station) if station else ()
        if station and not orders and self._policy.orders_follow_pods:
            # It is waiting for a pod to come, and here none does without an order.
            return self._book.first, station
        return (cast("Line", orders[0]), station) if station and orders else None

    def _with_pod(self, robot: Robot, order: Line, station: Station) -> Errand | None:
        pods = self._book.pods_for(order)
        if len(pods) == 1:
            return Errand(order, pods[0], station)
        station.slots[order.id] = Slot(order.id, order.lines, order.units, self._floor.out.now)
        pod = self._policy.pick_pod(station, robot.name, sorted(pods, key=lambda pod: pod.id))
        del station.slots[order.id]
        return Errand(order, pod, station) if pod else None
