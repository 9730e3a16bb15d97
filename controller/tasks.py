"""The life of a task: fetch a pod, queue, stand at the station, store it."""

from controller.access import is_homeless
from controller.confirming import count_confirmation
from controller.fleet.fleet import Fleet
from controller.inventory import Pod
from controller.leftovers import GRACE_S, Leftover
from controller.picking import Picking
from controller.policies.policy import Policy
from controller.queueing import admit
from controller.replenishing import Replenishing
from controller.shortages import Shortages
from controller.traffic.plan import Purpose
from controller.warehouse import Warehouse
from controller.work import Phase, Station, Task
from protocol.floor import Role
from protocol.warehouse import Confirmation


class Tasks:
    def __init__(
        self, warehouse: Warehouse, policy: Policy, fleet: Fleet, leftovers: list[Leftover]
    ) -> None:
        self.leftovers = leftovers
        self._warehouse, self._policy, self._fleet = warehouse, policy, fleet
        self._tasks, self._traffic, self._out = warehouse.tasks, warehouse.traffic, warehouse.out
        self._pods = warehouse.inventory.pods
        self.picking = Picking(warehouse, policy)
        self.replenishing = Replenishing(warehouse, policy)
        self.meant: dict[str, str | None] = {}
        """The next pods of the robots that have come free, until they are offered work."""

    def begin(self, robot: str, pod: Pod, node: int, station: Station) -> None:
        task = self._tasks[robot] = Task(robot, pod.id, None)
        pod.robot = robot
        self._bind(task, station)
        self._traffic.send(robot, node, Purpose.LIFT, self._out.now)
        self.picking.pod_moved(station)

    def call_in_turn(self) -> None:
        """A wave's robots wait on each other's progress, and not only for room."""
        stations = self._warehouse.stations
        waiting = (t.station for t in self._tasks.values() if t.turn and t.phase is Phase.WAITING)
        for name in dict.fromkeys(filter(None, waiting)):
            admit(self._warehouse, stations[name])

    def lifted(self, robot: str) -> None:
        task = self._tasks[robot]
        pod = self._pods[task.pod]
        if pod.node is not None:
            self._warehouse.vacate(pod.node)
        self._warehouse.inventory.move(pod, None)
        if task.station is None:
            self.store(task)
        else:
            station = self._warehouse.stations[task.station]
            station.robots.remove(robot)
            self._bind(task, station)
            self._join_queue(task, station)

    def arrived(self, robot: str) -> None:
        """Start the station's work, if this robot has just reached it."""
        task = self._tasks.get(robot)
        if task is None or task.station is None or task.phase is not Phase.CARRYING:
            return
        if not self._traffic.arrived(robot):
            return
        if self.leftovers:
            self.end_leftovers(of_pod=task.pod)
        task.phase = Phase.AT_STATION
        self._warehouse.untold.add(task.station)
        station = self._warehouse.stations[task.station]
        self._warehouse.totals.pod_visits += station.kind is Role.PICK
        self.picking.pod_moved(station)

    def confirm(self, confirmation: Confirmation, shortages: Shortages) -> None:
        """Count what is new in a station's report, and send the pod on if that was its last."""
        for leftover in self.leftovers:
            station = self._warehouse.stations[leftover.station]
            if late := leftover.count(station, confirmation):
                self.side(station).record(station, leftover.task, *late)
                if station.kind is not Role.PICK:
                    shortages.restocked(late[0].sku)
                return
        if (found := count_confirmation(self._warehouse, confirmation)) is None:
            return
        station, task, item, news = found
        self.side(station).record(station, task, item, news)
        if confirmation.short:
            shortages.report(station, task, item.sku)
        elif station.kind is not Role.PICK:
            shortages.restocked(item.sku)
        # A slot that is free already is filled first: its new order may keep the pod where it is.
        if self.picking.free_slots():
            self.picking.assign()
        if not task.items:
            # This may give the pod more to do.
            self.picking.pod_moved(station)
        if not task.items:
            self._dismiss(task, station)

    def _dismiss(self, task: Task, here: Station) -> None:
        """The station is done with the pod: reuse it, or store it."""
        pod = self._pods[task.pod]
        wanting = [s for s in self._warehouse.stations.values() if self.side(s).wants(s, pod)]
        station = self._policy.reuse(task, here, wanting) if wanting else None
        if station is here:
            self.side(here).promise(here, task)
            self._warehouse.untold.add(here.name)
            return
        self._unbind(task, here)
        if station is None:
            self.store(task, leaving=here)
        else:
            self._bind(task, station)
            self._join_queue(task, station)
        admit(self._warehouse, here)

    def dropped(self, robot: str) -> None:
        task = self._tasks.pop(robot)
        pod = self._pods[task.pod]
        self._warehouse.inventory.move(pod, task.place)
        pod.robot, self.meant[robot] = None, task.next_pod
        self._traffic.park(robot, self._out.now)

    def take_back(self, robot: str) -> None:
        """Return a robot's work to its station, for other robots and pods to do.

        A pod that the robot has lifted, or been told to lift, stays with it and goes back to
        storage. A pod that stands at its station is finished there.
        """
        task = self._tasks.get(robot)
        if task is None or task.phase in (Phase.AT_STATION, Phase.STORING):
            return
        self.call_off(task)
        if task.phase is not Phase.FETCHING:
            self.store(task)
        elif not self._fleet.is_acting(robot):
            self._pods[task.pod].robot = None
            del self._tasks[robot]
            self._traffic.park(robot, self._out.now)

    def call_off(self, task: Task) -> None:
        """The task's station does without its pod."""
        if task.station is not None:
            station = self._warehouse.stations[task.station]
            self._unbind(task, station)
            if task.phase is Phase.AT_STATION:
                self.leftovers.append(Leftover(station.name, task, self._out.now + GRACE_S))
            else:
                self.side(station).take_back(station, task)
            admit(self._warehouse, station)

    def end_leftovers(self, of_pod: str | None = None) -> None:
        """Open the unconfirmed units again, once the time is up or their pod is back."""
        for each in list(self.leftovers):
            if self._out.now >= each.until_s or each.task.pod == of_pod:
                self.leftovers.remove(each)
                station = self._warehouse.stations[each.station]
                self.side(station).take_back(station, each.task)

    def side(self, station: Station) -> Picking | Replenishing:
        return self.picking if station.kind is Role.PICK else self.replenishing

    def _bind(self, task: Task, station: Station) -> None:
        task.station, station.served_s = station.name, self._out.now
        station.robots.append(task.robot)
        self._warehouse.untold.add(station.name)
        self.side(station).promise(station, task)

    def _unbind(self, task: Task, station: Station) -> None:
        task.station = None
        station.robots.remove(task.robot)
        self._traffic.plans[task.robot].after = None
        self._warehouse.untold.add(station.name)

    def _join_queue(self, task: Task, station: Station) -> None:
        task.phase = Phase.WAITING
        admit(self._warehouse, station)
        if task.phase is Phase.WAITING:
            self._traffic.park(task.robot, self._out.now)

    def store(self, task: Task, leaving: Station | None = None) -> None:
        """Send the pod to a storage place, in place of any that it had. With none, it waits."""

        def next_pod() -> Pod | None:
            pod = self.side(leaving).choose_pod(leaving, task.robot) if leaving else None
            task.next_pod = pod.id if pod else None
            return pod

        was_homeless = is_homeless(task)
        if task.place is not None:
            self._warehouse.vacate(task.place)
        task.phase, task.place = Phase.STORING, self._policy.storage(task, next_pod)
        if task.place is not None:
            self._warehouse.inventory.vacant[task.place] = False
            self._traffic.send(task.robot, task.place, Purpose.DROP, self._out.now)
        elif not was_homeless:
            self._traffic.park(task.robot, self._out.now)
