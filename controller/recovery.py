"""Working around obstacles and robots that have dropped out, and putting pods to rights."""

from collections.abc import Collection

from msgspec.structs import replace

from controller import trapping
from controller.access import Access
from controller.fleet.fleet import Fleet
from controller.inventory import Pod
from controller.reslotting import clear_slots
from controller.tasks import Tasks
from controller.traffic.detours import Obstacles
from controller.traffic.plan import Purpose
from controller.warehouse import Warehouse
from controller.watch import Watch
from controller.work import Phase, Task
from protocol.floor import Role


class Recovery:
    def __init__(self, warehouse: Warehouse, fleet: Fleet, tasks: Tasks) -> None:
        self._warehouse, self._traffic, self._out = warehouse, warehouse.traffic, warehouse.out
        self._fleet, self._tasks, self._pods = fleet, tasks, warehouse.inventory.pods
        self._strays = [pod for pod in self._pods.values() if self._is_stray(pod)]
        self._watch = Watch(warehouse, fleet)
        self._survey()
        self.cut_off = trapping.cut_off(warehouse)

    @property
    def alerts(self) -> list[str]:
        return trapping.closed(self._warehouse) + self.cut_off

    def watch(self) -> bool:
        """Follow any change in what is in the way. Returns whether there was one."""
        return self._avoid(self._watch.obstacles(self._strays))

    def close(self, nodes: Collection[int]) -> None:
        """These are now all the closed nodes."""
        self._avoid(replace(self._traffic.detours.obstacles, closed=tuple(sorted(nodes))))

    def give_up_on(self, robot: str) -> None:
        if (access := self._warehouse.access) and robot in access.dead:
            self._tasks.take_back(robot)

    def abandon(self, robot: str, pod_node: int | None) -> None:
        """The robot is off the floor. `pod_node` is where its pod stands, if it had one."""
        warehouse = self._warehouse
        task = warehouse.tasks.get(robot)
        if task is not None:
            self._tasks.call_off(task)
            del warehouse.tasks[robot]
            self._pods[task.pod].robot = None
        self._fleet.leave(self._fleet.robots[robot])
        if task is not None and pod_node is not None:
            pod = self._pods[task.pod]
            for node in (pod.node, task.place):
                if node is not None:
                    warehouse.vacate(node)
            self._traffic.move_pod(pod.node, pod_node, self._out.now)
            warehouse.inventory.move(pod, pod_node)
            warehouse.inventory.vacant[pod_node] = False
            if self._is_stray(pod) and pod not in self._strays:
                self._strays.append(pod)
        if not self.watch():
            self.review()

    def review(self) -> None:
        """Take back the work that cannot be done as it was given out, and give it out again."""
        warehouse, tasks = self._warehouse, self._tasks
        tasks.end_leftovers()
        was_blocked, access = warehouse.access is not None, self._survey()
        if not (access or was_blocked):
            return
        for task in list(warehouse.tasks.values()):
            if task.phase is not Phase.STORING:
                if access and not self._can_go_on(task, access):
                    tasks.take_back(task.robot)
            elif not self._fleet.is_acting(task.robot) and (
                task.place is None or not warehouse.can_reach(task.robot, task.place)
            ):
                tasks.store(task)
        if access := self._survey():
            tasks.picking.unplan(lambda at, v, _: not warehouse.can_bring(self._pods[v.pod], at))
            clear_slots(warehouse, access, [each.task for each in tasks.leftovers])
            tasks.replenishing.start_over(access)
        for station in warehouse.stations.values():
            if station.slots:
                tasks.picking.add_on_the_fly(station)
        tasks.picking.assign()
        tasks.replenishing.assign()
        self.cut_off = trapping.cut_off(warehouse)

    def fetch_strays(self) -> None:
        """A pod outside storage is in the way of every loaded robot, so this comes before work."""
        self._strays = [pod for pod in self._strays if self._is_stray(pod)]
        warehouse = self._warehouse
        for pod in self._strays:
            if pod.robot is not None or pod.node is None:
                continue
            for robot, plan in self._traffic.plans.items():
                is_free = not (
                    plan.halted or robot in warehouse.tasks or robot in warehouse.drained
                )
                if is_free and warehouse.can_reach(robot, pod.node):
                    warehouse.tasks[robot], pod.robot = Task(robot, pod.id, None), robot
                    self._traffic.send(robot, pod.node, Purpose.LIFT, self._out.now)
                    break

    def _avoid(self, obstacles: Obstacles) -> bool:
        if obstacles == self._traffic.detours.obstacles:
            return False
        self._traffic.avoid(obstacles, self._out.now)
        self._watch.forget_jams()
        self.review()
        return True

    def _survey(self) -> Access | None:
        warehouse, traffic = self._warehouse, self._traffic
        warehouse.access = None
        if traffic.detours.obstacles.are_firm:
            robots = [name for name in self._fleet.robots if name in traffic.plans]
            warehouse.access = Access(
                traffic,
                warehouse.inventory,
                warehouse.pod_table,
                warehouse.stations,
                warehouse.tasks,
                robots,
                self._watch.jammed(),
            )
        return warehouse.access

    def _can_go_on(self, task: Task, access: Access) -> bool:
        pod, station = self._pods[task.pod], self._warehouse.stations.get(task.station or "")
        if station is None:
            return pod.node is None or access.can_reach(task.robot, pod.node)
        is_fetching = task.phase is Phase.FETCHING
        return access.can_bring(pod, station) and (
            not is_fetching or access.can_serve(task.robot, station)
        )

    def _is_stray(self, pod: Pod) -> bool:
        nodes = self._warehouse.floor.nodes
        return pod.node is not None and nodes[pod.node].role is not Role.STORAGE
