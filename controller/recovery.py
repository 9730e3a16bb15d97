"""Working around robots that have dropped out, and putting their pods to rights."""

from controller.fleet.fleet import Fleet
from controller.inventory import Pod
from controller.tasks import Tasks
from controller.traffic.plan import Purpose
from controller.warehouse import Warehouse
from controller.work import Phase, Task
from protocol.floor import Role


class Recovery:
    def __init__(self, warehouse: Warehouse, fleet: Fleet, tasks: Tasks) -> None:
        self._warehouse, self._traffic, self._out = warehouse, warehouse.traffic, warehouse.out
        self._fleet, self._tasks, self._pods = fleet, tasks, warehouse.inventory.pods
        fetched = {task.pod for task in warehouse.tasks.values()}
        self.trapped = [p for p in self._pods.values() if p.robot and p.id not in fetched]
        """Pods that a vehicle that will not move stands under. Each counts as that vehicle's."""
        self._strays = [pod for pod in self._pods.values() if self._is_stray(pod)]
        self._cover()

    def give_up_on(self, robot: str) -> None:
        # With the whole fleet halted, nobody else could do the work.
        if robot in self._warehouse.tasks and self._warehouse.usable_robots():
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
        self.review()

    def review(self) -> None:
        """Send no robot to where another vehicle stands for good."""
        covered, tasks = self._warehouse.covered, self._warehouse.tasks
        self._cover()
        for pod in self.trapped:
            pod.robot = None
        self.trapped = []
        if not covered:
            return
        for task in list(tasks.values()):
            plan = self._traffic.plans[task.robot]
            if not plan.halted and plan.goal in covered:
                if task.phase is Phase.STORING:
                    self._tasks.store(task)
                elif task.phase is Phase.FETCHING:
                    self._tasks.take_back(task.robot)
        for pod in self._pods.values():
            if pod.robot is None and pod.node in covered:
                pod.robot = covered[pod.node]
                self.trapped.append(pod)

    def fetch_strays(self) -> None:
        """A pod outside storage is in the way of every loaded robot, so this comes before work."""
        self._strays = [pod for pod in self._strays if self._is_stray(pod)]
        warehouse = self._warehouse
        for pod in self._strays:
            free = [robot for robot in warehouse.usable_robots() if robot not in warehouse.tasks]
            if free and pod.robot is None and pod.node is not None:
                warehouse.tasks[free[0]], pod.robot = Task(free[0], pod.id, None), free[0]
                self._traffic.send(free[0], pod.node, Purpose.LIFT, self._out.now)

    def _cover(self) -> None:
        robots, since_s = self._fleet.robots, self._out.now - self._warehouse.settings.give_up_s
        self._warehouse.covered.clear()
        for name, plan in self._traffic.plans.items():
            if plan.halted and (name not in robots or robots[name].halted_s < since_s):
                self._warehouse.covered.update({visit.node: name for visit in plan.visits})

    def _is_stray(self, pod: Pod) -> bool:
        nodes = self._warehouse.floor.nodes
        return pod.node is not None and nodes[pod.node].role is not Role.STORAGE
